"""Write a small study that runs at once, for a newcomer to edit."""

import json
import shutil
import sys
from importlib import resources
from pathlib import Path

from fle_asktell.errors import InputError

PROBLEM = "problem.toml"
_FILES = (PROBLEM, "simulate.py")


def write_starter(folder: Path) -> list[Path]:
    """Write the starter, unless one of its files is there, or a journal that it would resume."""
    for name in (*_FILES, "problem.jsonl"):
        if (path := folder / name).exists() or path.is_symlink():
            raise InputError(f"{path} exists, and init overwrites nothing. Name a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    python = "python3" if shutil.which("python3") and sys.platform != "win32" else sys.executable
    for name in _FILES:
        text = resources.files("fle_asktell.cli").joinpath("starter", name).read_text("utf-8")
        with (folder / name).open("x", encoding="utf-8") as file:
            file.write(text.replace('"python3"', json.dumps(python, ensure_ascii=False)))
    return [folder / name for name in _FILES]
