"""The files that a command names, which it must still find from an evaluation's own folder."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.problem_file.placeholders import as_wildcards

WORD = re.compile(r"""[^\s"'=,;:()<>|&@]+""")

_WRITTEN = re.compile(rf"""(?:>|(?<!\S)(?:-o|--?(?:out|log)[\w-]*)[= ])\s*["']?({WORD.pattern})""")
_SCRIPTS = {".py", ".sh", ".bash", ".ps1", ".r", ".jl", ".m", ".pl", ".rb", ".js", ".lua", ".jar"}
_BEGINNINGS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe")  # Of a script, and of compiled programs.
_OWN_PLACE = r"(?:\$\{?0|BASH_SOURCE|__file__)"
_GOES_HOME = re.compile(  # At once, or by way of a variable.
    rf"^\s*(?:cd|pushd)\b.*{_OWN_PLACE}|chdir\(.*{_OWN_PLACE}"
    rf"|^\s*(\w+) *=.*{_OWN_PLACE}(?s:.*)"
    r"""(?:^\s*(?:cd|pushd) "?\$\{?|chdir\()\1\b[}")]*\s*(?:$|[;|&])""",
    re.MULTILINE,
)
_APPENDS = re.compile(r""">>|append|["']a[bt+]?["']""")
_IMPORT = re.compile(r"^[ \t]*(?:from|import) +([\w., ]+)", re.MULTILINE)
_PATH_LIKE = re.compile(r"[^\W\d]\w*\.\w|\*\.\w|\w/|/\w")
_MAX_WORDS = 10_000  # A mesh in a template must not cost a look at the disk for each word.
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
    paths = (path for word in words if word not in written for path in matches(word, problem.home))
    return {path: problem.home / path for path in paths if _may_be_input(path, problem)}


def named_modules(problem: ProblemFile) -> list[Path]:
    """Those of `python -m`, which looks for them in the working folder."""
    names = re.findall(r"(?<!\S)-m (\w+)", " ".join(problem.command))
    found = [path for name in names for path in _module(name, problem.home)]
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


def helpers_of(scripts: Iterable[Path]) -> list[Path]:
    """The modules and programs beside these that they use, at any depth."""
    seen = list(scripts)
    count = len(seen)
    for script in seen:
        text, folder = text_of(script), script.parent
        names = re.findall(r"\w+", " ".join(_IMPORT.findall(text)))
        modules = [path for name in names for path in _module(name, folder)]
        programs = filter(is_program, (folder / Path(word).name for word in paths_in(text)))
        seen += (path for path in dict.fromkeys([*modules, *programs]) if path not in seen)
    return seen[count:]


def files_beside(script: Path) -> list[Path]:
    """Those that it may write in its own folder, other than by appending to a log."""
    lines = text.split("\n") if re.search(_OWN_PLACE, text := text_of(script)) else []
    words = paths_in(" ".join(line for line in lines if not _APPENDS.search(line)))
    return [script.parent / Path(word).name for word in words]


def paths_in(text: str) -> list[str]:
    """The words that look like the path of a file."""
    return sorted(filter(_PATH_LIKE.search, set(WORD.findall(text))))[:_MAX_WORDS]


def is_program(path: Path) -> bool:
    return os.path.isfile(path) and (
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


def _module(name: str, folder: Path) -> list[Path]:
    if os.path.isfile(folder / name / "__init__.py"):
        return [folder / name]
    return [path] if os.path.isfile(path := folder / f"{name}.py") else []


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
