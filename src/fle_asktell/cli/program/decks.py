"""Notice a script that keeps its numbers in a file beside itself, which all workers then share."""

import contextlib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Self

from attrs import frozen

from fle_asktell.cli.program.wrappers import files_beside, text_of

_REAL = re.compile(r"\d\.\d")  # A marker or a counter holds none.


@frozen
class Decks:
    paths: list[Path]

    @classmethod
    def beside(cls, scripts: Iterable[Path]) -> Self:
        paths = (path for script in scripts for path in files_beside(script))
        return cls(list(dict.fromkeys(paths)))

    def written_since(self, began: float) -> str | None:
        """For an evaluation that ran beside another: why it cannot be trusted, if it cannot."""
        for path in self.paths:
            with contextlib.suppress(OSError, ValueError):
                if path.stat().st_mtime >= began and _REAL.search(text_of(path)):
                    return (
                        f"evaluations that run at once overwrite each other's {path}. Let the "
                        "program write that file in its working folder, or run one at a time"
                    )
        return None
