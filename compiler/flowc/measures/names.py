"""Single unit names: those defined, currencies, plurals, and the ones refused as ambiguous."""

from __future__ import annotations

import difflib
import re
from functools import cache

from flowc.measures.dimension import Dimension, currency
from flowc.measures.measure import Measure, MeasureError
from flowc.measures.registry import defined_units

_CODES = (
    "USD EUR GBP JPY CNY RMB CHF CAD AUD NZD BRL INR KRW MXN NOK SEK DKK ISK PLN CZK HUF RON BGN RUB UAH TRY ZAR "
    "SGD HKD TWD THB MYR IDR PHP VND PKR BDT SAR AED QAR KWD OMR BHD ILS IRR IQD EGP MAD DZD NGN KES GHS "
    "ARS CLP COP PEN UYU KZT"
)
_CURRENCIES = {code: code for code in _CODES.split()} | {"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP", "R$": "BRL"}
_CURRENCIES |= dict.fromkeys(("Euro", "Euros", "euro", "EURO"), "EUR")
_MONEY_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "MM": 1e6, "G": 1e9, "B": 1e9}

_ADVICE = {
    "ton Ton TON T": "write `t` (1000 kg), `short_ton` (2000 lb) or `long_ton` (2240 lb)",
    "mt MT mT": "write `t` for a metric tonne, or `Mt` for a million tonnes",
    "kton Mton MMT MMt": "write `kt` for a thousand tonnes, or `Mt` for a million",
    "MBtu MBTU Mbtu mBtu mbtu": "write `kBtu` for a thousand Btu, or `MMBtu` for a million",
    "Mbbl mbbl": "write `kbbl` for a thousand barrels, or `MMbbl` for a million",
    "Mgal mgal": "write `kgal` for a thousand gallons, or `MMgal` for a million",
    "Mlb mlb": "write `klb` for a thousand pounds, or `MMlb` for a million",
    "Mm3 MMm3 Mcm mcm bcm": "write `kNm3`, `MNm3` or `GNm3` for gas, and `ML` (1000 m3) or `GL` for a volume",
    "nm NM": "write `nmi` for nautical miles, or `Nm3` for normal cubic metres",
    "nm3 NM3": "write `Nm3` for normal cubic metres",
    "C c": "write `degC` for degrees Celsius",
    "F": "write `degF` for degrees Fahrenheit",
    "R": "write `degR` for degrees Rankine",
    "deg degree °": "write `degC`, `degF` or `K`",
    "pound": "write `lb` for mass, or `GBP` for money",
    "dollar": "write the currency's code, such as `USD`",
    "oz ounce": "write the mass in `g` or `lb`",
    "Cal": "write `cal` or `kcal`",
    "M MM": "put the prefix on a unit, as in `MUSD` or `Mt`",
}
_AMBIGUOUS = {name: advice for names, advice in _ADVICE.items() for name in names.split()}
_MEANT = {
    "MTPD mtpd MTD": "for metric tonnes a day, write `t/d`",
    "MTPH mtph MTH": "for metric tonnes an hour, write `t/h`",
    "MTPY mtpy MTY MTA": "write `t/yr` for metric tonnes a year, or `Mt/yr` for million tonnes",
    "MMTPA MMtpa MMTPY MMTA": "for million tonnes a year, write `Mt/yr`",
    "KTA kTA kta KTY KTPY ktpy": "for thousand tonnes a year, write `kt/yr`",
    "STPD stpd": "for short tons a day, write `short_ton/d`",
    "thousand": "put the prefix on a unit, as in `kUSD` or `kt`, or write `e3` after the number",
    "million Million mio Mio mn mln": "put the prefix on a unit, as in `MUSD` or `Mt`, or write `e6` after the number",
    "billion Billion bn": "put the prefix on a unit, as in `GUSD` or `Gt`, or write `e9` after the number",
    "cent ct Cent pence penny": "write hundredths of the currency, as in `0.05 USD/kWh`",
    "wt vol": "for a share, write `wt%`, `mol%` or `vol%`",
}
_NOT_UNITS = {name: advice for names, advice in _MEANT.items() for name in names.split()}
_MILLION_OR_METRIC = re.compile(r"\b(?:MTPA|MTpa|mtpa)\b")
_CLOSE_ENOUGH = 0.8


def named_measure(name: str, digits: str = "") -> Measure:
    """The unit with this name, which may be a plural. `digits` follow the name, and only sharpen a message."""
    stems = [name, name[:-1]] if len(name) > 2 and name.endswith("s") and name.islower() else [name]
    for stem in stems:
        measure = _defined_measure(stem) or _money().get(stem)
        if measure:
            return measure
    for spelling in (name + digits, *stems, name.removesuffix("s")):
        if spelling in _AMBIGUOUS:
            raise MeasureError(f"the unit `{spelling}` is ambiguous", _AMBIGUOUS[spelling])
    raise MeasureError(f"unknown unit of measure `{name}{digits}`", _suggestion(name + digits))


def doubt_about(text: str) -> tuple[str, str] | None:
    """A warning and its hint for a unit that is read one way but is also used in another; otherwise None."""
    if found := _MILLION_OR_METRIC.search(text):
        message = f"`{found[0]}` is read as million tonnes a year, but is also used for metric tonnes a year"
        return message, "write `Mt/yr` or `t/yr`"
    return None


def in_proper_case(name: str) -> str:
    """The one unit spelled with these letters, or else `name` as it is. `mW` is never taken for `MW`."""
    is_milli = name.startswith("m") and not name.islower()
    if name in defined_units() or is_milli or (name in _AMBIGUOUS and name not in ("T", "nm3", "NM3")):
        return name
    matches = _same_letters(name)
    return matches[0] if len({named_measure(match).factor for match in matches}) == 1 else name


def _same_letters(name: str) -> list[str]:
    return [unit for unit in (*defined_units(), *_money()) if unit.lower() == name.lower()]


def _defined_measure(name: str) -> Measure | None:
    if name not in defined_units():
        return None
    factor, offset, powers = defined_units()[name]
    dimension = Dimension((base, power) for base, power in powers.items() if base != "year")
    return Measure(name, factor, dimension, offset, float(powers.get("year", 0)))


@cache
def _money() -> dict[str, Measure]:
    """Every currency with every prefix."""
    dimensions = {symbol: currency(code) for symbol, code in _CURRENCIES.items()}
    return {
        prefix + symbol: Measure(prefix + symbol, factor, dimension)
        for prefix, factor in _MONEY_PREFIXES.items()
        for symbol, dimension in dimensions.items()
    }


def _suggestion(name: str) -> str:
    """The hint for an unknown unit."""
    if advice := _NOT_UNITS.get(name) or _NOT_UNITS.get(name.removesuffix("s")):
        return advice
    # Case tells milli from mega, so offer every match.
    if same_letters := [f"`{unit}`" for unit in _same_letters(name)]:
        return f"did you mean {' or '.join(same_letters)}?"
    # Nearly any three capitals are close to some currency's code, so only the commonest are guessed at.
    known = [*defined_units(), *(prefix + code for prefix in _MONEY_PREFIXES for code in ("USD", "EUR"))]
    close = difflib.get_close_matches(name, known, n=1, cutoff=_CLOSE_ENOUGH)
    return f"did you mean `{close[0]}`?" if close else "units are written like `t/h`, `kmol`, `MWh`, `bar` or `USD/yr`"
