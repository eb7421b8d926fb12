"""What the gate lets out, and how it shows a value to the steps."""

import ast
from pathlib import Path

import attrs
import numpy as np
import pytest

from fle_asktell import Purpose, runtime
from fle_asktell.local.spaces import first_space
from fle_asktell.problem.settings import read_plan
from fle_asktell.record import stops
from fle_asktell.record.events import Asked, Told
from fle_asktell.record.run import Run
from fle_asktell.runtime.gate import Gate, NoBudget
from fle_asktell.runtime.ledger import Divergence, Ledger
from fle_asktell.runtime.spec import Objective, Spec


class Bench:
    """A gate on [0, 4], about 1 and in units of 1, and a caller who answers it."""

    def __init__(self, spec=None, **settings):
        self.run = Run(read_plan([1.0], {"bounds": [(0, 4)], "scale": 1, **settings}))
        self.gate = self.new_gate(**spec or {})

    def new_gate(self, **spec):
        plan, space = self.run.plan, first_space(self.run.plan)
        self.run.table.confine(space.admits)
        ledger = Ledger(plan, self.run.table, self.run.epoch)
        return Gate(ledger, attrs.evolve(Spec.of(plan, space), **spec))

    def enter(self, z):
        return self.gate.enter(np.array([float(z)]), Purpose.POLL)

    def evaluate(self, z, value):
        id, ledger = self.enter(z), self.gate.ledger
        self.run.apply(Asked(ledger.drafts()))
        self.run.apply(Told(id, self.run.table.form.read(value)))
        self.gate.recall([ledger.read()])
        return self.gate.answer(id, np.array([z]))


def test_a_point_is_moved_into_the_region_and_the_step_is_told_where():
    bench = Bench()
    point = bench.evaluate(10, 7)
    assert (point.z.tolist(), point.value, point.id) == ([3], 7, 0)
    assert bench.gate.x_of(point).tolist() == bench.run.table.x(0).tolist() == [4]


def test_a_known_or_running_point_is_not_requested_again_and_needs_no_budget():
    bench = Bench(max_evaluations=1, history=([[2], [2], [2]], [None, 5, 6]))
    assert [bench.enter(z) for z in (3, 10, 1, np.inf)] == [0, 0, -2, None]
    assert bench.gate.requested == [0]
    with pytest.raises(NoBudget):
        bench.enter(2)


@pytest.mark.parametrize("value", [None, np.nan, np.inf, -np.inf, 1e308])
def test_every_kind_of_failure_is_nan_and_so_is_an_overflow_in_the_unit(value):
    assert Bench({"value_unit": 0.25}).evaluate(1, value).failed


def test_a_point_that_is_still_out_has_failed_to_the_step():
    bench = Bench()
    point = bench.gate.answer(bench.enter(1), np.ones(1))
    assert (point.failed, point.id) == (True, None)


def test_values_and_residuals_come_in_the_descent_s_unit():
    bench = Bench({"value_unit": 4.0}, combine="squares")
    point = bench.evaluate(1, [6, 8])
    assert (point.value, point.reading.parts.tolist(), bench.gate.lowest) == (25, [3, 4], 100)


def test_the_steps_see_only_the_outputs_that_have_a_limit():
    bench = Bench(limits=[(None, None), (None, 0)])
    assert bench.evaluate(1, (2, [7, 3])).reading.outputs.tolist() == [3]
    assert bench.evaluate(2, (1, [7, None])).failed


def test_a_descent_may_have_an_objective_of_its_own_which_is_not_held_to_the_target():
    objective = Objective("max", weights=np.array([1.0, 10.0]), shifts=np.array([0.0, 4.0]))
    bench = Bench({"objective": objective}, combine="max", target=2)
    point = bench.evaluate(1, [1, 3])
    assert (point.value, point.reading.parts.tolist()) == (1, [1, -10])
    assert (bench.gate.ending(), bench.run.table.value(0).fun) == (None, 3)


def test_the_target_counts_only_within_the_limits():
    bench = Bench(limits=[(None, 0)], target=1)
    bench.evaluate(1, (0, [1]))
    assert (bench.gate.ending(), bench.gate.out_of_budget()) == (None, stops.BUDGET_SPENT)
    bench.evaluate(2, (1, [0]))
    assert bench.gate.ending() == bench.gate.out_of_budget() == stops.TARGET_REACHED


def test_a_long_outage_ends_a_descent_that_has_had_a_value():
    bench, endings = Bench(), []
    bench.evaluate(0, 1)
    for z in np.linspace(0.1, 2, 61):
        bench.evaluate(z, None)
        endings.append(bench.gate.ending())
    assert endings == [None] * 60 + [stops.BROKEN]


@pytest.mark.parametrize(("upper", "ending"), [(None, stops.UNBOUNDED), (1e15, None)])
def test_a_variable_has_run_away_only_if_no_bound_is_in_sight(upper, ending):
    bench = Bench(bounds=[(0, upper)])
    bench.evaluate(0, 0)
    bench.evaluate(1e14, -1)
    assert bench.gate.ending() == ending


def test_a_replay_must_make_the_requests_on_record_and_sees_no_value_early():
    bench = Bench()
    bench.evaluate(1, 5)
    bench.evaluate(2, 6)
    bench.gate = bench.new_gate()
    assert (bench.enter(1), bench.gate.ledger.drafts()) == (0, [])
    assert len(bench.gate.ledger.order().history) == 0
    with pytest.raises(Divergence):
        bench.enter(2.5)


def test_the_runtime_holds_no_tuned_constant():
    trees = (ast.parse(path.read_text()) for path in Path(runtime.__file__).parent.glob("*.py"))
    constants = [n.value for tree in trees for n in ast.walk(tree) if isinstance(n, ast.Constant)]
    assert {each for each in constants if isinstance(each, int | float)} == {0, 1}
