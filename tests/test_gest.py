"""The gest-api generator: by itself."""

import copy
import importlib
import pickle
import sys
from itertools import cycle
from types import SimpleNamespace

import numpy as np
import pytest
from gest_api.vocs import VOCS, ContinuousVariable, MinimizeObjective
from scipy.optimize import LinearConstraint

import fle_asktell as fle
from fle_asktell.gest import Generator

SQUARE = {"a": [0.0, 1.0], "b": [0.0, 1.0]}
BEST = {"a": 0.6, "b": 0.4, "peak": 3.0, "gain": 2.92}


def hill(**settings):
    vocs = VOCS(variables=SQUARE, constants={"peak": 3.0}, objectives={"gain": "MAXIMIZE"})
    return Generator(vocs, constraints=LinearConstraint([1, 1], ub=1), rng=0, **settings)


def gain(point):
    a, b = point["a"], point["b"]
    assert 0 <= a <= 1 and 0 <= b <= 1 and a + b <= 1
    return point["peak"] - (a - 0.8) ** 2 - (b - 0.6) ** 2


def minimising(variables, x0=None, **settings):
    return Generator(VOCS(variables=variables, objectives={"f": "MINIMIZE"}), x0, **settings)


def drive(generator, fun, count):
    """Evaluate at least `count` points, and insist on one whenever none is pending."""
    (objective,) = generator.vocs.objective_names
    seen = []
    while len(seen) < count:
        points = generator.suggest()
        assert points
        generator.ingest([point | {objective: fun(point)} for point in points])
        seen += points
    assert [point["_id"] - seen[0]["_id"] for point in seen] == list(range(len(seen)))
    return seen


def test_it_maximises_over_named_variables_with_constants_and_constraints():
    generator = hill()
    assert generator.best is None
    drive(generator, gain, 40)
    assert generator.best == pytest.approx(BEST, abs=1e-5)


def test_the_start_is_x0_then_the_default_value_then_the_middle():
    preset = ContinuousVariable(domain=[0, 1], default_value=0.25)
    variables = {"a": preset, "b": preset, "c": [2, 4], "d": [1, np.inf], "e": [-1e30, 5]}
    points = minimising(variables, {"a": 0.75}).suggest(1)
    assert points == [{"a": 0.75, "b": 0.25, "c": 3, "d": 1, "e": 0, "_id": 0}]


def test_it_suggests_nothing_only_while_it_waits():
    generator = hill()
    assert generator.suggest(0) == []
    points = generator.suggest(100)
    assert generator.suggest(100) == []
    assert generator.pending == points
    generator.ingest([point | {"gain": gain(point)} for point in generator.pending])
    assert generator.pending == []
    assert len(generator.suggest(1)) == 1


def test_restarts_find_the_lower_valley():
    def valleys(point):
        return min((point["a"] + 8) ** 2, (point["a"] - 8) ** 2 - 1)

    generator = minimising({"a": [-10, 10]}, {"a": -8.5}, scale=0.5, rng=0)
    drive(generator, valleys, 120)
    assert generator.best == pytest.approx({"a": 8, "f": -1}, abs=1e-4)


def test_it_outlasts_the_default_budget_and_failures_everywhere():
    generator = minimising({"a": [0, 1]}, rng=0)
    drive(generator, lambda point: None, 1100)
    assert generator.best is None


def test_a_region_of_one_point_is_suggested_again_and_again():
    generator = minimising(SQUARE, constraints=LinearConstraint([1, 1], lb=2))
    seen = drive(generator, lambda point: 1.0, 4)
    assert {(point["a"], point["b"]) for point in seen} == {(1, 1)}


def test_it_goes_on_when_the_region_has_no_new_float(monkeypatch):
    monkeypatch.setattr("fle_asktell.gest.generator._RESTARTS", 1)
    generator = minimising({"a": [1, 1 + 2**-51]}, rng=0)
    seen = drive(generator, lambda point: point["a"], 4)
    assert {point["a"] for point in seen} <= {1, 1 + 2**-52, 1 + 2**-51}


def test_it_goes_on_when_the_objective_is_unbounded():
    generator = minimising({"a": [-np.inf, np.inf]}, rng=0)
    seen = [point["a"] for point in drive(generator, lambda point: point["a"], 200)]
    assert seen.count(0) > 1
    assert np.isfinite(seen).all()


