"""Text in files and on terminals, as people and their programs write it."""

import contextlib
import json
import re
import sys
from pathlib import Path

from fle_asktell.errors import InputError
from fle_asktell.wording import messages

MEGABYTE = 1_000_000
UNDECODED = "\N{REPLACEMENT CHARACTER}"

# Titles and links up to their terminator; colours and cursor moves; and the short kinds.
_ESCAPE = re.compile(
    r"\x1b[\]P^_][^\x07\x1b\n]*(?:\x07|\x1b\\)|(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]|\x1b[ -/]*[0-~]|\0"
)


def read_text(path: Path, megabytes: int, errors: str = "replace") -> str:
    try:
        with path.open("rb") as file:
            data = file.read(megabytes * MEGABYTE + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > megabytes * MEGABYTE:
        raise InputError(f"the file is larger than the limit of {megabytes} MB")
    return decoded(data, errors)


def decoded(data: bytes, errors: str = "replace") -> str:
    """From UTF-8, -16 or -32, with every line ending as a newline.

    No code page is guessed, since a wrong guess would change a unit or a choice in silence.
    """
    try:
        text = data.decode(json.detect_encoding(data), errors)
    except UnicodeDecodeError as error:
        raise InputError(f"the file is not valid {error.encoding}") from None
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").removesuffix("\x1a")


def uncoloured(text: str) -> str:
    """Without a terminal's escape sequences, and without NUL."""
    return _ESCAPE.sub("", text)


def plain(text: str) -> str:
    """Lines that are safe for a terminal or a spreadsheet, whatever a simulator has printed."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in uncoloured(text))


def say(text: str) -> None:
    """One line on stderr, which reads as well in a job's log as on a terminal."""
    with contextlib.suppress(OSError):  # A closed terminal must not cost a value.
        print(plain(text).replace("\n", " "), file=sys.stderr, flush=True)


def loosely(words: str) -> str:
    """A regular expression for these words, however many blanks stand between them."""
    return r"\s+".join(map(re.escape, words.split()))


def listed(ids: list[int], most: int = 20) -> str:
    return str(messages.listed(ids, most, " "))
