"""Keep problems and runs on disk, one file each, so that no work is done twice."""

import os
import pickle
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from . import kept
from .records import Key, Stored

ROOT = Path(__file__).parents[2] / ".benchmarks"


def save(stored: Stored) -> None:
    write(_path(stored.key), stored)


def holds(key: Key, version: str) -> bool:
    path = _path(key)
    return key in kept.runs(key.suite) or (path.exists() and read(path).version == version)


def runs(suite: str, problems: Collection[str]) -> list[Stored]:
    """Every run of a suite on these problems that is kept or was made here, stale or not."""
    paths = sorted((ROOT / "made" / suite).rglob("*.pickle"))
    made = [read(path) for path in paths if path.stem in problems]
    return [*(run for key, run in kept.runs(suite).items() if key.problem in problems), *made]


def _path(key: Key) -> Path:
    return ROOT / "made" / key.suite / key.solver / str(key.seed) / f"{key.problem}.pickle"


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
