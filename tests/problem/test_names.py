"""A problem in the caller's own terms: names, constraints as text, and a maximum."""

import asyncio
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import fle_asktell as fle
from tests.support import assert_same_run, sphere

START = {"width": 0.2, "height": 0.1}
BEAM = {
    "bounds": {"width": (0.01, 0.5), "height": (0.01, None)},
    "constraints": ["height <= 4*width"],
    "limits": {"stress": (None, 250), "area": None},
    "rng": 0,
}


def beam(p):
    area = p["width"] * p["height"]
    return 7850 * area, {"area": area, "stress": 0.06 / (area * p["height"])}


def test_names_change_no_point():
    def by_position(x):
        value, outputs = beam({"width": x[0], "height": x[1]})
        return value, [outputs["stress"], outputs["area"]]

    plain = fle.minimize(
        by_position,
        [0.2, 0.1],
        bounds=[(0.01, 0.5), (0.01, None)],
        constraints=LinearConstraint([-4, 1], ub=0),
        limits=[(None, 250), (None, None)],
        rng=0,
    )
    named = fle.minimize(beam, START, **BEAM)
    assert_same_run(plain, named)
    assert plain.params == dict(zip(["x0", "x1"], plain.x, strict=True))
    assert named.params == dict(zip(START, plain.x, strict=True))
    assert dict(named.outputs) == dict(zip(["stress", "area"], plain.outputs, strict=True))
    assert list(named.history.columns())[-4:] == ["width", "height", "stress", "area"]


def test_every_driver_calls_with_a_dict():
    async def later(p):
        return beam(p)

    serial = fle.minimize(beam, START, **BEAM)
    with ThreadPoolExecutor(2) as pool:
        assert_same_run(serial, fle.minimize(beam, START, executor=pool, **BEAM))
    assert_same_run(serial, asyncio.run(fle.minimize_async(later, START, **BEAM)))


def test_scipy_s_nonlinear_constraints_get_the_dict_too():
    low = NonlinearConstraint(lambda p: p["height"], 0, 0.05)
    result = fle.minimize(beam, START, **BEAM | {"constraints": ["height <= 4*width", low]})
    assert result.params["height"] == pytest.approx(0.05)
    assert [each.name for each in result.active] == ["stress", "output2"]


def test_settings_by_name_may_leave_some_out():
    start, settings = {"a": 1, "b": 1e-3, "c": 5}, {"max_evaluations": 4, "rng": 0}
    named = fle.minimize(lambda p: p["a"], start, scale={"c": 0.01}, log=["b"], **settings)
    moves = np.abs(named.history.x - named.history.x[0]).max(axis=0)
    assert moves[2] <= 0.01 < moves[0]
    assert_same_run(
        named, fle.minimize(lambda p: p["a"], start, scale={"c": 0.01}, log={"b": True}, **settings)
    )


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"bounds": {"widht": (0, 1)}}, "bounds: Unknown variable 'widht'. Did you mean 'width'"),
        ({"scale": {"Height": 1}}, "scale: .* Did you mean 'height'"),
        ({"log": "hight"}, "log: .* Did you mean 'height'"),
        ({"constraints": "width + heigth <= 1"}, "constraint 1, .* Did you mean 'height'"),
        ({"constraints": "width * height <= 1"}, "not linear"),
        ({"limit_tolerance": {"stres": 1}}, "Did you mean 'stress'"),
        ({"bounds": {"width": 3}}, "bounds of width must be a pair"),
        ({"bounds": {"width": (2, 1)}}, "bounds of width: no number lies"),
        ({"limits": {"stress": (2, 1)}}, "limits, stress: no number lies"),
        ({"constraints": "width <= -1"}, "In conflict: bounds of width, 'width <= -1'"),
        ({"log": True}, "log is set for width"),
        ({"x0": {1: 0.5}}, "names of variables must be texts"),
        ({"x0": [1, 2, 3]}, "x0 has 3 variables, but bounds names 2"),
        ({"x0": [1, 2], "bounds": None, "constraints": None, "scale": {"a": 1}}, "no variable has"),
        ({"maximize": True, "combine": "max"}, "cannot go with maximize"),
        ({"maximize": "no"}, "True or False"),
        ({"tol": 1}, "tol must be above 0 and below 1"),
    ],
)
def test_a_mistake_is_named_in_the_caller_s_terms(settings, complaint):
    with pytest.raises(fle.InputError, match=complaint):
        fle.Optimizer(**{"x0": START} | BEAM | settings)


