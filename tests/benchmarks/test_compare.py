"""The comparison marks a real change, and not the scatter."""

import attrs
import numpy as np

from .compare import differences, runs
from .compare.runs import Job, Measures


def drawn(seed, factor=1.0, unsolved=0):
    """Sixty runs whose counts scatter by 30%."""
    counts = factor * 1000 * np.random.default_rng(seed).lognormal(0, 0.3, 60)
    return {
        Job("smooth", str(row), 0): Measures(row >= unsolved, True, False, False, int(count), 50)
        for row, count in enumerate(counts)
    }


def row_of(before, now):
    return next(differences.rows(before, now))


def test_other_seeds_are_seldom_marked():
    marks = [row_of(drawn(0), drawn(seed))["whole run"][-1] for seed in range(1, 51)]
    assert marks.count(" ") >= 46


def test_a_change_in_the_counts_is_marked_with_its_direction():
    assert row_of(drawn(0), drawn(1, factor=1.3))["whole run"].endswith("!")
    assert row_of(drawn(0), drawn(1, factor=0.7))["whole run"].endswith("*")
    assert row_of(drawn(0), drawn(0))["whole run"] == "1.00 "


def test_many_lost_problems_are_marked_and_two_are_not():
    assert row_of(drawn(0), drawn(0, unsolved=9))["solved"] == "-15.0!"
    assert row_of(drawn(0), drawn(0, unsolved=2))["solved"] == "-3.3 "


def test_more_false_successes_are_a_change_for_the_worse():
    worse = {job: attrs.evolve(each, false=True) for job, each in drawn(0).items()}
    assert row_of(drawn(0), worse)["false"] == "0 to 60!"
    assert row_of(worse, drawn(0))["false"] == "60 to 0*"


def test_a_baseline_is_read_as_it_was_written(tmp_path):
    found = {job: runs.measure(job) for job in [Job("minimax", "MAD1", 0), Job("mixes", "3", 0)]}
    runs.write(tmp_path / "baseline.csv", found)
    assert runs.read(tmp_path / "baseline.csv") == found
    assert all(each.solved and each.evaluations for each in found.values())
