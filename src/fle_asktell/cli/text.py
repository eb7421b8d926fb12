"""Text in files and on terminals, as people and their programs write it."""

import codecs
import contextlib
import re
import sys
from pathlib import Path

from fle_asktell.errors import InputError

MEGABYTE = 1_000_000

# Titles and links up to their terminator; colours and cursor moves; and the short kinds.
_ESCAPE = re.compile(
    r"\x1b[\]P^_][^\x07\x1b\n]*(?:\x07|\x1b\\)|(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]|\x1b[ -/]*[0-~]|\0"
)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # It begins with the mark of UTF-16, so it comes first.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path, megabytes: int, errors: str = "strict") -> str:
    """The file without its byte-order mark, and with every line ending as a newline."""
    try:
        with path.open("rb") as file:
            data = file.read(megabytes * MEGABYTE + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > megabytes * MEGABYTE:
        raise InputError(f"the file is larger than the limit of {megabytes} MB")
    try:
        text = data.decode(_encoding_of(data), errors)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not valid Unicode. Save the file as UTF-8") from None
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").removesuffix("\x1a")


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in a zero beside each ASCII letter. A stray zero is not enough.
    head = data[:1000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) <= len(head) / 5:
        return "utf-8"
    return "utf-16-be" if even > odd else "utf-16-le"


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


def listed(ids: list[int], most: int = 20) -> str:
    return " ".join(map(str, ids[:most])) + f" and {len(ids) - most} more" * (len(ids) > most)
