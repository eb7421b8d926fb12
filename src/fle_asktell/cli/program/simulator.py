"""Turn a point into a command line and a folder."""

import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve, frozen

from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.problem_file.placeholders import (
    Placeholder,
    filled,
    longest,
    lookalikes,
    placeholders,
)
from fle_asktell.cli.program.decks import Decks
from fle_asktell.cli.program.fingerprint import AMEND_OR_BEGIN_ANEW, fingerprint_of
from fle_asktell.cli.program.folders import Furniture, new_folder
from fle_asktell.cli.program.inputs import exposed_in, guard_of, left_behind, scripts_of
from fle_asktell.cli.program.named import shared_files
from fle_asktell.cli.program.originals import Guard
from fle_asktell.cli.program.outcomes import Outcome, file_key
from fle_asktell.errors import InputError, at
from fle_asktell.journal.evaluations import Failure, Fingerprint
from fle_asktell.problem.inputs import check_choice, show

_LONG = 20  # Characters. CalculiX and other Fortran programs read no more of a number.


class NoInput(InputError):
    """A derived input has no value at this point, so its evaluation fails."""


@frozen
class Launch:
    arguments: list[str]
    folder: Path  # The evaluation's own, where it runs.
    stdin: Path | None
    entries: Mapping[str, Any]  # The variables and the derived inputs.


