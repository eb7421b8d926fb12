"""Units and their prefixes. Pint knows them, and is loaded only once two spellings differ."""

import re
from functools import cache
from typing import Any

# A product of symbols with small powers. Pint would evaluate any arithmetic that it is given.
_SYMBOL = r"\(?(?:°?[^\W\d]+|[°%\u2030])(?:(?:\^|\*\*)?-?[1-9](?![\d.])|\u207b[¹²³])?\)?"
_UNIT = rf"(?:1?/)?{_SYMBOL}(?:[*/·.]{_SYMBOL}){{0,8}}"

_FACTORS = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3}
_FACTORS |= {"k": 3, "meg": 6, "g": 9, "t": 12}
_FACTOR = re.compile(r"(?i:meg|[fpnuµμkgt])|m")  # M is milli in SPICE, and mega elsewhere.
# Alone, the other letters are more likely units, as in 5N or 3g.
_BARE_FACTOR = re.compile(r"(?i:meg|[uk])|[fpnµμmGT]")
_SPELLINGS = {
    r"(?<=[A-Za-z])(-?\d)": r"^\1",  # As in N/mm2 and s-1.
    r"(?<=N)(m+)\b": r"*\1",
    r"^/": "1/",
    r"[oO]hms?\b": "ohm",
}


def is_factor(word: str) -> bool:
    """Whether it is one of SPICE's, as in 69.1u or 2Meg."""
    return word == "M" or _FACTOR.fullmatch(word) is not None


def is_unit(word: str) -> bool:
    return bool(word) and _parsed(word) is not None


def differ(one: str, other: str) -> bool:
    """Whether numbers that these words follow are in other units. Either may be plain prose."""
    if one == other:
        return False
    short, long = sorted((one, other), key=len)
    if is_factor(long.removesuffix(short)) or (is_factor(one[:1]) and one[1:] == other[1:] != ""):
        return True
    return (is_unit(one) or is_unit(other)) and not (short and converted(1.0, one, other) == 1)


def converted(number: float, given: str, wanted: str) -> float | None:
    """None if there is no such conversion. Any word may take a factor, as in KHz or kEUR."""
    if given == wanted:
        return number
    if (found := _by_pint(number, given, wanted)) is not None:
        return found
    if (factor := _FACTOR.match(given)) and (rest := given[factor.end() :]):
        number = _scaled(number, factor[0])
        return number if rest == wanted else _by_pint(number, rest, wanted)
    return None


def with_factor(number: float, factor: str, wanted: str) -> float | None:
    """A bare factor applies to the unit without its prefix: 69.1u is 0.0691 ms."""
    if not _BARE_FACTOR.fullmatch(factor) or (factor == "K" and wanted in ("C", "F")):
        return None
    return converted(_scaled(number, factor), without_prefix(wanted), wanted)


@cache
def without_prefix(unit: str) -> str:
    first = re.match(r"[^\W\d]*", unit)
    if not first or len(first[0]) < 2 or not is_unit(unit):
        return unit
    (prefix, name, _), *_ = _registry().parse_unit_name(_respelt(first[0])) or [("", "", "")]
    return name + unit[first.end() :] if prefix else unit


def _scaled(number: float, factor: str) -> float:
    return _rounded(number * 10.0 ** _FACTORS[factor.lower()])


def _rounded(number: float) -> float:
    """So that 69.1 * 1e-6 is 6.91e-05."""
    return float(f"{number:.15g}")


def _by_pint(number: float, given: str, wanted: str) -> float | None:
    if not _are_convertible(given, wanted):
        return None
    return _rounded(_registry().convert(number, _parsed(given), _parsed(wanted)))


@cache
def _are_convertible(given: str, wanted: str) -> bool:
    """For Pint an angle is a plain number, by which 60 rpm would be 6.28 Hz."""
    units = _parsed(given), _parsed(wanted)
    return None not in units and len({_registry().get_root_units(each)[1] for each in units}) == 1


@cache
def _parsed(unit: str) -> Any:
    if not re.fullmatch(rf"1|{_UNIT}(?: {_UNIT}){{0,3}}", unit):
        return None
    try:
        return _registry().parse_units(_respelt(unit))
    except Exception:  # Its parser lets through whatever Python's tokenizer and operators raise.
        return None


def _respelt(unit: str) -> str:
    for pattern, spelling in _SPELLINGS.items():
        unit = re.sub(pattern, spelling, unit)
    return unit


@cache
def _registry() -> Any:
    import pint  # It takes over half a second.

    return pint.UnitRegistry()