def test_outputs_are_checked_by_name():
    optimizer = fle.Optimizer(START, **BEAM)
    (request,) = optimizer.ask()
    with pytest.raises(fle.InputError, match="Did you mean 'stress'"):
        optimizer.tell(request, (1, {"stres": 1}))
    with pytest.raises(fle.InputError, match="lack 'stress', which has a limit"):
        optimizer.tell(request, (1, {"area": 1}))
    optimizer.tell(request, (1, pd.Series({"area": 2, "stress": 300})))
    assert optimizer.result.outputs.tolist() == [300, 2]
    assert pickle.loads(pickle.dumps(request)).params == START


def test_messages_and_notes_use_the_names():
    unmet = fle.minimize(
        beam, START, **BEAM | {"limits": {"stress": (-2, -1), "area": None}}, max_evaluations=9
    )
    assert "stress is" in unmet.message
    with pytest.raises(ZeroDivisionError) as caught:
        fle.minimize(lambda p: 1 / 0, START)
    assert repr(START) in caught.value.__notes__[0]


def test_a_column_never_takes_the_place_of_another():
    result = fle.minimize(
        lambda p: (1, {"id": 7}), {"fun": 3}, limits={"id": None}, max_evaluations=1
    )
    columns = {name: column[0] for name, column in result.history.columns().items()}
    assert [columns[name] for name in ("fun", "fun (variable)", "id", "id (output)")] == [
        1,
        3,
        0,
        7,
    ]


def test_a_history_is_matched_by_name():
    first = fle.minimize(beam, START, max_evaluations=8, **BEAM)
    table = pd.DataFrame(first.history.columns())
    told = [beam(row) for _, row in table.iterrows()]
    turned = BEAM | {"limits": {"area": None, "stress": (None, 250)}}
    for history in (first, (table, told), (table[[*START]].to_dict("records"), told)):
        result = fle.Optimizer({"height": 1, "width": 1}, history=history, **turned).result
        assert (result.params, dict(result.outputs)) == (first.params, dict(first.outputs))


def test_a_maximum_is_the_mirror_of_a_minimum():
    lowest = fle.minimize(lambda x: sphere(x - 1) - 5, [3, 3], rng=0)
    highest = fle.minimize(lambda x: 5 - sphere(x - 1), [3, 3], maximize=True, rng=0)
    assert (highest.fun, highest.x.tolist()) == (-lowest.fun, lowest.x.tolist())
    assert highest.history.fun.tolist() == (-lowest.history.fun).tolist()
    assert "local maximum" in highest.message
    reached = fle.Optimizer([3, 3], maximize=True, target=4.9, history=highest).result
    assert (reached.status, reached.fun) == (fle.Status.TARGET_REACHED, highest.fun)
    assert not fle.Optimizer([3, 3], maximize=True, target=5.1, history=highest).done


def test_complaints_keep_the_caller_s_sign():
    optimizer = fle.Optimizer([1], maximize=True)
    optimizer.tell(request := optimizer.ask()[0], 3)
    with pytest.raises(fle.ConflictingValueError, match=r"value 3\.0, not 4\.0"):
        optimizer.tell(request, 4)
    with pytest.raises(ZeroDivisionError) as caught:
        fle.run(optimizer, lambda x: 1 / 0)
    assert "best value so far is 3.0" in caught.value.__notes__[-1]


def test_a_journal_keeps_the_terms(tmp_path):
    def gain(p):
        return -beam(p)[0], beam(p)[1]

    settings = BEAM | {"maximize": True, "journal": tmp_path / "run.jsonl"}
    fle.minimize(gain, {"width": None, "height": 0.1}, max_evaluations=7, **settings)
    with pytest.raises(fle.JournalError, match=r"upper of width is 0\.5 there and 0\.4 here"):
        fle.Optimizer(START, **settings | {"bounds": BEAM["bounds"] | {"width": (0.01, 0.4)}})
    with pytest.raises(fle.JournalError, match="height has moved"):
        fle.Optimizer({"height": 0.1, "width": 0.2}, amend=True, **settings)
    resumed = fle.run(fle.Optimizer.resume(settings["journal"], max_evaluations=99), gain)
    whole = fle.minimize(gain, {"width": None, "height": 0.1}, **settings | {"journal": None})
    assert_same_run(resumed, whole)
    assert resumed.active == whole.active != ()


def test_arithmetic_on_a_named_vector_gives_plain_numbers():
    outputs = fle.minimize(beam, START, max_evaluations=1, **BEAM).outputs
    assert type(outputs * 2) is type(outputs[::-1]) is np.ndarray
    assert type(outputs.sum()) is np.float64
    with pytest.raises(KeyError, match="stress, area"):
        outputs["mass"]


@pytest.mark.parametrize("name", ["flow rate", "k-1", "pump.speed"])
def test_a_name_that_a_constraint_cannot_hold_is_refused_as_such(name):
    with pytest.raises(fle.InputError, match=f"'{name}' cannot be written in a constraint"):
        fle.Optimizer(bounds={name: (0, 9)}, constraints=f"2 * {name} <= 2")