@pytest.mark.parametrize("failure", [{}, {"gain": None}, {"gain": np.nan}, {"gain": np.inf}])
def test_a_failure_is_never_the_best(failure):
    generator = hill()
    generator.ingest([point | failure for point in generator.suggest()])
    assert generator.best is None
    drive(generator, gain, 60)
    assert generator.best == pytest.approx(BEST, abs=1e-5)


@pytest.mark.parametrize("label", [{}, *({"_id": id} for id in (None, np.nan, -1, 0, 999))])
def test_outside_and_repeated_points_change_nothing(label):
    plain, disturbed = hill(), hill()
    outside = [{"a": 7.0, "b": 7.0, "gain": 100.0} | label]
    for _ in range(3):
        disturbed.ingest(outside)
        assert drive(disturbed, gain, 1) == drive(plain, gain, 1)
    assert disturbed.best == plain.best


def test_a_bad_value_changes_nothing():
    generator = hill()
    drive(generator, gain, 1)
    first, second = generator.suggest(2)
    with pytest.raises(fle.InputError, match="gain must be one real number"):
        generator.ingest([first | {"gain": 1.0}, second | {"gain": "high"}])
    assert generator.pending == [first, second]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_a_copy_with_pending_points_continues_identically(clone):
    original = hill()
    drive(original, gain, 10)
    results = [point | {"gain": gain(point)} for point in original.suggest(1)]
    duplicate = clone(original)
    original.ingest(results)
    duplicate.ingest(results)
    assert drive(duplicate, gain, 40) == drive(original, gain, 40)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"objectives": {}}, "exactly one objective"),
        ({"objectives": {"f": "MINIMIZE", "g": "MINIMIZE"}}, "exactly one objective"),
        ({"objectives": {"f": "EXPLORE"}}, "exactly one objective"),
        ({"variables": {}}, "at least one variable"),
        ({"variables": {"a": {1, "b"}}}, "numbers or texts, and not both"),
        ({"variables": {"a": "CONTEXTUAL"}}, "'a' must be continuous"),
        ({"variables": {"a": ContinuousVariable(domain=[0, 1], dtype="float32")}}, "one float64"),
    ],
)
def test_an_unsupported_vocs_is_refused(change, message):
    vocs = VOCS(**{"variables": SQUARE, "objectives": {"f": "MINIMIZE"}} | change)
    with pytest.raises(fle.InputError, match=message):
        Generator(vocs)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_evaluations": 10}, "the host decides"),
        ({"bounds": (0, 1)}, "domains"),
        ({"x0": [0.5, 0.5]}, "x0 must map names"),
        ({"x0": {"z": 0.5}}, "Unknown variable 'z'"),
        ({"x0": {"a": np.nan}}, "the start of a must be finite"),
        ({"rng": "seed"}, "rng must be"),
        ({"constraints": LinearConstraint([1, 1], lb=3)}, "constraints row 0"),
    ],
)
def test_bad_settings_are_refused_at_once(settings, message):
    with pytest.raises(fle.InputError, match=message):
        minimising(SQUARE, **settings)


def fitting(dtype=None):
    vocs = VOCS(variables=SQUARE, objectives={"f": MinimizeObjective(dtype=dtype)})
    return Generator(vocs, combine="squares", batch_size=2, lockstep=False, rng=0)


def test_parts_may_come_in_a_row_each():
    generator = fitting()
    first, second = generator.suggest(2)
    generator.ingest([first | {"f": 3.0}, first | {"f": 4.0}, second | {"f": np.nan}])
    assert (generator.best["f"], generator.pending) == (25, [])


@pytest.mark.parametrize("dtype", [(float, (2,)), ("f8", 2), (2,)], ids=str)
def test_parts_may_come_in_a_column_each(dtype):
    generator = fitting(dtype)
    generator.ingest(point | {"f": 25.0, "f_0": 3.0, "f_1": 4.0} for point in generator.suggest(2))
    assert (generator.best["f"], generator.pending) == (25, [])


def test_one_number_is_not_taken_for_parts():
    generator = fitting()
    with pytest.raises(fle.InputError, match="must be a vector of parts"):
        generator.ingest(point | {"f": 25.0} for point in generator.suggest(2))


