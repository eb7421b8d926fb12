"""Turn a point into a command line and a folder."""

import os
import re
import shutil
import sys
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

from attrs import frozen

from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.program.folders import Furniture, new_folder, parent_of
from fle_asktell.cli.text import at, composed
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import check_choice, show

# Other braces are left alone, since awk, JSON and many input formats are full of them.
_NAME = r"[^\W\d][\w\u0300-\u036f]*"
_PLACEHOLDER = re.compile(rf"\{{(\{{{_NAME}\}})\}}|\{{({_NAME})\}}")


@frozen
class Launch:
    arguments: list[str]
    folder: Path  # The evaluation's own, which keeps what it prints.
    place: Path  # Where it runs.


@frozen(eq=False)
class Simulator:
    problem: ProblemFile
    program: str
    furniture: Furniture
    warnings: list[str]

    def prepare(self, id: int, point: Mapping[str, float], name: str | None = None) -> Launch:
        home = self.problem.path.parent.absolute()
        words = {name: repr(number) for name, number in point.items()}
        fill = partial(_fill, words=words | {"id": str(id), "problem_dir": str(home)})
        folder = new_folder(parent_of(self.problem), name or str(id))
        self.furniture.put_in(folder, fill)
        arguments = [self.program, *map(fill, self.problem.command[1:])]
        return Launch(arguments, folder, folder if self.problem.runs_apart else home)


def simulator_of(problem: ProblemFile) -> Simulator:
    with at(problem.path):
        if not problem.command:
            raise InputError('run needs a command, such as ["./simulate", "{x}"]')
        for output in problem.outputs:
            if output.finder is None and output.file is None:
                raise InputError(
                    f"output {show(output.name)}: run needs its label, pattern or file"
                )
        with at("command"):
            program = _find_program(problem.command[0], problem.path.parent.absolute())
            used = _placeholders(" ".join(problem.command[1:]), problem.names)
    furniture = Furniture.of(problem)
    for path, text in zip(problem.templates, furniture.templates.values(), strict=True):
        with at(path):
            used |= _placeholders(text, problem.names)
    return Simulator(problem, program, furniture, list(_warnings(problem, furniture, used)))


def _warnings(problem: ProblemFile, furniture: Furniture, used: set[str]) -> Iterator[str]:
    if unused := [name for name in problem.names if name not in used]:
        yield f"the program is never given {', '.join(unused)}."
    if problem.runs_apart:
        for word in furniture.left_behind(problem.command[1:], problem.path.parent):
            yield (
                f"{word} will not exist in an evaluation's folder. Add it to copy or link, or "
                f"write {{problem_dir}}/{word}."
            )


def _which(name: Path | str) -> str | None:
    """Before Python 3.12, `which` tries Windows' endings only on a name with no folder."""
    endings = os.environ.get("PATHEXT", ".EXE").split(";") if sys.platform == "win32" else []
    return next(filter(None, (shutil.which(f"{name}{ending}") for ending in ("", *endings))), None)


def _find_program(name: str, folder: Path) -> str:
    name = os.path.expanduser(_fill(name, {"problem_dir": str(folder)}))
    if found := _which(folder / name if os.path.dirname(name) else name):
        return os.path.abspath(found)
    if not os.path.isfile(folder / name):
        advice = ". Give each argument its own quotes" if " " in name else ""
        raise InputError(f"cannot find the program {show(name)}{advice}")
    if os.path.dirname(name):
        raise InputError(f"{show(name)} is not executable")
    raise InputError(f"{show(name)} is not on the PATH. For the file here, write ./{name}")


def _placeholders(text: str, names: list[str]) -> set[str]:
    found = [composed(name) for _, name in _PLACEHOLDER.findall(text) if name]
    known = dict.fromkeys([*names, "id", "problem_dir"])
    for name in found:
        try:
            check_choice(name, known, "placeholder")
        except InputError as error:
            raise InputError(f"{error} To keep the braces, double them.") from None
    return set(found)


def _fill(text: str, words: Mapping[str, str]) -> str:
    return _PLACEHOLDER.sub(lambda m: m[1] or words.get(composed(m[2]), m[0]), text)
