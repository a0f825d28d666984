"""Which currency a `$` stands for."""

from __future__ import annotations

import re

_BY_LOCALE = {
    "USD": "409 540A 500A en-US es-US",
    "CAD": "1009 C0C en-CA fr-CA",
    "AUD": "C09 en-AU",
    "NZD": "1409 481 en-NZ mi-NZ",
    "SGD": "4809 1004 en-SG zh-SG",
    "HKD": "3C09 C04 en-HK zh-HK",
    "TWD": "404 zh-TW",
    "MXN": "80A es-MX",
    "ARS": "2C0A es-AR",
    "CLP": "340A es-CL",
    "COP": "240A es-CO",
    "UYU": "380A es-UY",
    "BRL": "416 pt-BR",
}
_BARE_SIGN = re.compile(r"(?<!US)(?<!R)\$")


def dollar_in(unit: str) -> str:
    """The code of the currency written with a `$` that a unit names, such as CAD in `CAD/t`; otherwise ""."""
    return next((code for code in _BY_LOCALE if code in unit.upper().replace("US$", "USD")), "")


def with_dollar(unit: str, code: str) -> str:
    """The unit with that currency for its `$`, which is otherwise USD."""
    return unit if code in ("", "USD") else _BARE_SIGN.sub(code, unit)


def dollar_of(number_format: str) -> str:
    """The currency of a workbook's format such as `[$$-C09]#,##0`, which names a locale; otherwise ""."""
    match = re.search(r"\[\$\$-([^]]+)]", number_format)
    if match is None:
        return ""
    # Digits before the last four choose a calendar and numerals.
    locale = match[1] if "-" in match[1] else match[1][-4:].lstrip("0")
    return next((code for code, locales in _BY_LOCALE.items() if locale.lower() in locales.lower().split()), "")
