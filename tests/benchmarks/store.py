"""Keep problems and runs on disk, one file each, so that no work is done twice."""

import os
import pickle
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

import attrs

from .records import Key, Run

ROOT = Path(__file__).parents[2] / ".benchmarks"


@attrs.frozen
class Stored:
    """A run, with the version of the solver that made it."""

    key: Key
    version: str
    run: Run


def save(stored: Stored) -> None:
    write(_path(stored.key), stored)


def holds(key: Key, version: str) -> bool:
    path = _path(key)
    return path.exists() and read(path).version == version


def runs(suite: str, problems: Collection[str]) -> Iterator[Stored]:
    """Every stored run of a suite on these problems, stale or not."""
    paths = sorted((ROOT / "runs" / suite).rglob("*.pickle"))
    return (read(path) for path in paths if path.stem in problems)


def _path(key: Key) -> Path:
    return ROOT / "runs" / key.suite / key.solver / str(key.seed) / f"{key.problem}.pickle"


def cached(name: str, compute: Callable[[], Any]) -> Any:
    """What `compute` returned the first time that it was called under this name."""
    path = ROOT / f"{name}.pickle"
    if not path.exists():
        write(path, compute())
    return read(path)


def write(path: Path, content: Any) -> None:
    """Write and then rename, so that another command running meanwhile never reads half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}")
    draft.write_bytes(pickle.dumps(content))
    draft.replace(path)


def read(path: Path) -> Any:
    return pickle.loads(path.read_bytes())
