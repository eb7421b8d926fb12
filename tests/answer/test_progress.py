"""What a run that is cut short says of its last fifth."""

import pytest

import fle_asktell as fle


def message_for(values, **settings):
    told = iter(values)
    settings |= {"max_evaluations": len(values), "preset": settings.get("preset", "low-eval")}
    return fle.minimize(lambda x: next(told), [0] * 9, **settings).message


@pytest.mark.parametrize(
    ("values", "sentence"),
    [
        (
            [9] * 7 + [5, 4.5, 4],
            "still gaining: the best value improved by 1 (25%) over the last 2",
        ),
        (
            [9] * 7 + [5, 6, None],
            "gained nothing over the last 2 evaluations, but so few say little",
        ),
        ([9, 5] + [6] * 53, "no longer gaining: the best value did not improve over the last 11"),
        ([9] * 7 + [5, 5 - 1e-9, 6], "all but stopped gaining"),
        ([None] * 4 + [3], "found its first usable point in the last evaluation"),
    ],
)
def test_the_gain(values, sentence):
    assert sentence in message_for(values)


def test_a_maximum_gains_by_rising():
    assert "improved by 2 (20%)" in message_for([1, 2, 3, 8, 10], maximize=True)


def test_outside_the_limits_it_is_the_violation_that_counts():
    values = [(0, [level]) for level in (9, 8, 7, 6, 4)]
    assert "the violation improved by 2" in message_for(values, limits=(None, 0), preset="auto")


def test_a_best_point_that_was_given_is_no_gain_of_the_run():
    assert "it was given" in message_for([9, 8, 7, 6, 5], history=([[1] * 9], [0]))


def test_points_outside_the_limits_count_while_they_near_them():
    optimizer = fle.Optimizer([0, 0], limits=(None, 0), max_evaluations=30, noise=0, rng=0)
    while not optimizer.done:
        for request in optimizer.ask():
            k = request.id
            optimizer.tell(request, (9, [-1]) if k == 0 else (5 - 1 / k, [1 / k]))
    assert "still gaining" in optimizer.result.message
