"""A generator of the gest-api standard, which libEnsemble, Xopt and optimas can drive.

The standard has no way to say "finished", and its hosts hang or crash when they get no point while
none is out. So the host decides when to stop, and until then the search goes on from new starts.
"""

import contextlib
import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, Unpack

import numpy as np
from attrs import evolve
from scipy.optimize import Bounds

from fle_asktell.arrays import Vector
from fle_asktell.errors import InputError, require
from fle_asktell.journal import opening
from fle_asktell.optimizer import FrontEndOptimizer, form_of
from fle_asktell.problem.inputs import as_count, as_finite, as_floats, check_choice, show
from fle_asktell.problem.region import gathered
from fle_asktell.problem.settings import NO_BUDGET, Settings, read_plan
from fle_asktell.problem.values import Form, Value
from fle_asktell.result import Purpose, Request

require("gest_api", "gest")

from gest_api import generator as standard  # noqa: E402
from gest_api import vocs as fields  # noqa: E402

__all__ = ["Generator"]

_SET_ELSEWHERE = {
    "bounds": "the domains of the variables are the bounds",
    "limits": "the constraints of vocs are the limits",
    "max_evaluations": "the host decides when to stop",
    "target": "the host decides when to stop",
    "restarts": "it restarts for as long as the host asks",
    "journal": "the host keeps the record of the run",
    "history": "give earlier results to ingest",
}
# Finite, or a region of a few floats would be searched for ever for a point that is new.
_RESTARTS = 20
_SAME = 1e-14  # A host that writes points as text may lose their last digit.
_COARSEST = 0.01  # The share of a variable's size that a host may round away.


