"""A stored end is known by its code, whatever its message says."""

from pathlib import Path

import numpy as np
import pytest

import fle_asktell as fle
from fle_asktell.engine.engine import Engine
from fle_asktell.journal import opening
from fle_asktell.record import stops
from fle_asktell.result import Stop
from tests.journal.support import records_of, rewrite


def no_room(x):
    return (x[0] - 1) ** 2, [x[0] ** 2 + 1e-9]


def with_end(path, **changes):
    *records, end = records_of(path)
    del end["parts"]
    rewrite(path, [*records, end | changes])
    return Engine.at_rest(opening.view(path).run).result()


def test_no_two_stops_share_a_code():
    codes = [each.code for each in vars(stops).values() if isinstance(each, Stop)]
    assert len(set(codes)) == len(codes) > 20


def test_the_code_decides_whether_the_limits_get_their_tolerance(path):
    fle.minimize(no_room, [0.5], limits=(None, 0), limit_tolerance=1e-6, journal=path, rng=0)
    assert records_of(path)[-1]["code"] == "no room"
    reworded = with_end(path, message="Other words.", parts=["Other words."])
    assert (reworded.success, reworded.violation, reworded.message) == (True, 0, "Other words.")
    recoded = with_end(path, message=str(stops.NO_ROOM.message), code="converged")
    assert recoded.status is fle.Status.LIMITS_UNMET


def test_a_code_of_a_later_release_keeps_its_status_and_message(path):
    fle.minimize(np.sum, [0.5], bounds=(0, 1), journal=path, rng=0)
    result = with_end(path, code="newer", status="stalled", message="Something new.")
    assert (result.status, result.message) == (fle.Status.STALLED, "Something new.")


@pytest.mark.filterwarnings("ignore::fle_asktell.ReplayWarning")
def test_format_3_opens_with_its_end(path):
    path.write_bytes(Path(__file__).with_name("format-3.jsonl").read_bytes())
    assert opening.view(path).run.end == stops.SPENT_OUTSIDE_LIMITS
    result = fle.run(fle.Optimizer.resume(path, max_evaluations=200), lambda x: (x[0], x**2))
    assert (result.success, result.x[0]) == (True, pytest.approx(-1))
