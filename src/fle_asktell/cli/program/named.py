"""The files that a command names, which it must still find from an evaluation's own folder."""

import glob
import os
import re
from collections.abc import Iterator
from pathlib import Path

from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.problem_file.placeholders import as_wildcards
from fle_asktell.cli.program.wrappers import WORD, helpers_of, is_program, module_in

_WRITTEN = re.compile(rf"""(?:>|(?<!\S)(?:-o|--?(?:out|log)[\w-]*)[= ])\s*["']?({WORD.pattern})""")


def named_files(problem: ProblemFile) -> dict[str, Path]:
    """By the relative paths in its arguments that lead somewhere from the problem's folder.

    A placeholder in a path stands for any text. What the command plainly writes is left out, since
    an old result could pass for a new one.
    """
    names = {*problem.names, *problem.derived}
    arguments = [as_wildcards(each, names) for each in problem.command[1:]]
    texts = [text for variable in problem.variables for text in variable.texts]
    words = dict.fromkeys([*arguments, *WORD.findall(" ".join(arguments)), *texts])
    written = set(_WRITTEN.findall(" ".join(arguments)))
    paths = (path for word in words if word not in written for path in matches(word, problem.home))
    return {path: problem.home / path for path in paths if _may_be_input(path, problem)}


def named_modules(problem: ProblemFile) -> list[Path]:
    """Those of `python -m`, which looks for them in the working folder."""
    names = re.findall(r"(?<!\S)-m (\w+)", " ".join(problem.command))
    found = [path for name in names for path in module_in(name, problem.home)]
    return [*found, *helpers_of(found)]


def written_folders(problem: ProblemFile) -> list[Path]:
    """Those that the command writes into, and that it has found in the problem's folder."""
    paths = map(Path, _WRITTEN.findall(" ".join(problem.command[1:])))
    inside = (path for path in paths if not path.is_absolute() and ".." not in path.parts)
    return [to for path in inside for to in (path, path.parent) if os.path.isdir(problem.home / to)]


def shared_files(problem: ProblemFile) -> dict[str, Path]:
    """The files, other than programs, that the command names by {problem_dir}."""
    found = _by_problem_dir(problem).items()
    return {name: path for name, path in found if os.path.isfile(path) and not is_program(path)}


def scripts_at_home(problem: ProblemFile) -> dict[str, Path]:
    """The programs that the command names by a path from the problem's folder."""
    program = problem.command[0]
    is_relative = os.path.dirname(program) and not os.path.isabs(program)
    found = _by_problem_dir(problem) | ({program: problem.home / program} if is_relative else {})
    return {word: path for word, path in found.items() if is_program(path)}


def _by_problem_dir(problem: ProblemFile) -> dict[str, Path]:
    words = re.findall(rf"\{{problem_dir\}}/({WORD.pattern})", " ".join(problem.command))
    return {word: problem.home / word for word in words}


def matches(word: str, home: Path) -> Iterator[str]:
    if os.path.isabs(word) or not re.search(r"\w", word):
        return
    if os.path.exists(home / word):
        yield word
    elif "*" in word and re.search(r"[./]", word):
        yield from sorted(glob.glob(word, root_dir=home))


def _may_be_input(word: str, problem: ProblemFile) -> bool:
    """A path such as ../../mesh is left as it is, if it leads somewhere from the folder too."""
    path, folders = (problem.home / word).resolve(), problem.evaluations.resolve()
    is_ours = folders.is_relative_to(path) or path.is_relative_to(folders)
    is_ours |= path.name.startswith(problem.journal.name) and path.parent == folders.parent
    is_found = ".." in Path(word).parts and os.path.exists(os.path.normpath(folders / "id" / word))
    return (path.is_file() or path.is_dir()) and not (is_ours or is_found)
