"""Durations, the time that a study may still take, and `max_time`."""

import re
from pathlib import Path

import pytest

from fle_asktell import InputError
from fle_asktell.problem.times import read_seconds, shown, time_left
from tests.cli.support import awk, edit, exported, write, write_problem


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        (90, 90),
        ("90", 90),
        ("8h", 28_800),
        ("1h 30min", 5400),
        ("1.5 days", 129_600),
        ("08:00:00", 28_800),
        ("1-00:00:30", 86_430),
        ("59:30", 3570),
        ("1-12", 129_600),
        ("1-12:30", 131_400),
    ],
)
def test_times_as_people_write_them(text, seconds):
    assert read_seconds(text) == seconds


@pytest.mark.parametrize("text", ["", "soon", "1:2:3:4", "0s", -1, "5ms", "2 months"])
def test_an_unclear_time_is_refused(text):
    with pytest.raises(InputError, match="is not a time"):
        read_seconds(text)


def test_the_time_left_is_in_rounds_of_the_workers():
    assert shown(time_left([3000, 4200], evaluations=9, workers=4)) == "3.0 h"
    assert time_left([], 9, 4) is None


def test_durations_are_exported(cli):
    write_problem("sleep 0.1; echo 1", "max_evaluations = 1")
    seconds = cli("run", "--json").json["seconds"]["0"]
    assert float(exported(cli)[0]["seconds"]) == seconds >= 0.1


def test_max_time_starts_nothing_that_would_not_finish(cli):
    write_problem(awk("print x"), "max_evaluations = 1")
    cli("run")
    text = Path("problem.jsonl").read_text()
    write("problem.jsonl", re.sub(r'"seconds": [\d.]+', '"seconds": 3600', text))
    edit("max_evaluations = 1", "max_evaluations = 4\nmax_time = '1h'")
    reply = cli("run")
    assert (reply.code, len(exported(cli))) == (0, 1)
    assert "no more evaluations fit into max_time" in reply.err
    assert "time left    up to 3.0 h" in reply.out
    assert "up to 60 min more" in cli("run", "--max-time", "2h").err
    assert len(exported(cli)) == 4


def test_a_program_that_outlasts_max_time_stays_pending(cli):
    write_problem("sleep 60")
    facts = cli("run", "--json", "--max-time", "0.5s").json
    assert (facts["nfev"], facts["pending"][0]["id"], facts["live"]) == (0, 0, False)
    assert "interrupted. The command run was stopped or killed" in cli("status").out