def as_host(module, expression, generator, host):
    """As a method of the `host` evaluates it. The real hosts are in `test_frameworks.py`."""
    return eval(f"lambda self: {expression}", {"__name__": module, "generator": generator})(host)


def test_only_to_xopt_is_a_choice_an_observable():
    generator = minimising({"n": {2, 4}, "metal": {"steel", "alu"}})
    seen = as_host("xopt.base", "generator.vocs", generator, object())
    assert (seen.variable_names, seen.observable_names) == (["n"], ["metal"])
    assert generator.vocs.variable_names == ["n", "metal"]


@pytest.mark.parametrize(
    ("carried", "message"), [("a", "would drop b: .*for_optimas"), ("ab", "store them as f_0, f_1")]
)
def test_what_optimas_would_lose_is_refused_before_any_point_is_out(carried, message):
    parameters, generator = [SimpleNamespace(name=name) for name in carried], fitting()
    host = SimpleNamespace(varying_parameters=parameters, analyzed_parameters=[])
    with pytest.raises(fle.InputError, match=message):
        as_host("optimas.generators.external", "generator.suggest(1)", generator, host)
    assert not generator.pending


def test_a_missing_gest_api_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "gest_api", None)
    monkeypatch.delitem(sys.modules, "fle_asktell.gest")
    with pytest.raises(ImportError, match=r"pip install .*\[gest\]"):
        importlib.import_module("fle_asktell.gest")


def test_another_run_s_result_under_a_pending_id_keeps_its_own_point():
    generator = hill()
    (point,) = generator.suggest(1)
    stranger = {"a": 0.2, "b": 0.1, "peak": 3.0, "_id": point["_id"]}
    generator.ingest([stranger | {"gain": gain(stranger)}])
    assert generator.pending == [point]
    assert (generator.best["a"], generator.best["gain"]) == (0.2, gain(stranger))


@pytest.mark.parametrize("kept", [["_id"], ["a", "b"]], ids=str)
def test_a_result_is_known_by_its_id_or_its_point_alone(kept):
    generator = hill()
    (point,) = generator.suggest(1)
    generator.ingest([{key: point[key] for key in kept} | {"gain": 1.0}])
    assert generator.pending == []


@pytest.mark.parametrize("lockstep", [True, False])
def test_an_earlier_run_is_not_evaluated_again(lockstep):
    earlier = [point | {"gain": gain(point)} for point in drive(hill(), gain, 8)]
    generator = hill(lockstep=lockstep)
    generator.ingest(earlier)
    later = drive(generator, gain, 25)
    assert not {(p["a"], p["b"]) for p in earlier} & {(p["a"], p["b"]) for p in later}
    assert generator.best == pytest.approx(BEST, abs=1e-5)


def test_a_better_foreign_point_moves_the_search_in_mid_course():
    def valleys(point):
        return min((point["a"] + 8) ** 2, (point["a"] - 8) ** 2 - 100)

    generator = minimising({"a": [-10, 10]}, {"a": -8.5}, scale=0.1, rng=0)
    drive(generator, valleys, 3)
    out = generator.suggest(1)
    generator.ingest([{"a": 7.0, "f": -99.0}, {"a": 1.0, "f": "lost"}, {"a": 2.0}])
    assert generator.suggest() == []
    generator.ingest([point | {"f": valleys(point)} for point in out])
    assert drive(generator, valleys, 1)[0]["a"] > 0


def test_asynchronously_the_host_gets_every_point_that_it_asks_for():
    generator, order = hill(lockstep=False), np.random.default_rng(0)
    out = generator.suggest(3) + generator.suggest(2)
    assert len(out) == 5
    for step in range(600):
        point = out.pop(order.integers(len(out)))
        generator.ingest([point | {"gain": gain(point)}])
        count = 4 if step == 30 else 1  # More workers join.
        points = generator.suggest(count)
        assert len(points) == count
        out += points
        generator = copy.deepcopy(generator) if step == 50 else generator
    assert generator.pending == sorted(out, key=lambda point: point["_id"])
    assert generator.best == pytest.approx(BEST, abs=1e-5)


