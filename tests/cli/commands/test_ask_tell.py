"""A loop that the caller owns."""

import csv
import io
import re
import sys
from pathlib import Path

import pytest

from fle_asktell.problem.notation import parse_number
from tests.cli.support import ONE_VARIABLE, PAGE, write


def test_exit_codes_tell_waiting_from_finished(cli):
    write("problem.toml", "max_evaluations = 1" + ONE_VARIABLE)
    assert "no run" in cli("tell", 0, 1).complaint
    assert "no run" in cli("status").complaint
    first = cli("ask")
    assert (first.code, first.out) == (0, "0 1.0\n")
    assert cli("ask").code == 3
    assert cli("status", "--json").json["pending"] == [{"id": 0, "x": {"x": 1}}]
    assert cli("tell", 0, 2).code == 0
    last = cli("ask", "--json")
    assert (last.code, last.json) == (4, [])


@pytest.mark.parametrize(
    ("word", "value"),
    [("-1e-5", -1e-5), ("-1.0D+02", -100), ("0.25-101", 2.5e-102), ("nan", None), ("-inf", None)],
)
def test_values_as_arguments(cli, word, value):
    cli("ask")
    assert cli("tell", 0, word).code == 0
    found = cli("status", "--json").json
    assert (found["fun"], found["nfev"]) == (value, 1)
    assert [key for key in found if f"`{key}`" not in PAGE] == []


@pytest.mark.parametrize("word", ["", "1,5", "1_0", "1 2", "2024-101", "********"])
def test_a_value_is_not_guessed(cli, word):
    assert parse_number(word) is None
    with pytest.raises(SystemExit, match="2"):
        cli("tell", 0, word)


def test_a_wrong_tell_is_explained_with_the_user_s_sign(cli):
    write("problem.toml", "maximize = true" + ONE_VARIABLE)
    cli("ask")
    assert cli("tell", 0, 2).code == cli("tell", 0, 2).code == 0
    assert "the value 2.0, not 3.0" in cli("tell", 0, 3).complaint
    assert "not been handed out" in cli("tell", 9, 3).complaint
    write("problem.toml", ONE_VARIABLE)
    assert "maximize: true -> false" in cli("ask").complaint


def test_a_reason_stays_text_in_a_spreadsheet(cli):
    cli("ask")
    cli("tell", 0, "nan", "--reason", ' =SUM(1,\n"2")')
    (row,) = csv.DictReader(io.StringIO(cli("export").out))
    assert (row["ethanol"], row["value"], row["reason"]) == ("0.3", "", '\'=SUM(1, "2")')


def test_plot_names_what_it_lacks(cli, monkeypatch):
    cli("ask")
    assert "must end in" in cli("plot", "problem.toml").complaint
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert re.search(r"pip install.*plot", cli("plot", "run.png").complaint)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.3, lower = 0 }", "0.3, lower = -1 }", "lower of methane: 0.0 -> -1.0"),
        ("0.3, lower = 0 }", "0.2, lower = 0 }", "start of methane: 0.3 -> 0.2"),
        ("methane <= 1", "methane <= 2", "constraint added: ethanol + methane <= 2"),
        ("methane", "gas", "the name of variable 2: methane -> gas"),
    ],
)
def test_a_changed_file_is_described_in_its_own_names(cli, old, new, words):
    cli("ask")
    write("problem.toml", Path("problem.toml").read_text().replace(old, new))
    assert words in cli("ask").complaint


def test_a_path_that_looks_like_a_library_term_is_left_alone(cli):
    write("problem.toml", 'journal = "metadata.jsonl"' + ONE_VARIABLE)
    cli("ask")
    write("problem.toml", 'journal = "metadata.jsonl"\nmaximize = true' + ONE_VARIABLE)
    assert "differs from its journal metadata.jsonl: maximize" in cli("ask").complaint
