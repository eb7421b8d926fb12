"""How long the command line's reports take on a short study and on a long one."""

import contextlib
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from scipy.optimize import rosen

import fle_asktell as fle
from fle_asktell.cli.commands.study import open_study
from fle_asktell.cli.problem_file.contents import read_problem_file

from .reporting.tables import Row

_SHORT, _LONG = 100, 3_000
_PROBLEM = "restarts = 100\nseed = 0\n" + "".join(
    f"variables.x{index} = {{ start = -1, lower = -2, upper = 2 }}\n" for index in range(10)
)


def rows() -> list[Row]:
    short, long = _seconds(_SHORT), _seconds(_LONG)
    return [
        {
            "measure": name,
            f"{_SHORT} evaluations, s": f"{short[name]:.2f}",
            f"{_LONG:,} evaluations, s": f"{long[name]:.2f}",
            "ratio": f"{long[name] / short[name]:.2f}",
        }
        for name in short
    ]


def _seconds(count: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("problem.toml").write_text(_PROBLEM)
        with open_study(read_problem_file(Path("problem.toml")), wait=0) as study:
            fle.run(study.optimizer, rosen, callback=lambda result: result.nfev >= count)
            id = study.optimizer.ask(1)[0].id
        shutil.copy("problem.jsonl", "kept")
        calls = {"status": [], "export": [], "tell": [str(id), "1"]}
        return {name: min(_call(name, words) for _ in range(3)) for name, words in calls.items()}


def _call(name: str, words: list[str]) -> float:
    shutil.copy("kept", "problem.jsonl")
    began, command = time.monotonic(), [sys.executable, "-m", "fle_asktell", name, "problem.toml"]
    subprocess.run([*command, *words], stdout=subprocess.DEVNULL, check=True)
    return time.monotonic() - began
