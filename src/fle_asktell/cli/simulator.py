"""Turn a point into a command line and, with a template, into a folder with an input file."""

import itertools
import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path

from attrs import frozen

from fle_asktell.cli.problem_file import ProblemFile
from fle_asktell.cli.text import at, composed, read_text
from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import check_choice, show

MAX_TEMPLATE_MEGABYTES = 20

# Other braces are left alone, since awk, JSON and many input formats are full of them.
_NAME = r"[^\W\d][\w\u0300-\u036f]*"
_PLACEHOLDER = re.compile(rf"\{{(\{{{_NAME}\}})\}}|\{{({_NAME})\}}")


@frozen(eq=False)
class Simulator:
    problem: ProblemFile
    program: str
    template: str
    unused: list[str]  # Variables that the program never gets to see.

    def prepare(self, id: int, point: Mapping[str, float]) -> tuple[list[str], Path]:
        """The arguments of one evaluation, and the folder to run it in."""
        folder = self.problem.path.parent.absolute()
        words = {name: repr(number) for name, number in point.items()}
        words |= {"id": str(id), "problem_dir": str(folder)}
        if self.problem.has_folders:
            folder = _new_folder(self.problem.journal.with_suffix(".evaluations"), id)
        if self.problem.template is not None:
            content = _fill(self.template, words).encode(errors="surrogateescape")
            (folder / self.problem.template.name).write_bytes(content)
        return [self.program, *(_fill(word, words) for word in self.problem.command[1:])], folder


def simulator_of(problem: ProblemFile) -> Simulator:
    with at(problem.path):
        if not problem.command:
            raise InputError('run needs a command, such as ["./simulate", "{x}"]')
        for output in problem.outputs:
            if output.pattern is None and output.file is None:
                raise InputError(f"output {show(output.name)}: run needs its pattern or its file")
        with at("command"):
            program = _find_program(problem.command[0], problem.path.parent.absolute())
            used = _placeholders(" ".join(problem.command[1:]), problem.names)
    template = ""
    if problem.template is not None:
        with at(problem.template):
            # The bytes of a code page pass through as they are.
            template = read_text(problem.template, MAX_TEMPLATE_MEGABYTES, "surrogateescape")
            used |= _placeholders(template, problem.names)
    unused = [name for name in problem.names if name not in used]
    return Simulator(problem, program, template, unused)


def _find_program(name: str, folder: Path) -> str:
    name = os.path.expanduser(_fill(name, {"problem_dir": str(folder)}))
    if found := shutil.which(folder / name if os.path.dirname(name) else name):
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


def _new_folder(parent: Path, id: int) -> Path:
    """Never an old one, whose output files could pass for those of this evaluation."""
    folders = (parent / (f"{id}-{count}" if count > 1 else str(id)) for count in itertools.count(1))
    folder = next(folder for folder in folders if not folder.exists())
    folder.mkdir(parents=True)
    return folder
