"""The files that a command names, which it must still find from an evaluation's own folder."""

import glob
import os
import re
from collections.abc import Iterator
from pathlib import Path

from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.problem_file.placeholders import as_wildcards

WORD = re.compile(r"""[^\s"'=,;:()<>|&@]+""")

_WRITTEN = re.compile(rf"""(?:>|(?<!\S)(?:-o|--?(?:out|log)[\w-]*)[= ])\s*["']?({WORD.pattern})""")
_SCRIPTS = {".py", ".sh", ".bash", ".ps1", ".r", ".jl", ".m", ".pl", ".rb", ".js", ".lua", ".jar"}
_BEGINNINGS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe")  # Of a script, and of compiled programs.
_GOES_HOME = re.compile(
    r"^\s*(?:cd|pushd)\b.*(?:\$\{?0|BASH_SOURCE)|chdir\(.*__file__", re.MULTILINE
)
_READ = 100_000  # Bytes of a script.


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
    paths = (path for word in words if word not in written for path in _matches(word, problem.home))
    return {path: problem.home / path for path in paths if _may_be_input(path, problem)}


def scripts_at_home(problem: ProblemFile) -> dict[str, Path]:
    """The programs that the command names by a path from the problem's folder."""
    program, *arguments = problem.command
    words = [program] * bool(os.path.dirname(program) and not os.path.isabs(program))
    words += re.findall(rf"\{{problem_dir\}}/{WORD.pattern}", " ".join(arguments))
    paths = (word.removeprefix("{problem_dir}/") for word in words)
    return {path: problem.home / path for path in paths if is_program(problem.home / path)}


def is_program(path: Path) -> bool:
    return path.is_file() and (
        path.suffix.lower() in _SCRIPTS or _head(path).startswith(_BEGINNINGS)
    )


def goes_home(script: Path) -> bool:
    """Whether it changes to the folder that it lies in, where all evaluations would meet."""
    return _GOES_HOME.search(text_of(script)) is not None


def text_of(script: Path) -> str:
    """Empty for a compiled program."""
    return "" if b"\0" in (head := _head(script)) else head.decode(errors="replace")


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_READ)
    except OSError:
        return b""


def _matches(word: str, home: Path) -> Iterator[str]:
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
