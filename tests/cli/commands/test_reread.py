"""A program that changes in mid-study is noticed, and the kept folders can be read again."""

import re
from pathlib import Path

import pytest

from tests.cli.support import awk, edit, exported, write, write_problem

SCRIPT = "echo $2 >> ../../calls\n" + awk('print "cost =", (x - 3)^2; print "stress =", 10 * x')


@pytest.fixture
def study(cli):
    write("deck.in", "mesh 1")
    write_problem(SCRIPT, "seed = 0\nmax_evaluations = 4\nlabel = 'cost'\ntemplate = 'deck.in'")
    cli("run")
    edit("max_evaluations = 4", "max_evaluations = 6")


def calls():
    return len(Path("calls").read_text().split())


@pytest.mark.parametrize(
    ("change", "news", "advice"),
    [
        (lambda: write("deck.in", "mesh 2"), "A template", "a new journal"),
        (lambda: edit('"{id}"', '"{id}", "--fine"'), "The command", "a new journal"),
        (lambda: edit("'cost'", "'stress'"), "The rules for reading", "reread"),
    ],
)
def test_a_change_is_named_with_its_id_and_its_remedy(cli, study, change, news, advice):
    assert cli("status", "--json").json["changes"] == []
    change()
    for reply in (cli("check"), cli("status"), cli("run"), cli("check"), cli("status")):
        (line,) = re.findall(".*from id.*", reply.err or reply.out)
        assert all(words in line for words in (news, "from id 4 on", advice))


def test_a_mended_label_costs_no_evaluation(cli, study):
    edit("'cost'", "'stress'")
    assert "Read 4 folders, and 4 evaluations have changed" in cli("reread").out
    rows = exported(cli)
    assert [float(row["value"]) for row in rows] == [10 * float(row["x"]) for row in rows]
    assert (calls(), cli("status", "--json").json["changes"]) == (4, [])
    assert "0 evaluations have changed" in cli("reread").out


def test_a_new_limit_costs_no_evaluation(cli, study):
    edit(
        "max_evaluations = 6", "max_evaluations = 99\noutputs.s = { label = 'stress', upper = 20 }"
    )
    assert "amend" in cli("reread").complaint
    assert "reread" in cli("amend").out
    cli("reread")
    assert calls() == 4
    assert all(float(row["s"]) == 10 * float(row["x"]) for row in exported(cli))
    facts = cli("run", "--json").json
    assert (facts["success"], facts["nfev"]) == (True, calls())
    assert facts["x"]["x"] == pytest.approx(2, abs=1e-4)


def test_a_rule_that_reads_nothing_changes_nothing(cli, study):
    before = Path("problem.jsonl").read_bytes()
    edit("'cost'", "'price'")
    assert "no folder gives a value" in cli("reread").complaint
    assert Path("problem.jsonl").read_bytes() == before


def test_corrections_crashes_and_lost_folders_stay_as_they_are(cli):
    write_problem(SCRIPT + "\n[ $2 != 1 ]", "max_evaluations = 4\nlabel = 'cost'\ncopy = 'loop.sh'")
    cli("run")
    cli("tell", 2, 77, "--replace")
    Path("problem.evaluations/3").rename("elsewhere")
    before = [row["value"] for row in exported(cli)]
    edit("'cost'", "'stress'")
    assert "corrected by hand: 2 3" in cli("reread").out
    assert [row["value"] for row in exported(cli)] == ["10.0", "", "77.0", before[3]]