@frozen(eq=False)
class Simulator:
    problem: ProblemFile
    program: Path
    furniture: Furniture
    used: list[Placeholder]
    scripts: list[Path]
    guard: Guard
    exposed: Guard
    decks: Decks
    fingerprint: Fingerprint

    @cached_property
    def lacking(self) -> list[str]:
        """The files that its scripts and templates mention, and an evaluation does not get."""
        return left_behind(self.furniture, self.problem, self.scripts)

    def warnings(self) -> Iterator[str]:
        yield from _warnings(self.problem, self.furniture, self.used)
        for word in self.lacking:
            yield (
                f"{word} will not exist in an evaluation's folder. If the program reads it from "
                "there, add it to copy or link."
            )

    def edit(self) -> str | None:
        """A sentence, if a file that the values depend on has changed since this was made."""
        for name in self.guard.edited(but=shared_files(self.problem)):
            return f"{name} has changed during the run. {AMEND_OR_BEGIN_ANEW}"
        return None

    def finished(self, outcome: Outcome, folder: Path, printed: Mapping[str, str]) -> Outcome:
        """A file that the program writes at other points, but has not here, is an old result."""
        rewritten = {
            file_key(name): is_so for name, is_so in self.furniture.rewritten(folder).items()
        }
        self.furniture.loan.take_back(folder)
        if outcome.failure:
            return outcome
        if stale := [key for key, is_so in rewritten.items() if key in printed and not is_so]:
            return Outcome.failed(Failure.STALE, f"the program has not written the {stale[0]}")
        news = {key: "written" for key, is_so in rewritten.items() if is_so}
        return evolve(outcome, printed={**outcome.printed, **news})

    def check_unharmed(self, may_rest: bool = False) -> None:
        if paths := self.exposed.touched(may_rest):
            raise InputError(
                f"{paths[0]} has changed while the program ran. It is shared, since it is too "
                "large to copy or lies outside the problem's folder. Restore it, and if the "
                "program writes to it, list it under copy"
            )

    def prepare(self, id: int, point: Mapping[str, Any], name: str | None = None) -> Launch:
        problem, furniture, entries = self.problem, self.furniture, self.checked(point)
        fill = partial(filled, entries={**entries, "id": id, "problem_dir": str(problem.home)})
        words = list(map(fill, problem.command[1:]))
        folder = new_folder(problem.evaluations, name or str(id))
        furniture.put_in(folder, fill)
        program = str(furniture.program_in(folder, self.program, problem.home).absolute())
        arguments = [program, *(furniture.seen_from(folder, word, problem.home) for word in words)]
        stdin = problem.stdin and furniture.source_of(problem.home / problem.stdin, folder)
        return Launch(arguments, folder, stdin or None, entries)

    def checked(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """The point with its derived inputs. It raises if one of them does not fit its format."""
        try:
            entries = self.problem.with_derived(point)
        except InputError as error:
            raise NoInput(str(error)) from None
        for each in (each for each in self.used if each.name in entries):
            each.text_of(entry := entries[each.name])
            if each.name in point and not each.keeps(entry):
                raise InputError(f"{each} would change {entry!r}. Give the format more digits")
        return entries

    def doubts(self, start: Mapping[str, Any]) -> Iterator[str]:
        """What may go wrong with the numbers as text, at the start or within the bounds."""
        entries, long = self.checked(start), {}
        texts = " ".join(self.furniture.templates.values())
        in_files = set(placeholders(texts, entries))
        for each in (each for each in self.used if not isinstance(entries.get(each.name, ""), str)):
            numbers = list(self._extremes(each.name, entries[each.name]))
            try:
                list(map(each.text_of, numbers))
            except InputError as error:
                yield f"within the bounds, {error}."
            if len(text := longest(each, numbers if each in in_files else numbers[:1])) > _LONG:
                long[str(each)] = text
        if long:
            yield (
                f"{', '.join(long)} can be over {_LONG} characters long, as {max(long.values())} "
                "is, and some programs read only so many. If yours does, give a format such as "
                f"{{{next(iter(long)).strip('{}').partition(':')[0]}:.7e}}."
            )

    def _extremes(self, name: str, start: float) -> Iterator[float]:
        """The start, and the values that take the most characters."""
        yield start
        variable = next((each for each in self.problem.variables if each.name == name), None)
        if variable is None:
            yield from [start * (1 + 1e-3 / 7)] * isinstance(start, float)
        elif isinstance(variable.discrete, list):
            yield from (each for each in variable.discrete if not isinstance(each, str))
        else:
            yield from filter(np.isfinite, (variable.lower, variable.upper))
            near = np.clip([1e-5, -1e-5], variable.lower, variable.upper)
            inner = np.outer(near, 1 + np.arange(-5, 6) / 70).ravel()
            inner = inner[(variable.lower <= inner) & (inner <= variable.upper)]
            is_whole = any(each.name == name and each.kind == "d" for each in self.used)
            yield from inner.tolist() * (variable.discrete is None and not is_whole)


def simulator_of(problem: ProblemFile) -> Simulator:
    home = problem.home
    with at(problem.path):
        if not problem.command:
            raise InputError('run needs a command, such as ["./simulate", "{x}"]')
        for output in problem.outputs:
            if output.rule.finder is None and output.rule.file is None:
                raise InputError(
                    f"output {show(output.name)}: run needs its label, pattern or file"
                )
        if problem.stdin and not (home / problem.stdin).is_file():
            raise InputError(f"there is no file {problem.stdin} for stdin")
        with at("command"):
            program = _find_program(problem.command[0], home)
            used = _placeholders(" ".join(problem.command[1:]), problem)
    furniture = Furniture.of(problem)
    for path, text in zip(problem.templates, furniture.templates.values(), strict=True):
        with at(path):
            used += _placeholders(text, problem)
    used = list(dict.fromkeys(used))
    named = scripts_of(furniture, problem)
    scripts, guard = list(named.values()), guard_of(furniture, problem, named)
    return Simulator(
        problem=problem,
        program=program,
        furniture=furniture,
        used=used,
        scripts=scripts,
        guard=guard,
        exposed=exposed_in(furniture),
        decks=Decks.beside(scripts),
        fingerprint=fingerprint_of(problem, furniture.templates.values(), guard),
    )


def _warnings(problem: ProblemFile, furniture: Furniture, used: list[Placeholder]) -> Iterator[str]:
    given = {each.name for each in used}
    for name, formula in reversed(problem.derived.items()):
        given.update(formula.names * (name in given))
    if unused := [name for name in problem.names if name not in given]:
        yield f"the program is never given {', '.join(unused)}."
    for text in (" ".join(problem.command[1:]), *furniture.templates.values()):
        for field in dict.fromkeys(lookalikes(text, problem.placeholder_names)):
            yield f"{field} names no variable, so it is left as it is."


def _which(name: Path | str) -> str | None:
    """Before Python 3.12, `which` tries Windows' endings only on a name with no folder."""
    endings = os.environ.get("PATHEXT", ".EXE").split(";") if sys.platform == "win32" else []
    return next(filter(None, (shutil.which(f"{name}{ending}") for ending in ("", *endings))), None)


def _find_program(name: str, folder: Path) -> Path:
    name = os.path.expanduser(filled(name, {"problem_dir": str(folder)}))
    if found := _which(folder / name if os.path.dirname(name) else name):
        return Path(os.path.abspath(found))
    if not os.path.isfile(folder / name):
        advice = ". Give each argument its own quotes" if " " in name else ""
        raise InputError(f"cannot find the program {show(name)}{advice}")
    if os.path.dirname(name):
        raise InputError(f"{show(name)} is not executable")
    raise InputError(f"{show(name)} is not on the PATH. For the file here, write ./{name}")


def _placeholders(text: str, problem: ProblemFile) -> list[Placeholder]:
    found = list(placeholders(text, known := problem.placeholder_names))
    for each in found:
        try:
            check_choice(each.name, known, "placeholder")
        except InputError as error:
            raise InputError(f"{error} To keep the braces, double them.") from None
    return found
