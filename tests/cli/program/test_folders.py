"""What an evaluation's folder gets, and what it keeps."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from fle_asktell.cli.program import simulator
from tests.cli.support import edit, exported, write, write_problem

ONCE = "max_evaluations = 1\n"


def test_the_evidence_is_kept_and_can_be_found(cli):
    write_problem("echo from $1 >&2; echo $1", "max_evaluations = 3")
    Path("problem.evaluations/0").mkdir(parents=True)
    facts, rows = cli("run", "--json").json, exported(cli)
    assert rows[0]["folder"] == facts["folders"]["0"] == "problem.evaluations/0-2"
    assert [row["id"] for row in rows if row["best"]] == [str(facts["id"])]
    assert Path(facts["folder"], "fle-asktell.stdout").read_text() == f"{facts['fun']}\n"
    assert Path(facts["folder"], "fle-asktell.stderr").read_text() == f"from {facts['fun']}\n"
    assert f"its folder   {facts['folder']}" in cli("status").out


def test_a_variable_may_be_called_folder(cli):
    write("problem.toml", "variables.Folder.start = 1\nvariables.best.start = 2")
    cli("ask")
    cli("tell", 0, 3)
    (row,) = exported(cli)
    assert (row["Folder"], row["best"], row["best (study)"]) == ("1.0", "2.0", "yes")


def test_templates_support_files_an_output_file_and_exit_codes(cli):
    Path("case/system").mkdir(parents=True)
    files = {"case/system/a": "{x}", "case/out": "99", "b.in": "{id}", "1.tab": "2", "mesh": "3"}
    for name, text in files.items():
        write(name, text)
    write_problem(
        "[ -L mesh -a ! -e case/out ] && cat b.in 1.tab mesh case/system/a > case/out; exit 4",
        ONCE
        + """template = ["case/system/a", "b.in"]
        copy = ["case", "*.tab"]
        link = "mesh"
        output_file = "case/out"
        exit_codes = [4]""",
    )
    reply = cli("run", "--json", "--quiet")
    assert (reply.json["fun"], reply.err) == (231, "")
    assert Path("case/system/a").read_text() == "{x}"


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ("copy = 'mesh'", "there is no mesh"),
        ("copy = '.'", "holds the evaluations' folders"),
        ("copy = 'simulate'\nlink = 'simulate'", "would both be simulate"),
        ("link = 'simulate'\noutput_file = 'simulate'", "would share"),
        ("exit_codes = 1", "a list of exit codes"),
    ],
)
def test_wrong_furniture(cli, settings, complaint):
    write_problem("echo 1", settings)
    assert complaint in cli("check").complaint


def test_check_notices_a_path_that_is_left_behind(cli):
    for name in ("mesh.dat", "models.lib"):
        write(name, "")
    write("deck.in", '.include "models.lib"\nR1 {x:.8g} simulate')
    write_problem("echo 1", "template = 'deck.in'")
    edit('"{id}"', '"deck.in", "--mesh=mesh.dat"')
    assert [line.split()[1] for line in cli("check").err.splitlines()] == ["mesh.dat", "models.lib"]
    edit("template", "link = ['m*.*']\ntemplate")
    assert cli("check").err == ""


def test_on_windows_a_program_is_found_without_its_ending(cli, monkeypatch):
    write_problem("echo 1")
    Path("simulate").rename("simulate.EXE")
    monkeypatch.setattr(simulator, "sys", SimpleNamespace(platform="win32"))
    assert cli("try").code == 0
