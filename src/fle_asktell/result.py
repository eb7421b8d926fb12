"""What a run hands to its caller: batches, requests, the history and the result."""

from collections.abc import Callable
from enum import StrEnum
from typing import Any, Self

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray
from scipy.optimize import Bounds

from fle_asktell.arrays import Indices, Mask, Matrix, Vector
from fle_asktell.wording.messages import Message
from fle_asktell.wording.rendering import as_html, as_text
from fle_asktell.wording.summary import Estimated, Optimum, Side, Summary
from fle_asktell.wording.terms import BY_POSITION, Growing, Terms


class Purpose(StrEnum):
    """Why a point is wanted. Later releases may add members."""

    START = "start"
    RECOVERY = "recovery"  # The start failed, so points around it are tried.
    DIFFERENCE = "difference"
    LINE_SEARCH = "line search"
    POLL = "poll"
    MODEL = "model"
    GEOMETRY = "geometry"  # A sample that improves a model, not a hope for a lower value.
    NOISE = "noise"
    KNOWN = "known"  # It came with `history=` or `add`, and was never requested.
    SAMPLE = "sample"  # It looks for another basin.


class Status(StrEnum):
    """Why a run ended, or that it has not. Later releases may add members."""

    RUNNING = "running"
    CONVERGED = "converged"
    TARGET_REACHED = "target reached"
    NOTHING_FREE = "nothing free"
    BUDGET_SPENT = "budget spent"
    STALLED = "stalled"
    ALL_FAILED = "all failed"
    UNBOUNDED = "unbounded"
    LIMITS_UNMET = "limits unmet"
    STOPPED = "stopped"  # By a driver's callback or `max_time`. The optimizer itself can go on.


@frozen
class Stop:
    """Why a run ended. Stops are equal if their codes are; the message is only for people."""

    code: str
    status: Status = field(eq=False)
    message: Message = field(eq=False)
    tolerance_share: float = field(default=1.0, eq=False)  # Of the limits' tolerance, that x gets.

    @classmethod
    def of(cls, code: str, status: Status, template: str) -> Self:
        return cls(code, status, Message.of(template))

    def after(self, template: str, **facts: object) -> Self:
        """The same stop, with the facts of one run at the head of its message."""
        return evolve(
            self, message=Message.joined(" ", [Message.of(template, **facts), self.message])
        )


@frozen(eq=False, getstate_setstate=False)
class Batch(Growing):
    """Points that may be evaluated at the same time."""

    points: Matrix
    purposes: tuple[Purpose, ...]
    ids: tuple[int, ...] = ()
    _terms: Terms = field(default=BY_POSITION, repr=False)

    @property
    def params(self) -> list[dict[str, Any]]:
        """Each point by name."""
        return list(map(self._terms.params, self.points))

    def __len__(self) -> int:
        return len(self.points)


class _AtPoint(Growing):
    """A record that has a point `x`, and the `_terms` of its run."""

    __slots__ = ()

    @property
    def params(self: Any) -> dict[str, Any]:
        """The point by name."""
        return terms_of(self).params(self.x)


@frozen(unsafe_hash=True, getstate_setstate=False)
class Request(_AtPoint):
    """One point to evaluate.

    Attributes
    ----------
    id : int
        Its number, from 0, by which its value can be told.
    x, params : array and dict
        The caller's own copy of the point, and the point by name.
    purpose : Purpose
        Why the method wants it.
    """

    id: int
    x: Vector = field(eq=False)
    purpose: Purpose
    _terms: Terms = field(default=BY_POSITION, eq=False, repr=False)


@frozen(eq=False, repr=False, getstate_setstate=False)
class History(Growing):
    """The evaluations told so far, as read-only arrays in the order of their ids.

    Those that came with `history=` or `add` are first, and have negative ids.
    """

    id: Indices
    x: Matrix
    fun: Vector
    purpose: NDArray[np.str_]
    reason: NDArray[np.object_]  # Why an evaluation failed, if that was told. Else "".
    parts: Matrix | None = None
    outputs: Matrix | None = None
    violation: Vector | None = None
    _terms: Terms = BY_POSITION

    @property
    def failed(self) -> Mask:
        return np.isnan(self.fun)

    def columns(self) -> dict[str, NDArray[Any]]:
        """Flat arrays by name, for `pandas.DataFrame`. A name that is taken gets its kind added."""
        names = ["id", "fun", "failed", "purpose", "reason"]
        names += [] if self.violation is None else ["violation"]
        columns = {name: getattr(self, name) for name in names}
        vectors = {
            "variable": (self._terms.variable, self.x),
            "part": ("part{}".format, self.parts),
            "output": (self._terms.output, self.outputs),
        }
        for kind, (name_of, rows) in vectors.items():
            for index, column in enumerate(() if rows is None else rows.T):
                name = name_of(index)
                if kind == "variable" and self._terms.choices(index):
                    column = np.array([self._terms.as_given(index, k) for k in column], object)
                columns[f"{name} ({kind})" if name in columns else name] = column
        return columns

    def __len__(self) -> int:
        return len(self.id)

    def __repr__(self) -> str:
        return f"History({len(self)} evaluations, {self.failed.sum()} failed)"


@frozen(eq=False, getstate_setstate=False)
class Estimate(_AtPoint):
    """Under noise, the answer to use: the best point by a model, and its true value."""

    x: Vector
    fun: float
    noise: float  # The standard deviation of one value,
    error: float | None = None  # and the standard error of `fun`.
    outputs: Vector | None = None
    _terms: Terms = field(default=BY_POSITION, repr=False)


