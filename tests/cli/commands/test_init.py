"""A newcomer's first study, from `init` to its report."""

import re
import shlex
from pathlib import Path

import pytest

from fle_asktell.cli.main import main
from tests.cli.support import ROOT, write


@pytest.mark.usefixtures("without_pictures")
def test_the_commands_that_init_suggests_work(cli, capsys):
    reply = cli("init", problem="new/my shelf")
    commands = [shlex.split(line)[1:] for line in reply.out.splitlines() if line.startswith(" ")]
    assert [words[0] for words in commands] == ["try", "run", "report"]
    assert [main(words) for words in commands] == [0, 0, 0]
    assert "Warning" not in capsys.readouterr().err
    page = Path("report.html").read_text(encoding="utf-8")
    assert "converged to a local minimum of 3.506" in page
    assert "The one worker was busy" in page


@pytest.mark.parametrize("name", ["problem.toml", "simulate.py", "problem.jsonl"])
def test_it_overwrites_nothing(name, capsys, monkeypatch):
    Path("taken").mkdir()
    monkeypatch.chdir("taken")
    write(name, "mine")
    assert main(["init"]) == 1
    assert f"{name} exists" in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [(name, "mine")]


def test_a_report_on_a_study_that_waits(cli):
    cli("ask")
    assert cli("report", "page.html").code == 0
    assert "waiting for the pending ids" in Path("page.html").read_text(encoding="utf-8")
    assert "must end in .html" in cli("report", "problem.jsonl").complaint


@pytest.mark.usefixtures("without_pictures")
def test_the_readme_s_study_is_the_one_that_init_suggests():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    init, run, report = (line.split()[1:] for line in re.findall("^fle-asktell .*", readme, re.M))
    assert main(init) == 0
    problem = Path(run[1])
    problem.write_text(problem.read_text().replace("= 300", "= 3"))
    assert (main(run), main(report), Path(report[-1]).exists()) == (0, 0, True)
