"""The files that `report` and `plot` write, and what else a study shows."""

import subprocess
from pathlib import Path

import pytest

import fle_asktell as fle
from tests.cli.support import PAGE, write, write_problem

KEY = "LICENCE-XYZZY"

pytestmark = pytest.mark.usefixtures("without_pictures")


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (f"echo {KEY} >&2; exit 3", "exit code 3"),
        (f"echo {KEY}", "a number could not be read"),
        (f"echo {KEY} refused", "a text of fail_if"),
    ],
)
def test_the_page_quotes_the_program_only_if_asked(cli, script, cause):
    write_problem(script, "max_evaluations = 2\nfail_if = 'refused'")
    cli("run")
    cli("tell", 1, "nan", "--replace", "--reason", "the node went down")
    cli("report", "run.html")
    page = Path("run.html").read_text(encoding="utf-8")
    assert (KEY in page, cause in page, "the node went down" in page) == (False, True, True)
    cli("report", "run.html", "--program-output")
    assert KEY in Path("run.html").read_text(encoding="utf-8")


def test_nor_does_the_library_s_page():
    def fail(x):
        raise subprocess.CalledProcessError(3, "solver", stderr=KEY)

    result = fle.minimize(fail, [1.0], max_evaluations=2, catch=subprocess.CalledProcessError)
    for is_asked in (False, True):
        fle.report(result, "run.html", program_output=is_asked)
        page = Path("run.html").read_text(encoding="utf-8")
        assert (KEY in page, "exit status 3" in page) == (is_asked, True)


def test_a_picture_that_cannot_be_drawn_gets_one_line_and_harms_no_file(cli, monkeypatch):
    cli("ask")
    cli("tell", 0, 1)
    write("run.pgf", "an earlier picture")
    monkeypatch.setenv("PATH", "")  # So that there is no TeX.
    assert "run.pgf: cannot draw it" in cli("plot", "run.pgf").complaint
    assert Path("run.pgf").read_text() == "an earlier picture"


def test_nor_does_a_note_on_a_changed_unit(cli):
    write_problem(f"[ $2 = 0 ] && echo v = 9 s || echo v = 3 {KEY}", "label = 'v'")
    assert KEY in cli("run").err
    cli("report", "run.html")
    page = Path("run.html").read_text(encoding="utf-8")
    assert (KEY in page, "cannot be compared" in page) == (False, True)


def test_the_json_has_no_key_that_the_manual_lacks(cli):
    cli("ask")
    cli("tell", 0, 1)
    assert [key for key in cli("status", "--json").json if f"`{key}`" not in PAGE] == []


def test_a_study_s_columns_bear_the_names_of_its_variables(cli):
    write_problem("echo 1", "max_evaluations = 1")
    cli("run")
    with fle.Optimizer.resume("problem.jsonl") as optimizer:
        assert optimizer.result.history.columns()["x"].tolist() == [1]
