"""The search behind `suggest` and `ingest`.

The standard has no way to say "finished", and its hosts hang or crash when they get no point while
none is out. So the host decides when to stop, and until then the search goes on from new starts.
"""

import contextlib
import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, Unpack

import numpy as np
from attrs import evolve
from gest_api import generator as standard
from gest_api import vocs as fields

from fle_asktell.arrays import Vector
from fle_asktell.errors import InputError
from fle_asktell.gest import hosts
from fle_asktell.optimizer import Optimizer, form_of, live_run_of
from fle_asktell.problem.discrete import on_grid
from fle_asktell.problem.inputs import as_count, as_floats, check_choice, show
from fle_asktell.problem.region import gathered
from fle_asktell.problem.settings import MAX_BATCH_SIZE, NO_BUDGET, Settings, read_plan
from fle_asktell.problem.values import Form, Value
from fle_asktell.record.events import Amended
from fle_asktell.result import Purpose, Request

_SET_ELSEWHERE = {
    "bounds": "the domains of the variables are the bounds",
    "discrete": "the discrete variables of vocs have their values",
    "limits": "the constraints of vocs are the limits",
    "maximize": "the objective of vocs has its direction",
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

    Parameters
    ----------
    vocs : gest_api.vocs.VOCS
        The variables, the objective, and any constraints, which act as `limits`.
    x0 : mapping, optional
        Start values by name. The default is a variable's `default_value`, or the middle of its
        domain.
    **settings
        Those of `fle_asktell.minimize` that neither `vocs` nor the host decides. `constraints` may
        be texts, or have columns in the order of `vocs`.
    """

    returns_id = True
    _first_id = 0  # Of the present search. Earlier ones may still have points out.
    _violation = 0.0  # Of the best point. These defaults also serve the pickles of release 0.1.0.
    _best_outputs: tuple[float, ...] = ()

    def __init__(
        self,
        vocs: fields.VOCS,
        x0: Mapping[str, float | str] | None = None,
        **settings: Unpack[Settings],
    ) -> None:
        super().__init__(vocs)
        _check_settings(settings)
        self._vocs = vocs
        self._start = _read_start(vocs, {} if x0 is None else x0)
        self._settings: Settings = {
            **settings,
            **_settings_of(vocs),
            "constraints": gathered(settings.get("constraints")),
        }
        if settings.get("explore"):
            self._settings["restarts"] = 0
        self._seeds = np.random.default_rng(read_plan(self._start, self._settings).seed)
        self._optimizer = self._new_optimizer()
        self._next_id = 0  # Ours, because each new optimizer counts from 0 again.
        self._pending: dict[int, Request] = {}
        self._best: tuple[float, int, Request] | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Releases 0.1.0 and 0.2.0 kept the names, the sign and foreign results here."""
        self.__dict__.update(state)
        self._vocs = self.__dict__.pop("vocs", None) or self._vocs
        if self.__dict__.pop("_sign", None):
            self._start = dict(zip(self._vocs.variable_names, state["_start"], strict=True))
            self._settings |= _settings_of(self._vocs)
            terms = read_plan(self._start, self._settings).terms
            live_run_of(self._optimizer).run.restate(terms)
            self._optimizer = copy.copy(self._optimizer)
            for x, value in self.__dict__.pop("_foreign", ()):
                self._optimizer.add(x, value)

    @property
    def vocs(self) -> fields.VOCS:
        """The problem. To Xopt, which cannot check texts, a choice is an observable."""
        return self._vocs if hosts.caller_in("xopt") is None else hosts.as_xopt_sees(self._vocs)

    @property
    def best(self) -> dict[str, Any] | None:
        """The best feasible point, with its objective and outputs; None until one succeeds.

        While none meets the constraints of `vocs`, it is the one that comes closest.
        """
        if self._best is None:
            return None
        value, _, request = self._best
        terms = form_of(self._optimizer).terms
        outputs = dict(zip(terms.outputs, self._best_outputs, strict=True))
        return self._inputs(request) | outputs | {self._objective: terms.signed(value)}

    @property
    def pending(self) -> list[dict[str, Any]]:
        """The suggested points that have not come back."""
        return [self._point(id) for id in self._pending]

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Feasible points: in an asynchronous run, as many as are asked for.

        In lockstep they may be fewer, and are none if pending ones are needed first.
        """
        if (host := hosts.caller_in("optimas")) is not None:
            hosts.check_optimas(host, self._vocs, has_parts=bool(self._settings.get("combine")))
        if self._optimizer.done:
            self._settings["batch_size"] = self._optimizer.batch_size
            self._optimizer, self._first_id = self._new_optimizer(), self._next_id
        optimizer = self._optimizer
        if num_points is not None and not optimizer.lockstep:
            _make_room(optimizer, as_count(num_points, "num_points", least=0))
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
        hosts.check_unsplit(results := list(results), self._vocs, bool(form.combine))
        for result in hosts.with_parts(results, self._vocs) if form.combine else results:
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
            self._optimizer.add(x, value)
            self._rank(-1, Request(-1, x, Purpose.KNOWN), value)

    def generate(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """`suggest`, by the name that `AsynchronousXopt` calls."""
        return self.suggest(num_points)

    def add_data(self, table: Any) -> None:
        """`ingest` for the DataFrame that Xopt is given as `data`."""
        self.ingest([] if table is None else table.to_dict("records"))

    @property
    def _objective(self) -> str:
        return str(self._vocs.objective_names[0])

    def _x_of(self, result: Mapping[str, Any]) -> Vector:
        """NaN for a variable that it lacks, and infinite for one that is no number."""
        x, terms = np.full(len(self._start), np.inf), form_of(self._optimizer).terms
        for index, name in enumerate(self._start):
            with contextlib.suppress(ValueError):
                x[index] = as_floats(terms.number_of(index, result.get(name)), name).item()
        return x

    def _pending_id(self, result: Mapping[str, Any]) -> int | None:
        """Every generator counts from 0, so an id alone may be that of another run's point."""
        x, id = self._x_of(result), result.get("_id")
        if id in self._pending:
            own, domains = self._pending[int(id)].x, map(_domain_of, self._vocs.variables.values())
            if all(map(_may_stand_for, x.tolist(), own.tolist(), domains)):
                return int(id)
        same = (id for id, request in self._pending.items() if np.array_equal(request.x, x))
        return next(same, None) if self._is_evaluated(result) else None

    def _is_evaluated(self, result: Mapping[str, Any]) -> bool:
        return result.get(self._objective) is not None and not result.get("_ignored")

    def _read_foreign(self, result: Mapping[str, Any], form: Form) -> tuple[Vector, Value] | None:
        x, engine = self._x_of(result), live_run_of(self._optimizer).engine
        if not (np.isfinite(x).all() and self._is_evaluated(result)):
            return None
        if engine.admits(own := on_grid(x, engine.plan.axes)) and not engine.run.table.requests_at(
            own
        ):
            with contextlib.suppress(InputError):  # A host's old data must not end its run.
                return x, self._read(result, form)
        return None

    def _read(self, result: Mapping[str, Any], form: Form) -> Value:
        told, outputs = result.get(self._objective), form.terms.outputs
        return form.read(
            (told, list(map(result.get, outputs))) if outputs else told, self._objective
        )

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

    def _new_optimizer(self) -> Optimizer:
        settings: Settings = {**self._settings, "rng": self._seeds}
        return Optimizer(self._start, **settings)

    def _tell(self, id: int, value: Value) -> None:
        request = self._pending.pop(id)
        if id >= self._first_id:
            self._optimizer.tell(request, value)
        self._rank(id, request, value)

    def _rank(self, id: int, request: Request, value: Value) -> None:
        """Keep it, if it is the best point of all searches."""
        outputs = () if value.outputs is None else tuple(value.outputs.tolist())
        pairs = zip(outputs, map(_limits_of, self._vocs.constraints.values()), strict=False)
        violation = max([0.0, *(max(low - out, out - high) for out, (low, high) in pairs)])
        # The id settles a tie, so the order of the results cannot.
        rank = violation, value.fun, id
        if not value.failed and (self._best is None or rank < (self._violation, *self._best[:2])):
            self._best, self._violation = (value.fun, id, request), violation
            self._best_outputs = outputs

    def _point(self, id: int) -> dict[str, Any]:
        return self._inputs(self._pending[id]) | {"_id": id}

    def _inputs(self, request: Request) -> dict[str, Any]:
        constants = {name: constant.value for name, constant in self._vocs.constants.items()}
        return form_of(self._optimizer).terms.params(request.x) | constants


def _make_room(optimizer: Optimizer, count: int) -> None:
    """Raise `batch_size` until `ask` has `count` requests. That is an amendment like any other."""
    as_count(count, "the number of points", least=0, most=MAX_BATCH_SIZE)
    if (needed := len(optimizer.pending) + count) > optimizer.batch_size and not optimizer.done:
        live = live_run_of(optimizer)
        live.write(Amended(evolve(live.run.plan, batch_size=needed)))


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


def _settings_of(vocs: fields.VOCS) -> Settings:
    variables = vocs.variables.items()
    return {
        "bounds": {name: getattr(each, "domain", None) for name, each in variables},
        "discrete": {name: getattr(each, "values", None) for name, each in variables},
        "limits": {name: _limits_of(each) for name, each in vocs.constraints.items()} or None,
        "maximize": isinstance(vocs.objectives[vocs.objective_names[0]], fields.MaximizeObjective),
        "max_evaluations": NO_BUDGET,
        "restarts": _RESTARTS,
    }


def _domain_of(variable: fields.BaseVariable) -> Sequence[float]:
    """The range of its numbers. A discrete one counts as no wider than its least gap."""
    if not isinstance(variable, fields.DiscreteVariable):
        return list(variable.domain)
    numbers = sorted(each for each in variable.values if not isinstance(each, str))
    return 0.0, float(np.diff(numbers).min(initial=1.0))


def _limits_of(constraint: fields.BaseConstraint) -> tuple[float, float]:
    if isinstance(constraint, fields.LessThanConstraint):
        return -math.inf, constraint.value
    if isinstance(constraint, fields.GreaterThanConstraint):
        return constraint.value, math.inf
    lower, upper = constraint.range
    return lower, upper


def _check_variable(name: str, variable: fields.BaseVariable) -> None:
    if isinstance(variable, fields.DiscreteVariable):
        return
    is_continuous = isinstance(variable, fields.ContinuousVariable)
    if not is_continuous or isinstance(variable, fields.ContextualVariable):
        kind = type(variable).__name__
        raise InputError(f"variable {name!r} must be continuous or discrete, not a {kind}")
    # A host that rounds to a narrower type would erase the probes and leave the region.
    if np.dtype(variable.dtype) != np.float64:
        raise InputError(f"variable {name!r} must be one float64, not {show(variable.dtype)}")


def _read_start(vocs: fields.VOCS, x0: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(x0, Mapping):
        raise InputError(f"x0 must map names of variables to numbers, not {show(x0)}")
    for name in x0:
        check_choice(name, vocs.variable_names, "variable")
    return {name: x0.get(name, _default_start(each)) for name, each in vocs.variables.items()}


def _default_start(variable: fields.BaseVariable) -> float | None:
    """The middle of its own domain, which no constraint or logarithm moves."""
    if variable.default_value is not None:
        return float(variable.default_value)
    if isinstance(variable, fields.DiscreteVariable):
        return None
    lower, upper = variable.domain
    # As elsewhere, a limit of 1e20 or more stands for none.
    is_bounded = max(-lower, upper) < 1e20
    return float((lower + upper) / 2 if is_bounded else np.clip(0, lower, upper))
