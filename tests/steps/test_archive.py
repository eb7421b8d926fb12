"""How a descent rates the evaluations that it has been shown."""

import math

import numpy as np
import pytest

from fle_asktell import Purpose
from fle_asktell.models.merit import Merit, Reading
from fle_asktell.problem.limits import Ranges
from fle_asktell.steps.archive import Archive
from fle_asktell.steps.protocol import Point

AT_MOST_0 = Ranges(np.array([-np.inf]), np.zeros(1), np.array([0.1]))


def plain(*values, purpose=Purpose.POLL, **settings):
    archive = Archive(1, Merit(), **settings)
    for row, value in enumerate(values):
        archive.add(Point(np.array([float(row)]), value, id=10 + row), purpose)
    return archive


def limited(*pairs, weight=1.0):
    """Each pair is an objective and the output, which must be at most 0."""
    archive = Archive(1, Merit(None, AT_MOST_0, np.array([weight])))
    for row, (objective, output) in enumerate(pairs):
        parts = None if math.isnan(objective) else np.array([objective])
        reading = Reading(objective, parts, np.array([float(output)]))
        archive.add(
            archive.rated(Point(np.array([float(row)]), objective, reading, row)), Purpose.POLL
        )
    return archive


def test_the_first_and_the_best_pass_over_failures_and_keep_their_ids():
    archive = plain(math.nan, 5, 2, math.nan, 2, 3)
    assert (archive.first.id, archive.best.id, archive.progress) == (11, 12, 3)
    assert archive.samples == [1, 2, 4, 5]
    assert archive.point(archive.row_of(15)).value == 3
    assert 13 in archive
    assert 16 not in archive


def test_a_start_that_comes_in_late_is_the_first():
    archive = Archive(1, Merit())
    for id, z in enumerate([1.0, 0.0]):
        archive.add(Point(np.array([z]), 5 - z, id=id), Purpose.POLL)
    assert archive.first.id == 1


def test_the_probes_of_a_gradient_are_no_samples_but_may_be_the_best():
    archive = plain(2, 1, purpose=Purpose.DIFFERENCE)
    assert (archive.samples, archive.best.value) == ([], 1)


@pytest.mark.parametrize(
    ("value", "marks_walls", "is_wall"),
    [(1e10, True, True), (1e3, True, False), (1e10, False, False)],
)
def test_a_value_decades_above_the_others_counts_as_a_failure(value, marks_walls, is_wall):
    archive = plain(1, 2, 5, 10, value, marks_walls=marks_walls)
    assert (archive.point(4).failed, archive.point(4).id) == (is_wall, 14)


def test_the_best_merit_may_break_a_limit_but_the_lowest_and_the_end_do_not():
    archive = limited((5, 0), (1, 2), (4, -1))
    assert (archive.values.tolist(), archive.best.id) == ([5, 3, 4], 1)
    assert (archive.lowest, archive.least_violating().id) == (4, 2)


def test_new_weights_rate_every_point_again():
    archive = limited((5, 0), (1, 2), (math.nan, 1))
    archive.reweigh(np.array([10.0]))
    assert archive.values.tolist() == [5, 21, 15]  # One with no objective gets that of the best.
    assert (archive.best.id, archive.first.value) == (0, 5)


def test_a_barred_point_cannot_be_the_best_whatever_its_objective():
    archive = limited((5, 0), (-1e6, 2))
    archive.bar(np.ones(1))
    assert (archive.best.id, archive.values[1]) == (0, 7)


def test_only_a_missing_objective_within_the_limits_is_a_failure_there():
    archive = limited((math.nan, 3), (math.nan, -1), (math.nan, 1))
    assert (archive.has_objective, archive.failures_within_limits) == (False, 1)
    assert archive.best.id == 2
    assert math.isnan(archive.lowest)


def test_the_tolerance_needed_is_that_of_the_lowest_merit_within_it():
    archive = limited((5, -1), (1, 0.02), (0, 0.5))
    assert archive.tolerance_needed(has_room=False) == pytest.approx(0.2)
    assert archive.tolerance_needed(has_room=True) == 0
