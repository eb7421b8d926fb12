"""Keep text as text in a CSV file that a spreadsheet opens, and get it back."""

import re

# Where the list separator is not a comma, a cell begins after these.
_AFTER_A_SEPARATOR = r'([;|\t\r\n][ "]*)'
_FORMULA = "[-+=@']"
_IN_DATES = r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_CONVERTED = re.compile(
    rf"(?![1-9]\d{{0,9}}$|0$)(?=.*\d)(?:[\W\d]|(?:{_IN_DATES})[a-z]*+|[ap]m|(?<=\d)[et](?=[-+]?\d))*+"
    r"|true|false",
    re.IGNORECASE,
)


def guarded(text: str) -> str:
    """With a quote before what would become a formula, a date or a respelt number."""
    inner = re.sub(rf"{_AFTER_A_SEPARATOR}(?={_FORMULA})", r"\1'", text)
    is_risky = re.match(rf"\s*{_FORMULA}", text) or _CONVERTED.fullmatch(text)
    return f"'{inner}" if is_risky else inner


def unguarded(cell: str) -> str:
    return re.sub(rf"{_AFTER_A_SEPARATOR}'(?={_FORMULA})", r"\1", cell.removeprefix("'"))