@frozen(eq=False, getstate_setstate=False)
class Minimum(_AtPoint):
    """The best evaluation at one of the distinct minima that a run has found."""

    x: Vector
    fun: float
    confirmed: bool  # Whether it has passed the tests of `CONVERGED`. Else it is only approximate.
    outputs: Vector | None = None
    _terms: Terms = field(default=BY_POSITION, repr=False)


@frozen(getstate_setstate=False)
class Active(Growing):
    """A bound, a constraint or a limit that holds the answer back."""

    name: str
    side: str  # "lower", "upper" or "equal".
    multiplier: float | None  # The change of the value for each unit by which it is relaxed.


@frozen(eq=False, getstate_setstate=False)
class Workload(Growing):
    """When the evaluations ran, for the report. Only the drivers and the command line know it."""

    workers: int
    spans: Matrix  # The start and the end of each, in seconds.


@frozen(eq=False)
class Sensitivity:
    """The share of a result that rests on slopes, for the value that is minimised."""

    active: tuple[Active, ...] = ()
    gradient: Vector | None = None
    covariance: Matrix | None = None
    notes: tuple[str, ...] = ()


@frozen(eq=False, repr=False, kw_only=True, getstate_setstate=False)
class Result(_AtPoint):
    """The best evaluation so far, and how the run stands.

    Until an evaluation succeeds, `x` is the start and `fun` is NaN.

    Attributes
    ----------
    x, params, fun : array, dict and float
        The best point that meets the limits, the same by name, and its value.
    success, status, message : bool, Status and str
        Whether the run reached its aim, how it ended, and what to do next.
    nfev, nit : int
        The evaluations told, and the iterations of the method.
    history : History
        Every evaluation.
    estimate : Estimate or None
        Under noise, the answer to use.
    active : tuple
        The bounds, constraints and limits that hold `x` back. Each has a `name`, a `side` and a
        `multiplier`, which is the change of the value for each unit by which it is relaxed.
    gradient, covariance, standard_errors : array or None
        The objective's slopes at `x`; and for `combine="squares"`, the errors of the fit.
    notes : tuple of str
        Why any of those figures is missing or rough.
    minima : tuple
        The distinct minima found, best first, with `x`, `params`, `fun`, `outputs` and `confirmed`.
    outputs, violation, limits : array, float and Bounds, or None
        With `limits`: the outputs at `x`, their largest excess, and the limits themselves.
    parts, jacobian : array or None
        With `combine`: the parts at `x`, and their slopes.
    criticality : float or None
        The length of the projected gradient, in scaled variables.
    start_moved, set_aside : bool and int
        Whether `x0` was infeasible, and how many of the earlier points were.
    """

    x: Vector
    fun: float
    status: Status
    message: str
    nit: int
    history: History
    criticality: float | None
    estimate: Estimate | None
    start_moved: bool
    set_aside: int
    parts: Vector | None = None
    jacobian: Matrix | None = None
    outputs: Vector | None = None
    violation: float | None = None
    limits: Bounds | None = None
    active: tuple[Active, ...] = ()
    gradient: Vector | None = None
    covariance: Matrix | None = None
    standard_errors: Vector | None = None
    notes: tuple[str, ...] = ()  # Why any of the four above is missing or rough.
    minima: tuple[Minimum, ...] = ()
    _workload: Workload | None = None

    @property
    def success(self) -> bool:
        return self.status in {Status.CONVERGED, Status.TARGET_REACHED, Status.NOTHING_FREE}

    @property
    def nfev(self) -> int:
        return int(np.count_nonzero(self.history.id >= 0))

    def __repr__(self) -> str:
        return as_text(summary_of(self))

    def _repr_html_(self) -> str:
        return as_html(summary_of(self))


def summary_of(result: Result) -> Summary:
    """The facts by name. They are gathered here, so that no renderer imports this module back."""
    history, limits, terms = result.history, result.limits, terms_of(result)
    estimate = None
    if (own := result.estimate) is not None:
        estimate = Estimated(*_design(own), own.noise, own.error)
    sides = () if limits is None else zip(limits.lb, limits.ub, strict=True)
    best = history.id[(history.fun == result.fun) & (history.x == result.x).all(axis=1)]
    return Summary(
        *_design(result),
        status=result.status,
        success=result.success,
        message=result.message,
        nfev=result.nfev,
        failed=int(history.failed[history.id >= 0].sum()),
        id=int(best[0]) if len(best) else None,
        estimate=estimate,
        parts=result.parts,
        violation=result.violation,
        active=[Side(each.name, each.side, each.multiplier) for each in result.active],
        gradient=_by_name(terms.variable, result.gradient),
        standard_errors=_by_name(terms.variable, result.standard_errors),
        covariance=result.covariance,
        notes=result.notes,
        minima=[Optimum(*_design(each), each.confirmed) for each in result.minima],
        nit=result.nit,
        limits={terms.output(index): pair for index, pair in enumerate(sides)},
        optimum="maximum" if terms.maximize else "minimum",
    )


def _design(record: Result | Estimate | Minimum) -> tuple[dict[str, Any], float, dict[str, float]]:
    return record.params, record.fun, _by_name(terms_of(record).output, record.outputs) or {}


def _by_name(name_of: Callable[[int], str], vector: Vector | None) -> dict[str, float] | None:
    return None if vector is None else {name_of(i): v for i, v in enumerate(vector.tolist())}


def workload_of(result: Result) -> Workload | None:
    return result._workload


def terms_of(record: Result | History | Request | Estimate | Minimum) -> Terms:
    """The names and the sign of the run that it comes from."""
    return (record.history if isinstance(record, Result) else record)._terms
