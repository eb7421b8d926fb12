"""What a run hands to its caller: batches, requests, the history and the result."""

from enum import StrEnum
from typing import Any, Self

import numpy as np
from attrs import NOTHING, asdict, evolve, field, fields, frozen
from numpy.typing import NDArray
from scipy.optimize import Bounds

from fle_asktell.arrays import Indices, Mask, Matrix, Vector
from fle_asktell.messages import Message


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
    KNOWN = "known"  # It came with `history=`, and was never requested.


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
    STOPPED = "stopped"  # A driver's callback said so. The optimizer itself can go on.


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


class _Growing:
    """A record that has gained fields since a release. Older pickles get their defaults."""

    __slots__ = ()

    def __getstate__(self: Any) -> dict[str, Any]:
        return asdict(self, recurse=False)

    def __setstate__(self: Any, state: dict[str, Any]) -> None:
        defaults = {f.name: f.default for f in fields(type(self)) if f.default is not NOTHING}
        for name, value in (defaults | state).items():
            object.__setattr__(self, name, value)


@frozen(eq=False, getstate_setstate=False)
class Batch(_Growing):
    """Points that may be evaluated at the same time."""

    points: Matrix
    purposes: tuple[Purpose, ...]
    ids: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.points)


@frozen(unsafe_hash=True)
class Request:
    """One point to evaluate. `x` is the caller's own copy."""

    id: int
    x: Vector = field(eq=False)
    purpose: Purpose


@frozen(eq=False, repr=False, getstate_setstate=False)
class History(_Growing):
    """The evaluations told so far, as read-only arrays in the order of their ids.

    Those that came with `history=` are first, and have negative ids.
    """

    id: Indices
    x: Matrix
    fun: Vector
    purpose: NDArray[np.str_]
    reason: NDArray[np.object_]  # Why an evaluation failed, if that was told. Else "".
    parts: Matrix | None = None
    outputs: Matrix | None = None
    violation: Vector | None = None

    @property
    def failed(self) -> Mask:
        return np.isnan(self.fun)

    def columns(self) -> dict[str, NDArray[Any]]:
        """Flat arrays by name, for `pandas.DataFrame`. Vectors become `x0`, `x1` and so on."""
        names = ["id", "fun", "failed", "purpose", "reason"]
        names += [] if self.violation is None else ["violation"]
        vectors = {"x": self.x, "part": self.parts, "output": self.outputs}
        return {name: getattr(self, name) for name in names} | {
            f"{name}{index}": column
            for name, rows in vectors.items()
            if rows is not None
            for index, column in enumerate(rows.T)
        }

    def __len__(self) -> int:
        return len(self.id)

    def __repr__(self) -> str:
        return f"History({len(self)} evaluations, {self.failed.sum()} failed)"


@frozen(eq=False)
class Estimate:
    """Under noise, what a model says: the best point, its true value and the noise's deviation."""

    x: Vector
    fun: float
    noise: float


@frozen(eq=False, repr=False, kw_only=True, getstate_setstate=False)
class Result(_Growing):
    """The best evaluation so far, and how the run stands.

    Until an evaluation succeeds, `x` is the start and `fun` is NaN.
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

    @property
    def success(self) -> bool:
        return self.status in {Status.CONVERGED, Status.TARGET_REACHED, Status.NOTHING_FREE}

    @property
    def nfev(self) -> int:
        return int(np.count_nonzero(self.history.id >= 0))

    def __repr__(self) -> str:
        failures = self.history.failed[self.history.id >= 0].sum()
        lines = {
            "status": self.status,
            "success": self.success,
            "fun": f"{self.fun:.10g}",
            "x": _shown(self.x),
            **({} if self.outputs is None else {"outputs": _shown(self.outputs)}),
            "nfev": f"{self.nfev} ({failures} failed)" if failures else self.nfev,
            "nit": self.nit,
            "message": self.message,
        }
        if self.estimate is not None:
            lines["noise"] = (
                f"about {self.estimate.noise:.2g}, so fun is partly luck; "
                f"the true value at estimate.x is estimated at {self.estimate.fun:.6g}"
            )
        return "\n".join(f"{name:>7}: {value}" for name, value in lines.items())


def _shown(vector: Vector) -> str:
    return np.array2string(vector, precision=6, threshold=20, prefix=" " * 9)
