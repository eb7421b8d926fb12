"""Notice a script that keeps its input beside itself, where workers overwrite each other's."""

import contextlib
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

from attrs import define, field

from fle_asktell.cli.program.wrappers import files_beside, text_of
from fle_asktell.cli.quantities import NUMBER
from fle_asktell.problem.notation import parse_number

_DIGITS = 1e-5  # As many as %g keeps.


@define(eq=False)
class Decks:
    """A log holds every point. A deck that was overwritten holds another's, and not one's own."""

    paths: list[Path]
    are_shared: bool = False  # Then no evaluation that is running can be trusted.
    _points: dict[int, list[float]] = field(factory=dict)
    _beside: dict[int, list[list[float]]] = field(factory=dict)  # The points that ran meanwhile.
    _written: dict[int, list[int]] = field(factory=dict)  # The files' times as each began.

    @classmethod
    def beside(cls, scripts: Iterable[Path]) -> Self:
        paths = (path for script in scripts for path in files_beside(script))
        return cls(list(dict.fromkeys(paths)))

    def see_start(self, id: int, entries: Mapping[str, Any], running: Iterable[int]) -> None:
        point = self._points[id] = [each for each in entries.values() if not isinstance(each, str)]
        self._beside[id], self._written[id] = [], list(map(_time_of, self.paths))
        for other in running:
            self._beside[id].append(self._points[other])
            self._beside[other].append(point)

    def overwritten(self, id: int) -> str | None:
        """A sentence, if another evaluation has overwritten the input of this finished one."""
        point, others, times = self._points.pop(id), self._beside.pop(id), self._written.pop(id)
        for path, time in zip(self.paths, times, strict=True) if others else ():
            numbers = _numbers_in(path) if _time_of(path) != time else []
            if not _holds(numbers, point) and any(_holds(numbers, other) for other in others):
                self.are_shared = True
                return (
                    f"the workers overwrite each other's {path}, so their values are not recorded. "
                    "Let the program write that file in its working folder, or use one worker"
                )
        return None


def _time_of(path: Path) -> int:
    with contextlib.suppress(OSError, ValueError):
        return path.stat().st_mtime_ns
    return 0


def _numbers_in(path: Path) -> list[float]:
    """Those with a point, since a whole number may be an id or a count."""
    numbers = (parse_number(word) for word in NUMBER.findall(text_of(path)) if "." in word)
    return [each for each in numbers if each is not None]


def _holds(numbers: list[float], point: list[float]) -> bool:
    return all(any(math.isclose(x, each, rel_tol=_DIGITS) for each in numbers) for x in point)
