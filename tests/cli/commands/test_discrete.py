"""Steps, lists and choices in a problem file, and in all that the commands print and read."""

import shlex

import pytest

from tests.cli.support import edit, exported, write, write_program

PROBLEM = """command = ["./simulate", "{n}", "{d}", "{metal}"]
seed = 0
[variables]
n = { lower = 1, upper = 20, step = 1 }
d = { values = [0.5, 2, 4] }
metal = { start = "cast iron", values = ["cast iron", "alu", "-"] }
"""
BEST = {"n": 7, "d": 2, "metal": "alu"}


@pytest.fixture(autouse=True)
def study(example_folder):
    """The shell's arithmetic fails on 7.0."""
    write("problem.toml", PROBLEM)
    write_program(
        "simulate",
        "cost=$(( ($1 - 7) * ($1 - 7) )); [ $2 = 2 ] || cost=$((cost + 3))\n"
        '[ "$3" = alu ] && echo $cost || echo $((cost + 1))',
    )


def test_the_program_gets_whole_numbers_and_texts(cli):
    facts = cli("run", "--json").json
    assert (facts["x"], facts["success"], facts["failed"]) == (BEST, True, 0)
    (best,) = (row for row in exported(cli) if row["best"])
    assert [best[name] for name in BEST] == ["7", "2", "alu"]
    assert cli("plot", "run.png", "--variables").code == 0


def test_ask_quotes_a_text_with_a_space(cli):
    assert shlex.split(cli("ask").out) == ["0", "10", "2", "cast iron"]


def test_an_export_is_read_back_as_history(cli):
    count = cli("run", "--json").json["nfev"]
    write("earlier.csv", text := cli("export").out)
    assert "'-" in text
    edit("seed = 0", 'history = "earlier.csv"\njournal = "new.jsonl"')
    assert f"{count} used, 0 infeasible" in cli("check").out
    write("earlier.csv", "n,d,metal,value\n7,2,allu,1")
    assert "0 used, 0 infeasible, 1 with a text that is not listed: 'allu'" in cli("check").out
    write("earlier.csv", "n,d,metal,value\n7,2,,1")
    assert "line 2, column metal: the text of the choice is missing" in cli("check").complaint


def test_the_values_of_a_text_that_is_gone_stay_under_that_text(cli):
    cli("run")
    before = exported(cli)
    edit('["cast iron", "alu", "-"]', '["brass", "cast iron"]')
    assert "cannot be the best" in cli("amend").out
    assert cli("run", "--json").json["x"]["metal"] != "alu"
    after = exported(cli)
    assert [row | {"best": ""} for row in before] == [
        row | {"best": ""} for row in after[: len(before)]
    ]
    assert cli("plot", "run.png", "--variables").code == 0

    write("earlier.csv", cli("export").out)
    edit("seed = 0", 'history = "earlier.csv"\njournal = "new.jsonl"')
    assert cli("run", "--json").json["x"]["metal"] != "alu"
    assert [row["metal"] for row in exported(cli)[: len(after)]] == [row["metal"] for row in after]
    edit('"brass"', '"alu"')
    assert "history has changed" not in cli("amend").out
    assert cli("status", "--json").json["x"] == BEST


def test_another_step_is_an_amendment(cli):
    cli("run")
    edit("step = 1", "step = 4")
    assert "discrete of n" in cli("run").complaint
    assert "discrete of n: 1.0 -> 4.0" in cli("amend").out
    assert cli("run", "--json").json["x"] == BEST | {"n": 8}
