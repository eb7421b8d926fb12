"""The manual's samples, and the command called in this process."""

import csv
import io
import json
import os
import re
import subprocess
from pathlib import Path
from types import SimpleNamespace

from attrs import frozen

from fle_asktell import InputError
from fle_asktell.cli.main import main
from fle_asktell.cli.problem_file.rules import Rule
from fle_asktell.cli.program.reading import Output

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples/external_program"
PAGE = "".join(
    (ROOT / "docs" / name).read_text(encoding="utf-8")
    for name in (
        "how-to/external-program.md",
        "reference/command-line.md",
        "reference/problem-file.md",
    )
)
ONE_VARIABLE = "\n[variables]\nx = { start = 1, lower = -5, upper = 5 }\n"


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```$", PAGE, re.DOTALL | re.MULTILINE)


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")


def write_program(name, script):
    write(name, f"#!/bin/sh\n{script}\n")
    Path(name).chmod(0o755)


def write_problem(script, settings=""):
    """A problem in x, whose simulator gets x and the id."""
    write_program("simulate", script)
    write("problem.toml", 'command = ["./simulate", "{x}", "{id}"]\n' + settings + ONE_VARIABLE)


def awk(program):
    """A line of a script, which knows the first argument as x."""
    return f"LC_ALL=C awk -v x=$1 'BEGIN {{ OFMT = \"%.17g\"; {program} }}'"


def edit(old, new):
    text = Path("problem.toml").read_text(encoding="utf-8")
    assert old in text
    write("problem.toml", text.replace(old, new))


def exported(cli):
    return list(csv.DictReader(io.StringIO(cli("export").out)))


@frozen
class Reply:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def complaint(self):
        assert (self.code, self.out) == (1, "")
        (line,) = self.err.splitlines()
        return line


def call(capsys, command, *words, problem="problem.toml"):
    code = main([command, problem, *map(str, words)])
    return Reply(code, *capsys.readouterr())


def run_script(script, capsys, monkeypatch):
    """Run a shell script, whose `fle-asktell` passes each call to this process through a pipe.

    Starting Python for each would take twenty times as long as the commands themselves.
    """
    for pipe in ("call", "code"):
        os.mkfifo(pipe)
    relay = 'echo "$@" > call; code=$(cat code); cat out; cat err >&2; exit $code'
    write_program("fle-asktell", relay)
    monkeypatch.setenv("PATH", str(Path.cwd()), prepend=os.pathsep)
    line = ["sh", "-c", f"sh {script} > stdout 2> stderr; code=$?; echo > call; exit $code"]
    with subprocess.Popen(line) as shell:
        try:
            while words := Path("call").read_text().split():
                reply = call(capsys, words[0], *words[2:], problem=words[1])
                for name in ("out", "err", "code"):
                    write(name, str(getattr(reply, name)))
        except BaseException:
            shell.kill()
            raise
    return Reply(shell.returncode, Path("stdout").read_text(), Path("stderr").read_text())


def read_value(text, finder, reduce=None, unit=None):
    """The number that this rule reads, as a run reads it."""
    rule = Rule(finder, None, reduce, unit, {})
    problem = SimpleNamespace(rule=rule, rules={"value": rule}, outputs=[], settings={})
    problem.fail_if = problem.require = []
    outcome = Output(problem, Path(), text, "").outcome({})
    if outcome.reason:
        raise InputError(outcome.reason)
    return outcome.numbers[0]