class Generator(standard.Generator):  # type: ignore[misc]
    """Minimise or maximise the one objective of `vocs`.

    `x0` gives start values by name; the others are the variable's `default_value`, or else the
    middle of its domain. The columns of `constraints` follow `vocs.variable_names`.
    """

    returns_id = True
    _first_id = (
        0  # Of the present search. In an asynchronous run, earlier ones may have points out.
    )
    _outputs: tuple[str, ...] = ()  # These defaults also serve the pickles of release 0.1.0.
    _violation = 0.0  # Of the best point.
    _best_outputs: tuple[float, ...] = ()
    _foreign: tuple[tuple[Vector, Value], ...] = ()  # Results that the search has not seen yet.
    _has_news = False  # Whether they are worth beginning anew for.

    def __init__(
        self,
        vocs: fields.VOCS,
        x0: Mapping[str, float] | None = None,
        **settings: Unpack[Settings],
    ) -> None:
        super().__init__(vocs)
        _check_settings(settings)
        self.vocs = vocs
        self._names: list[str] = vocs.variable_names
        self._constants = {name: constant.value for name, constant in vocs.constants.items()}
        ((self._objective, goal),) = vocs.objectives.items()
        self._sign = -1 if isinstance(goal, fields.MaximizeObjective) else 1
        if self._sign < 0 and settings.get("combine"):
            raise InputError("combine needs an objective to MINIMIZE")
        self._outputs = tuple(vocs.constraints)
        self._start = _read_start(vocs, {} if x0 is None else x0)
        self._settings: Settings = {
            **settings,
            "bounds": Bounds(*np.transpose(vocs.bounds)),
            "constraints": gathered(settings.get("constraints")),
            "limits": [_limits_of(each) for each in vocs.constraints.values()] or None,
            "max_evaluations": NO_BUDGET,
            "restarts": _RESTARTS,
        }
        self._seeds = np.random.default_rng(read_plan(self._start, self._settings).seed)
        self._optimizer = self._new_optimizer()
        self._next_id = 0  # Ours, because each new optimizer counts from 0 again.
        self._pending: dict[int, Request] = {}
        self._best: tuple[float, int, Request] | None = None

    @property
    def best(self) -> dict[str, Any] | None:
        """The best feasible point, with its objective and outputs; None until one succeeds.

        While none meets the constraints of `vocs`, it is the one that comes closest.
        """
        if self._best is None:
            return None
        value, _, request = self._best
        outputs = dict(zip(self._outputs, self._best_outputs, strict=True))
        return self._inputs(request) | outputs | {self._objective: self._sign * value}

    @property
    def pending(self) -> list[dict[str, Any]]:
        """The suggested points that have not come back."""
        return [self._point(id) for id in self._pending]

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Feasible points: in an asynchronous run, as many as are asked for.

        In lockstep they may be fewer, and are none if pending ones are needed first.
        """
        if self._optimizer.done:
            self._settings["batch_size"] = self._optimizer.batch_size
            self._optimizer, self._first_id = self._new_optimizer(), self._next_id
        optimizer = self._optimizer
        if self._has_news:
            optimizer.learn(self._foreign)
            self._foreign, self._has_news = (), False
            return self.suggest(num_points)  # They may leave it nothing to do.
        if num_points is not None and not optimizer.lockstep:
            optimizer.make_room(as_count(num_points, "num_points", least=0))
        requests = dict(enumerate(optimizer.ask(num_points), start=self._next_id))
        self._next_id += len(requests)
        self._pending |= requests
        return [self._point(id) for id in requests]

    def ingest(self, results: Iterable[Mapping[str, Any]]) -> None:
        """Take the values of pending points. One without a finite objective has failed.

        Other results, such as a host's own samples and earlier runs, warm-start the search.
        """
        # Read every value first, so that a bad one changes nothing.
        form, values, foreign = form_of(self._optimizer), dict[int, Value](), []
        for result in results:
            if (id := self._pending_id(result)) is not None:
                value = self._read(result, form)
                values[id] = value if values.get(id, Value()).failed else values[id]
                form = form.after(value)
            elif found := self._read_foreign(result, form):
                foreign.append(found)
                form = form.after(found[1])
        for id, value in values.items():
            self._tell(id, value)
        for x, value in foreign:
            self._keep(x, value)

    def generate(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """`suggest`, by the name that `AsynchronousXopt` calls."""
        return self.suggest(num_points)

    def add_data(self, table: Any) -> None:
        """`ingest` for the DataFrame that Xopt is given as `data`."""
        self.ingest([] if table is None else table.to_dict("records"))

    def _x_of(self, result: Mapping[str, Any]) -> Vector:
        """NaN for a variable that it lacks, and infinite for one that is no number."""
        x = np.full(len(self._names), np.inf)
        for index, name in enumerate(self._names):
            with contextlib.suppress(ValueError):
                x[index] = as_floats(result.get(name), name).item()
        return x

    def _pending_id(self, result: Mapping[str, Any]) -> int | None:
        """Every generator counts from 0, so an id alone may be that of another run's point."""
        x, id = self._x_of(result), result.get("_id")
        if id in self._pending:
            own = self._pending[int(id)].x
            if all(map(_may_stand_for, x.tolist(), own.tolist(), self.vocs.bounds)):
                return int(id)
        same = (id for id, request in self._pending.items() if np.array_equal(request.x, x))
        return next(same, None) if self._is_evaluated(result) else None

    def _is_evaluated(self, result: Mapping[str, Any]) -> bool:
        return result.get(self._objective) is not None and not result.get("_ignored")

    def _read_foreign(self, result: Mapping[str, Any], form: Form) -> tuple[Vector, Value] | None:
        x = self._x_of(result)
        is_new = np.isfinite(x).all() and not self._optimizer.has_met(x)
        if is_new and self._is_evaluated(result) and self._optimizer.admits(x):
            with contextlib.suppress(InputError):  # A host's old data must not end its run.
                return x, self._read(result, form)
        return None

    def _keep(self, x: Vector, value: Value) -> None:
        """In mid-search, only a new best point is worth the method's beginning anew."""
        self._foreign += ((x, value),)
        is_best = self._rank(-1, Request(-1, x, Purpose.KNOWN), value)
        self._has_news |= is_best or self._next_id == self._first_id

    def _read(self, result: Mapping[str, Any], form: Form) -> Value:
        told = result.get(self._objective)
        if self._outputs:
            told = told, [result.get(name) for name in self._outputs]
        value = form.read(told, self._objective)
        return evolve(value, fun=self._sign * value.fun)

    def _validate_vocs(self, vocs: fields.VOCS) -> None:
        if not isinstance(vocs, fields.VOCS):
            raise InputError(f"vocs must be a gest_api.vocs.VOCS, not {show(vocs)}")
        goals = list(vocs.objectives.values())
        directions = fields.MinimizeObjective | fields.MaximizeObjective
        if len(goals) != 1 or not isinstance(goals[0], directions):
            raise InputError("vocs must have exactly one objective, to MINIMIZE or MAXIMIZE")
        if not vocs.variables:
            raise InputError("vocs must have at least one variable")
        for name, variable in vocs.variables.items():
            _check_variable(name, variable)

    def _new_optimizer(self) -> FrontEndOptimizer:
        settings: Settings = {**self._settings, "rng": self._seeds}
        return FrontEndOptimizer(opening.begin(self._start, settings))

    def _tell(self, id: int, value: Value) -> None:
        request = self._pending.pop(id)
        if id >= self._first_id:
            self._optimizer.tell(request, value)
        self._rank(id, request, value)

    def _rank(self, id: int, request: Request, value: Value) -> bool:
        """Whether it is the best point now."""
        outputs = () if value.outputs is None else tuple(value.outputs.tolist())
        pairs = zip(outputs, map(_limits_of, self.vocs.constraints.values()), strict=False)
        violation = max([0.0, *(max(low - out, out - high) for out, (low, high) in pairs)])
        # The id settles a tie, so the order of the results cannot.
        rank = violation, value.fun, id
        if value.failed or (self._best is not None and rank >= (self._violation, *self._best[:2])):
            return False
        self._best, self._violation, self._best_outputs = (
            (value.fun, id, request),
            violation,
            outputs,
        )
        return True

    def _point(self, id: int) -> dict[str, Any]:
        return self._inputs(self._pending[id]) | {"_id": id}

    def _inputs(self, request: Request) -> dict[str, Any]:
        return dict(zip(self._names, request.x.tolist(), strict=True)) | self._constants


