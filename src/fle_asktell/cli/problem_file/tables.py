"""Read TOML, and check the keys of a table and the types of their values."""

import re
import sys
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from attrs import frozen

from fle_asktell.cli.text import UNDECODED, read_text
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import check_choice, show

MAX_MEGABYTES = 1

# tomllib needs memory of the square of a dotted key's length.
_LONG_KEY = re.compile(r"""(?:\.[ \t]*(?:[\w-]+|"(?:[^"\\\n]|\\.)*"|'[^'\n]*')[ \t]*){32}""")
_DAMAGED = re.compile(  # Anywhere but in a comment.
    rf"""^(?:[^#"'\n{UNDECODED}]|"[^"\n{UNDECODED}]*"|'[^'\n{UNDECODED}]*')*+(?!#).*{UNDECODED}""",
    re.MULTILINE,
)
_TOO_DEEP = "the file is nested too deeply"


@frozen
class Kind:
    description: str
    admits: Callable[[Any], bool]


def _is_text(value: Any) -> bool:
    return isinstance(value, str) and "\0" not in value


def _is_number(value: Any) -> bool:
    return type(value) is float or (type(value) is int and abs(value) <= sys.float_info.max)


TEXT = Kind("text in quotes", _is_text)
TEXTS = Kind(
    'a list of texts, as in ["a", "b"]',
    lambda value: isinstance(value, list) and all(map(_is_text, value)),
)
FILES = Kind(
    "a name in quotes, or a list of those", lambda value: _is_text(value) or TEXTS.admits(value)
)
PHRASES = Kind(
    "some text in quotes, or a list of those",
    lambda v: FILES.admits(v) and all(map(str.strip, [v] if isinstance(v, str) else v)),
)
WHOLE = Kind("a whole number, 0 or more", lambda value: type(value) is int and value >= 0)
CODES = Kind(
    "a list of exit codes, as in [0, 1]",
    lambda value: isinstance(value, list) and bool(value) and all(map(WHOLE.admits, value)),
)
NUMBER = Kind("a number", _is_number)
VALUES = Kind(
    "a list of numbers or a list of texts, as in [1, 2.5]",
    lambda v: isinstance(v, list) and bool(v) and (all(map(_is_number, v)) or TEXTS.admits(v)),
)
COLUMN = Kind(
    "a title in quotes, or a number from 1", lambda v: _is_text(v) or (type(v) is int and v > 0)
)
NUMBER_OR_TEXT = Kind("a number, or text in quotes", lambda v: _is_number(v) or _is_text(v))
POSITIVE = Kind("a positive number", lambda value: _is_number(value) and value > 0)
SWITCH = Kind("true or false", lambda value: isinstance(value, bool))
TABLE = Kind("a table", lambda value: isinstance(value, dict))


def read_toml(path: Path) -> dict[str, Any]:
    """A comment may be in a code page, since what it says does not matter."""
    text = read_text(path, MAX_MEGABYTES)
    _check_undamaged(text)
    if _LONG_KEY.search(text):
        raise InputError(_TOO_DEEP)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}{_advice(text, error)}") from None


def _check_undamaged(text: str) -> None:
    if UNDECODED in text and (found := _DAMAGED.search(text)):
        line = text.count("\n", 0, found.end()) + 1
        raise InputError(f"line {line} is not valid Unicode. Save the file as UTF-8")


def _advice(text: str, error: ValueError) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    if re.search("[\u2018\u2019\u201c-\u201e]", line):
        return ". Use straight quotes"
    if "\N{NO-BREAK SPACE}" in line:
        return ". Replace the no-break space by a plain one"
    if "\\" in line:
        return ". Put text with backslashes in single quotes"
    return ". Write decimals with a point" if re.search(r"\d,\d", line) else ""


def check_table(table: Mapping[str, Any], kinds: Mapping[str, Kind]) -> None:
    for key, value in table.items():
        check_choice(key, kinds, "key")
        if not kinds[key].admits(value):
            raise InputError(f"{key} must be {kinds[key].description}, not {show(value)}")
