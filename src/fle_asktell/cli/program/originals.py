"""The user's own files: lend them to evaluations without risk, and notice when one changes."""

import contextlib
import hashlib
import os
import shutil
import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import accumulate, islice
from pathlib import Path
from typing import Self, TypeAlias

from attrs import define, field, frozen

from fle_asktell.cli.text import MEGABYTE

MAX_COPIED_MEGABYTES = 100  # For one evaluation.
MAX_COPIED_FILES = 1000  # Of one folder.

Stamp: TypeAlias = tuple[int, int]  # A file's size, and when it was written.


@frozen
class Loan:
    """Files by their place in an evaluation's folder. The smallest are copied, while they fit."""

    folders: list[Path]
    copies: Mapping[Path, Path]
    links: Mapping[Path, Path]

    @classmethod
    def of(cls, sources: Mapping[Path, Path]) -> Self:
        folders, files, links = list[Path](), dict[Path, Path](), dict[Path, Path]()
        for place, source in sources.items():
            own = list(islice(_entries(str(source)), MAX_COPIED_FILES + 1))
            if len(own) > MAX_COPIED_FILES:
                links[place] = source
                continue
            for path, is_folder in own:
                there = place / Path(path).relative_to(source)
                if is_folder:
                    folders.append(there)
                else:
                    files[there] = Path(path)
        small = _smallest(files.values())
        copies = {place: path for place, path in files.items() if path in small}
        return cls(
            folders, copies, links | {p: path for p, path in files.items() if p not in copies}
        )

    def put_in(self, folder: Path) -> None:
        for place in (*self.folders, *(each.parent for each in (*self.copies, *self.links))):
            (folder / place).mkdir(parents=True, exist_ok=True)
        for place, source in self.copies.items():
            shutil.copy2(source, folder / place)
        for place, source in self.links.items():
            if not os.path.lexists(folder / place):  # It may lie in a folder that is linked.
                (folder / place).symlink_to(source, source.is_dir())

    def is_as_lent(self, folder: Path, place: Path) -> bool:
        return _stamp(folder / place) == _stamp(self.copies[place])

    def take_back(self, folder: Path) -> None:
        """To spare the disk, the copies that a finished program has not changed become links."""
        if sum(_stamp(source)[0] for source in self.copies.values()) <= MEGABYTE:
            return
        for place in (place for place in self.copies if self.is_as_lent(folder, place)):
            with contextlib.suppress(OSError):
                (folder / place).unlink()
                (folder / place).symlink_to(self.copies[place])


@define(eq=False)
class Guard:
    """Over files and folders by name. What is `ignored` in those does not bear on the values."""

    sources: Mapping[str, Path]
    ignored: Collection[str] = ()
    _stamps: dict[str, dict[str, Stamp]] = field(init=False)
    _rest_until: float = 0.0

    def __attrs_post_init__(self) -> None:
        self._stamps = {name: self._stamps_of(source) for name, source in self.sources.items()}

    def touched(self, may_rest: bool = False) -> list[str]:
        """Those written to since it began. If it `may_rest`, it takes 5% of the time at most."""
        if may_rest and time.monotonic() < self._rest_until:
            return []
        began = time.monotonic()
        found = [n for n, path in self.sources.items() if self._stamps_of(path) != self._stamps[n]]
        self._rest_until = began + 20 * (time.monotonic() - began)
        return found

    @cached_property
    def digests(self) -> dict[str, str]:
        """Of each source. Take them as it begins, since they read the files as those are then."""
        return {name: _digest(path, self._stamps[name]) for name, path in self.sources.items()}

    def edited(self, but: Collection[str]) -> Iterator[str]:
        """Those that were written to, and are no longer the same."""
        for name in (name for name in self.touched() if name not in but):
            source = self.sources[name]
            if _digest(source, self._stamps_of(source)) != self.digests[name]:
                yield name

    def _stamps_of(self, source: Path) -> dict[str, Stamp]:
        files = (path for path, is_folder in _entries(str(source)) if not is_folder)
        return {p: _stamp(p) for p in files if p not in self.ignored and "__pycache__" not in p}


def _digest(source: Path, stamps: Mapping[str, Stamp]) -> str:
    """Of the contents. For what is too large to copy, its size and its time stand for those."""
    digest, files = hashlib.sha256(), {Path(path): stamp for path, stamp in stamps.items()}
    small = _smallest(files)
    for path, (size, written) in sorted(files.items()):
        digest.update(os.fsencode(f"{path.relative_to(source).as_posix()} {size} "))
        with contextlib.suppress(OSError):
            digest.update(path.read_bytes() if path in small else b"%d" % (written // 10**9))
    return digest.hexdigest()[:16]


def _entries(path: str, above: frozenset[str] = frozenset()) -> Iterator[tuple[str, bool]]:
    """The path and all below, and whether each is a folder. Links are followed, but in no circle.

    Plain text is several times as quick as `Path`, which counts in a folder of many files.
    """
    if not os.path.isdir(path):
        yield path, False
    elif (real := os.path.realpath(path)) not in above:
        yield path, True
        with contextlib.suppress(OSError), os.scandir(path) as children:
            for child in children:
                is_folder = child.is_dir()
                yield from (
                    _entries(child.path, above | {real}) if is_folder else [(child.path, False)]
                )


def _smallest(files: Iterable[Path]) -> set[Path]:
    sized = sorted((_stamp(path)[0], path) for path in files if path.is_file())
    totals = zip(accumulate(size for size, _ in sized), sized, strict=True)
    return {path for total, (_, path) in totals if total <= MAX_COPIED_MEGABYTES * MEGABYTE}


def _stamp(path: Path | str) -> Stamp:
    try:
        status = os.stat(path)
    except OSError:
        return 0, -1
    return status.st_size, status.st_mtime_ns
