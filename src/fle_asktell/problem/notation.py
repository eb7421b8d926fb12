"""Numbers and names, as people and their programs write them."""

import re
import unicodedata

UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?"

_NUMBER = re.compile(rf"[+-]?(?:{UNSIGNED}|nan|inf|infinity)", re.IGNORECASE | re.ASCII)
# Fortran drops the letter to make room for a third digit of the exponent.
_BARE_EXPONENT = re.compile(r"([+-]?[0-9]?\.[0-9]+)([+-][1-3][0-9]{2})")


def composed(text: str) -> str:
    """An accent can be stored in two ways, which must give one name."""
    return unicodedata.normalize("NFC", text)


def parse_number(text: str) -> float | None:
    """One number with a decimal point, NaN or an infinity. None for anything else."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if parts := _BARE_EXPONENT.fullmatch(text):
        text = "e".join(parts.groups())
    return float(text.lower().replace("d", "e")) if _NUMBER.fullmatch(text) else None
