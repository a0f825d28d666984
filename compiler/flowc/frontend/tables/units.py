"""Units of measure as published tables write them: with remarks, subscripts and words of other languages."""

from __future__ import annotations

import re
from dataclasses import replace

from flowc.diagnostics import FlowError, Span
from flowc.frontend.evaluation.scope import Scope
from flowc.measures import Measure, MeasureError, parse_measure
from flowc.measures.parsing import is_measure

_HOW_TO_STATE = 'state the unit in the table\'s block, as in `units = {price: "EUR/MWh"}`'
_SPELLINGS = {
    "EUR": "euro euros",
    "MEUR": "meuro",
    "kEUR": "keuro teuro",
    "yr": "a an anno año annum jahr jahre",
    "month": "monat monate mois mes",
    "d": "tag tage jour jours día días",
    "h": "std stunde stunden heure heures hora horas",
    "t": "tonne tonnen tonelada toneladas",
    "%": "prozent pourcent porcentaje pct",
    "per": "pro je par por",
}
_PLAIN_WORD = {word: plain for plain, words in _SPELLINGS.items() for word in words.split()}
_PREFIXES = {"tsd": "k", "thousand": "k", "mio": "M", "million": "M", "mrd": "G", "billion": "G", "bn": "G"}
_SCALED_MONEY = re.compile(rf"\b({'|'.join(_PREFIXES)})\.? ?([A-Z]{{3}}\b|[$€£])", re.I)
_PURE_NUMBER = re.compile(r"p\.? ?u\.?|per[ _]unit|fraction|share|ratio|(?:dimension|unit)less|0 ?[-–.]+ ?1", re.I)
_SUBSCRIPT = re.compile(r"(.+?)(?:_[^\W_]+|_?-?(?:el|th|e|p|[ad]c|CO2(?:e|eq)?|H2|NH3|CH4))")
_YEAR = r"(?:19|20)[0-9]{2}"
_PRICE_YEAR = re.compile(rf"^{_YEAR} ?(?=[A-Z$€£])|(?:(?<=[A-Z]{{3}})|(?<=[$€£]))[ _]?{_YEAR}\b")
_HARMLESS = re.compile(
    rf"(?:{_YEAR}|real|nominal|net|netto|gross|brutto|el|th|electric(?:al)?|thermal|[lh]hv|[ad]c|dry|wet|avg|average"
    r"|mean|day-ahead|spot|actual|forecast|prices|(?:in|ex)[ck]l|vat|mwst|[\s,;.()])+",
    re.I,
)
_CHANGES_SIZE = re.compile(
    rf"[/*%×^]|(?<![^\W_])(?!{_YEAR}\b)x?[0-9]"
    r"|\b(?:per|pro|je|par|por|p\.?a|in|k|m|mm|mn|mi[lo]\w*|mrd|bn|billion\w*|thou\w*|tsd|tausend\w*|hundred\w*"
    r"|lakhs?|crores?|cents?|ct|g|gauge|log|annual\w*|yearly|monthly|weekly|daily|hourly)\b",
    re.I,
)


def is_unit(text: str) -> bool:
    """Whether the text is a unit of measure, as a table might spell it."""
    return _parses(text) or _parses(_respell(text))


def table_measure(text: str, span: Span, scope: Scope, any_case: bool, may_be_remark: bool = False) -> Measure:
    """Reads the unit of a heading.

    Words after the unit are passed over, with a warning unless they are known not to change its size.
    """
    try:
        return scope.measure(text, span, any_case)
    except FlowError as error:
        found = _unit_and_remark(text, may_be_remark)
        if found is None or (not any_case and found == (text, "")):
            raise FlowError(replace(each, hint=each.hint or _HOW_TO_STATE) for each in error.diagnostics) from None
    unit, remark = found
    if remark and not _HARMLESS.fullmatch(remark):
        reading = f"the unit is read as `{unit}`" if unit else "the column is read as plain numbers"
        scope.context.warn(f"`{remark}` is taken for a remark, and {reading}", span, _HOW_TO_STATE)
    return scope.measure(unit, span, any_case=True)


def _unit_and_remark(text: str, may_be_remark: bool) -> tuple[str, str] | None:
    """The longest start of the text that is a unit, and the rest."""
    if len(text) > 200:
        return None
    cuts = [len(text), *reversed([match.start() for match in re.finditer(r"\s*[,;(]|\s+", text)])]
    for cut in cuts:
        unit = _respell(text[:cut])
        remark = text[cut:].strip(" ,;")
        if unit and _parses(unit):
            return (unit, remark) if _can_be_remark(remark) else None
    if _HARMLESS.fullmatch(text) or (may_be_remark and _can_be_remark(text) and _is_no_slip(text)):
        return "", text
    return None


def _can_be_remark(text: str) -> bool:
    """Whether the text holds nothing that would change the size of a unit before it."""
    if _HARMLESS.fullmatch(text):
        return True
    words = re.findall(r"[^\W\d_]+", text)
    return not _CHANGES_SIZE.search(text) and not any(map(is_unit, words))


def _is_no_slip(text: str) -> bool:
    """Whether the text is plainly no unit. An ambiguous one such as `ton` must not pass for a remark."""
    try:
        parse_measure(text, any_case=True)
    except MeasureError as error:
        return "ambiguous" not in error.message
    return False


def _respell(text: str) -> str:
    """The unit in flowc's spelling, without a price year, subscripts or words of other languages."""
    text = _PRICE_YEAR.sub("", text.strip().removeprefix("in "))
    if _PURE_NUMBER.fullmatch(text):
        return "1"
    text = re.sub(r"[^\W\d][\w-]*(?<!-)", lambda word: _plain_word(word[0]), text)
    return _SCALED_MONEY.sub(lambda match: _PREFIXES[match[1].lower()] + match[2], text)


def _plain_word(word: str) -> str:
    if _parses(word):
        return word
    if word.lower() in _PLAIN_WORD and word != "A":
        return _PLAIN_WORD[word.lower()]
    subscripted = _SUBSCRIPT.fullmatch(word)
    if subscripted is None or not _parses(subscripted[1]):
        return word
    # The `h` of `kW_h` is a factor.
    return word if _parses(word.removeprefix(subscripted[1]).lstrip("_-")) else subscripted[1]


def _parses(text: str) -> bool:
    return is_measure(text, any_case=True)