@pytest.mark.parametrize("constraint", [["LESS_THAN", 0.25], ["BOUNDS", 0.1, 0.25]], ids=str)
def test_the_constraints_of_vocs_are_limits(constraint):
    vocs = VOCS(variables=SQUARE, objectives={"f": "MAXIMIZE"}, constraints={"r": constraint})
    generator = Generator(vocs, rng=0)
    for _ in range(40):
        generator.ingest(
            point | {"f": 3 * point["a"] + 4 * point["b"], "r": point["a"] ** 2 + point["b"] ** 2}
            for point in generator.suggest()
        )
    assert generator.best == pytest.approx({"a": 0.3, "b": 0.4, "r": 0.25, "f": 2.5}, abs=1e-4)
    assert generator.best["r"] <= 0.25


def test_a_repeat_or_a_garbled_point_does_not_displace_a_value():
    generator = hill()
    (point,) = generator.suggest(1)
    generator.ingest([point | {"b": "x", "gain": 9}, point | {"gain": 1}, point | {"gain": np.nan}])
    assert generator.best["gain"] == 1


def test_constraints_that_can_be_read_only_once_hold():
    vocs = VOCS(variables=SQUARE, constants={"peak": 3.0}, objectives={"gain": "MAXIMIZE"})
    generator = Generator(vocs, constraints=iter([LinearConstraint([1, 1], ub=1)]), rng=0)
    drive(generator, gain, 40)
    assert generator.best == pytest.approx(BEST, abs=1e-5)


STORES = {
    "float32": np.float32,
    "six digits": lambda a: float(f"{a:g}"),
    "four decimals": lambda a: float(f"{a:.4f}"),
    "float32 as text": lambda a: float(f"{np.float32(a):.10g}"),
    "text as float32": lambda a: np.float32(f"{a:.8g}"),
}


@pytest.mark.parametrize(
    ("store", "lockstep"), [*zip(STORES.values(), cycle([True, False]))], ids=STORES
)
def test_a_host_may_round_the_points(store, lockstep):
    variables = {"a": [-1, 1], "b": [0, 1], "c": [-np.inf, np.inf]}
    generator = minimising(variables, {"a": 1 / 3}, lockstep=lockstep, batch_size=2, rng=0)
    for _ in range(100):
        for point in generator.suggest():
            a, b, c = (float(store(point[name])) for name in variables)
            value = (a - b) ** 2 + np.cosh(b) + (c - a - np.pi) ** 2
            generator.ingest([point | {"a": a, "b": b, "c": c, "f": value}])
        assert generator.pending == []
    assert generator.best["f"] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    ("own", "other", "domain"),
    [
        (0.5, 0.5 + 2**-26, [0, 1]),
        (1 / 3, 1 / 3 + 1e-12, [0, 1]),
        (0, 1e-8, [0, 1]),
        (0, 2**-100, [0, 1]),
        (1e-9, 0, [0, 1e-8]),
        (0.23, 0.2, [0, np.inf]),
        (1000.4, 1000, [1000, 1001]),
    ],
)
def test_another_run_s_nearby_point_is_not_taken_for_a_rounded_one(own, other, domain):
    generator = minimising({"a": domain}, {"a": own})
    (point,) = generator.suggest(1)
    generator.ingest([point | {"a": other, "f": 1.0}])
    assert generator.pending == [point]


def test_discrete_variables_are_suggested_as_they_were_given():
    variables = {"a": [0, 1], "n": {1, 2, 4, 8}, "metal": {"steel", "alu"}}
    generator = Generator(VOCS(variables=variables, objectives={"f": "MINIMIZE"}), rng=0)
    for _ in range(60):
        (point,) = generator.suggest(1)
        assert type(point["n"]) is int
        value = (point["a"] - 0.3) ** 2 + (point["n"] - 4) ** 2 + len(point["metal"])
        generator.ingest([point | {"f": value}])
    best = {"a": pytest.approx(0.3, abs=1e-3), "n": 4, "metal": "alu", "f": pytest.approx(3)}
    assert generator.best == best


def test_a_list_that_xopt_has_split_into_rows_is_not_read_as_its_first_entry():
    generator = minimising(SQUARE)
    (point,) = generator.suggest()
    row = point | {"xopt_runtime": 0.25}
    with pytest.raises(fle.InputError, match="f is a list of 2: return one number, or set combine"):
        generator.ingest([row | {"f": 1.0}, row | {"f": 2.0}])
    generator.ingest([row | {"f": 3.0, "spectrum": 1.0}, row | {"f": 3.0, "spectrum": 2.0}])
    assert generator.best["f"] == 3.0
