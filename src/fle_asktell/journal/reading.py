"""Read a journal. It takes no lock: a line that is still being written looks like a torn one."""

import codecs
import json
from pathlib import Path
from typing import Any, BinaryIO

from fle_asktell.errors import JournalError
from fle_asktell.journal.contents import Contents
from fle_asktell.journal.header import FORMAT, VERSION
from fle_asktell.journal.values import Record

_OPENING = json.dumps({"format": FORMAT}).removesuffix("}").encode()
# What the wrong kind of JSON, or none, raises on its way into a run.
_MALFORMED = (ValueError, TypeError, KeyError, OverflowError, RecursionError)


def read_journal(path: Path) -> Contents | None:
    """None means that no run has begun: there is no file, or not yet a whole header in it."""
    return read_with_size(path)[0]


def read_with_size(path: Path) -> tuple[Contents | None, int]:
    """The size is in bytes, without a torn last line."""
    try:
        with path.open("rb") as file:
            header = _read_header(file, path)
            return (None, 0) if header is None else _read_run(header, file, path)
    except FileNotFoundError:
        return None, 0
    except OSError as error:
        raise JournalError(f"Cannot read the journal {path}: {error.strerror}") from error


def _read_header(file: BinaryIO, path: Path) -> Record | None:
    while (line := file.readline(len(_OPENING))).isspace():
        pass
    is_ours = _OPENING.startswith(line)
    # Only what starts like JSON is read on, since another kind of file may be one huge line.
    if line.removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"{") and not line.endswith(b"\n"):
        line += file.readline()
    try:
        header = _parse(line)
    except _MALFORMED as error:
        if is_ours and not line.endswith(b"\n") and b"\r" not in line:
            return None
        if is_ours:
            raise _damage(path, 1, error) from None
        header = {}
    _check_format(header, path)
    return header


def _check_format(header: Record, path: Path) -> None:
    if header.get("format") != FORMAT:
        raise JournalError(
            f"{path} is not a journal of fle_asktell. Choose another path; or, if an editor has "
            "saved a journal as UTF-16, save it as UTF-8"
        )
    version = header.get("version")
    if isinstance(version, int) and version > VERSION:
        raise JournalError(
            f"The journal {path} has format {version}, but this release reads only up to "
            f"{VERSION}. Upgrade fle-asktell"
        )
    if type(version) is not int or version < 1:
        raise _damage(path, 1, KeyError("version"))


def _read_run(header: Record, file: BinaryIO, path: Path) -> tuple[Contents, int]:
    size = file.tell()
    file.seek(0)
    number = file.read(size).rstrip().count(b"\n") + 1  # Blank lines may precede the header.
    try:
        contents = Contents.of(header)
        for line in file:
            number += 1
            if _is_torn(line):
                break
            if line.strip():
                contents.take(_parse(line))
            size += len(line)
    except _MALFORMED as error:
        raise _damage(path, number, error) from None
    return contents, size


def _is_torn(line: bytes) -> bool:
    """A record that lacks only its newline is whole: no shorter part of an object is JSON."""
    if line.endswith(b"\n"):
        return False
    try:
        _parse(line)
    except _MALFORMED:
        return True
    return False


def _parse(line: bytes) -> Record:
    record: Any = json.loads(line.decode("utf-8-sig"))
    if not isinstance(record, dict):
        raise ValueError("it is not a JSON object")
    return record


def _damage(path: Path, number: int, error: Exception) -> JournalError:
    cause = str(error).removesuffix(".")
    if isinstance(error, KeyError):
        cause = f"it has no valid {error}"
    elif isinstance(error, json.JSONDecodeError | UnicodeDecodeError | RecursionError):
        cause = "it is not valid JSON"
    return JournalError(
        f"The journal {path} is damaged at line {number}: {cause}. Repair that line, or go on "
        "from a copy that ends before it"
    )
