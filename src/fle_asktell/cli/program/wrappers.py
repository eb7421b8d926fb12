"""What the text of a user's script shows: where it works, and which files it uses."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

WORD = re.compile(r"""[^\s"'=,;:()<>|&@]+""")

_SCRIPTS = {".py", ".sh", ".bash", ".ps1", ".r", ".jl", ".m", ".pl", ".rb", ".js", ".lua", ".jar"}
_BEGINNINGS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe")  # Of a script, and of compiled programs.
_OWN_PLACE = r"(?:\$\{?0|BASH_SOURCE|__file__)"
_GOES_HOME = re.compile(  # At once, or by way of a variable.
    rf"^\s*(?:cd|pushd)\b.*{_OWN_PLACE}|chdir\(.*{_OWN_PLACE}"
    rf"|^\s*(\w+) *=.*{_OWN_PLACE}(?s:.*)"
    r"""(?:^\s*(?:cd|pushd) "?\$\{?|chdir\()\1\b[}")]*\s*(?:$|[;|&])""",
    re.MULTILINE,
)
_APPENDS = re.compile(r""">>|\blogging\b|\.log\b|append *=|["']a[bt+]?["']""")
_IMPORT = re.compile(r"^[ \t]*(?:from|import) +([\w., ]+)", re.MULTILINE)
_PATH_LIKE = re.compile(r"[^\W\d]\w*\.\w|\*\.\w|\w/|/\w")
_MAX_WORDS = 10_000  # A mesh in a template must not cost a look at the disk for each word.
_READ = 100_000  # Bytes of a script.


def is_program(path: Path) -> bool:
    return os.path.isfile(path) and (
        path.suffix.lower() in _SCRIPTS or _head(path).startswith(_BEGINNINGS)
    )


def goes_home(script: Path) -> bool:
    """Whether it changes to the folder that it lies in, where all evaluations would meet."""
    return _GOES_HOME.search(text_of(script)) is not None


def helpers_of(scripts: Iterable[Path]) -> list[Path]:
    """The modules and programs beside these that they use, at any depth."""
    seen = list(scripts)
    count = len(seen)
    for script in seen:
        text, folder = text_of(script), script.parent
        names = re.findall(r"\w+", " ".join(_IMPORT.findall(text)))
        modules = [path for name in names for path in module_in(name, folder)]
        programs = filter(is_program, (folder / Path(word).name for word in paths_in(text)))
        seen += (path for path in dict.fromkeys([*modules, *programs]) if path not in seen)
    return seen[count:]


def module_in(name: str, folder: Path) -> list[Path]:
    if os.path.isfile(folder / name / "__init__.py"):
        return [folder / name]
    return [path] if os.path.isfile(path := folder / f"{name}.py") else []


def files_beside(script: Path) -> list[Path]:
    """Those that it may write in its own folder, other than by appending to a log."""
    lines = text.split("\n") if re.search(_OWN_PLACE, text := text_of(script)) else []
    logs = set(re.findall(r"\w+", " ".join(filter(_APPENDS.search, lines))))
    own = (line for line in lines if not _APPENDS.search(line))
    words = paths_in(" ".join(line for line in own if line.partition("=")[0].strip() not in logs))
    return [script.parent / Path(word).name for word in words]


def paths_in(text: str) -> list[str]:
    """The words that look like the path of a file."""
    return sorted(filter(_PATH_LIKE.search, set(WORD.findall(text))))[:_MAX_WORDS]


def text_of(script: Path) -> str:
    """Empty for a compiled program."""
    return "" if b"\0" in (head := _head(script)) else head.decode(errors="replace")


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_READ)
    except OSError:
        return b""
