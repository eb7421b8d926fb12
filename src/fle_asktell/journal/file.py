"""The right to write one journal, and writes that are either on disk or undone."""

import contextlib
import json
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Self

from fle_asktell.errors import InputError, JournalError
from fle_asktell.journal.contents import Contents
from fle_asktell.journal.lock import acquire
from fle_asktell.journal.reading import read_with_size
from fle_asktell.journal.values import Record
from fle_asktell.problem.inputs import show

if TYPE_CHECKING:
    from filelock import BaseFileLock


def as_path(given: Any) -> Path:
    """Resolved, so that neither a link nor an objective that changes folder leads elsewhere."""
    try:
        path = Path(os.path.realpath(Path(given).expanduser()))
    except (TypeError, ValueError, RuntimeError):
        raise InputError(f"journal must be the path of a file, not {show(given)}") from None
    if os.path.exists(path) and not os.path.isfile(path):
        raise JournalError(f"The journal {path} must be a regular file")
    if not os.path.isdir(path.parent):
        raise JournalError(f"The folder of the journal {path} does not exist")
    return path


class Journal:
    """Call `open` first. After `release`, a write takes the lock again."""

    def __init__(self, path: Path, wait: float = 0.0) -> None:
        self.path = path
        self._wait = wait  # Seconds, for the lock.
        self._lock: BaseFileLock | None = None
        self._size = 0  # Where the last whole record ends.
        self._tail = b""  # What may follow it: a torn line, or a write that could not be undone.

    def open(self) -> Contents | None:
        """Lock and read. This changes nothing in the file, not even a torn line."""
        self._acquire()
        contents, self._size = read_with_size(self.path)
        with self._explained():
            self._tail = self._read_tail()
        return contents

    def claim(self) -> None:
        """Hold the lock, and make sure that nobody else has written in the meantime."""
        self._acquire()
        with self._explained():
            is_cut = self._size > 0 and self.path.stat().st_size < self._size
            is_changed = is_cut or not self._tail.startswith(self._read_tail())
        if is_changed:
            self.release()
            raise JournalError(
                f"The journal {self.path} has changed since this optimizer last wrote to it. "
                "Go on with Optimizer.resume"
            )

    def append(self, records: Iterable[Record]) -> None:
        data = "".join(json.dumps(record, allow_nan=False) + "\n" for record in records).encode()
        self.claim()
        with self._explained(), self.path.open("a+b", buffering=0) as file:
            if not self._ends_in_newline(file):
                data = b"\n" + data
            if self._tail:
                file.truncate(self._size)
            self._write(file, data)
        self._size, self._tail = self._size + len(data), b""

    def release(self) -> None:
        lock, self._lock = self._lock, None
        if lock is not None and lock.is_locked:
            lock.release()

    @contextlib.contextmanager
    def released_on_error(self) -> Iterator[Self]:
        """A traceback that is kept must not keep the lock."""
        try:
            yield self
        except BaseException:
            self.release()
            raise

    def _acquire(self) -> None:
        if self._lock is None or not self._lock.is_locked:
            with self._explained():
                self._lock = acquire(self.path, self._wait)

    def _write(self, file: BinaryIO, data: bytes) -> None:
        self._tail = data
        try:
            rest = memoryview(data)
            while rest:
                rest = rest[file.write(rest) :]
            _sync(file.fileno())
        except BaseException:
            with contextlib.suppress(OSError):
                file.truncate(self._size)
                self._tail = b""
            raise
        if not self._size:
            _sync_folder(self.path.parent)

    def _read_tail(self) -> bytes:
        if not self._size and not self.path.exists():
            return b""
        with self.path.open("rb") as file:
            file.seek(self._size)
            return file.read()

    def _ends_in_newline(self, file: BinaryIO) -> bool:
        file.seek(max(self._size - 1, 0))
        return not self._size or file.read(1) == b"\n"

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = error.strerror or error
            raise JournalError(f"Cannot write the journal {self.path}: {cause}") from error


def _sync(descriptor: int) -> None:
    """On macOS, fsync leaves the data in the drive's cache. Not all its file systems do better."""
    if sys.platform == "darwin":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def _sync_folder(folder: Path) -> None:
    """Make a new file's name durable. Windows and some network file systems have no way to."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