def _may_stand_for(given: float, own: float, domain: Sequence[float]) -> bool:
    """Whether `given` is missing, or is `own` as a host kept it: in float32, as text, or both.

    Nearness alone would let in another run's probes. So the two must agree in every digit that
    `given` has, and a probe has many.
    """
    if not math.isfinite(given):
        return math.isnan(given)
    with np.errstate(all="ignore"):
        short, own_short = np.float32(given), float(np.float32(own))
    is_short = float(short) == given
    last_place = Decimal(str(short if is_short else given)).normalize().as_tuple().exponent
    size = min(domain[1] - domain[0], max(abs(own), 1))
    lost = min(10.0 ** int(last_place) / 2, _COARSEST * size)
    blur = float(np.finfo(np.float32).eps) if is_short else _SAME
    return min(abs(given - own), abs(given - own_short)) <= lost + blur * abs(own)


def _check_settings(settings: Mapping[str, Any]) -> None:
    for name, reason in _SET_ELSEWHERE.items():
        if settings.get(name) is not None:
            raise InputError(f"A Generator takes no {name}: {reason}")


def _limits_of(constraint: fields.BaseConstraint) -> tuple[float, float]:
    if isinstance(constraint, fields.LessThanConstraint):
        return -math.inf, constraint.value
    if isinstance(constraint, fields.GreaterThanConstraint):
        return constraint.value, math.inf
    lower, upper = constraint.range
    return lower, upper


def _check_variable(name: str, variable: fields.BaseVariable) -> None:
    is_continuous = isinstance(variable, fields.ContinuousVariable)
    if not is_continuous or isinstance(variable, fields.ContextualVariable):
        raise InputError(f"variable {name!r} must be continuous, not a {type(variable).__name__}")
    # A host that rounds to a narrower type would erase the probes and leave the region.
    if np.dtype(variable.dtype) != np.float64:
        raise InputError(f"variable {name!r} must be one float64, not {show(variable.dtype)}")


def _read_start(vocs: fields.VOCS, x0: Mapping[str, float]) -> list[float]:
    if not isinstance(x0, Mapping):
        raise InputError(f"x0 must map names of variables to numbers, not {show(x0)}")
    for name in x0:
        check_choice(name, vocs.variable_names, "variable")
    return [
        as_finite(x0.get(name, _default_start(variable)), f"x0[{name!r}]")
        for name, variable in vocs.variables.items()
    ]


def _default_start(variable: fields.ContinuousVariable) -> float:
    if variable.default_value is not None:
        return float(variable.default_value)
    lower, upper = variable.domain
    # As elsewhere, a limit of 1e20 or more stands for none.
    is_bounded = max(-lower, upper) < 1e20
    return float((lower + upper) / 2 if is_bounded else np.clip(0, lower, upper))
