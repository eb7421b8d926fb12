"""A benchmark problem, and how a point is judged feasible for it."""

import zlib
from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Objective = Callable[[Array], float]
Distortion = Callable[[Array, float, np.random.Generator], float]

EQUALITY_TOLERANCE = 1e-12


@attrs.frozen(eq=False)
class Rows:
    """The two sides of `matrix @ x <= limit`, or of `matrix @ x == limit`."""

    matrix: Array
    limit: Array

    def __len__(self) -> int:
        return len(self.limit)

    def excess(self, x: Array) -> Array:
        return self.matrix @ x - self.limit

    def size(self, x: Array) -> Array:
        """The size of each row's terms, to which its rounding error is proportional."""
        return np.abs(self.matrix) @ np.abs(x) + np.abs(self.limit)


@attrs.frozen(eq=False)
class Region:
    """A polyhedron. `pinned` marks the inequalities that are equalities all over it."""

    lower: Array
    upper: Array
    equalities: Rows
    inequalities: Rows
    pinned: Mask

    @property
    def kind(self) -> str:
        if len(self.inequalities):
            return "inequality"
        return "equality" if len(self.equalities) else "bound"

    @property
    def box(self) -> tuple[Array, Array]:
        return self.lower, self.upper

    @property
    def bounds(self) -> Bounds:
        return Bounds(self.lower.copy(), self.upper.copy())

    @property
    def constraints(self) -> list[LinearConstraint]:
        equal, below = self.equalities, self.inequalities
        sides = [(equal, equal.limit.copy()), (below, -np.inf)]
        return [
            LinearConstraint(rows.matrix.copy(), floor, rows.limit.copy())
            for rows, floor in sides
            if len(rows)
        ]

    def contains_strictly(self, x: Array) -> bool:
        """Whether `x` is feasible as the package promises that every request is."""
        equal, below = self.equalities, self.inequalities
        # A pinned row leaves no room for a rounding margin, so it is judged as an equality.
        allowed = EQUALITY_TOLERANCE * below.size(x) * self.pinned if self.pinned.any() else 0.0
        return bool(
            np.isfinite(x).all()
            and ((self.lower <= x) & (x <= self.upper)).all()
            and (below.excess(x) <= allowed).all()
            and (np.abs(equal.excess(x)) <= EQUALITY_TOLERANCE * equal.size(x)).all()
        )

    def violation(self, x: Array, unit: Array | float = 1.0) -> float:
        """The most by which `x` breaks a row, or `unit * x` breaks its bound."""
        if not np.isfinite(x).all():
            return np.inf
        rows = [self.inequalities.excess(x), np.abs(self.equalities.excess(x))]
        bounds = unit * np.maximum(self.lower - x, x - self.upper)
        return float(np.concatenate([bounds, *rows]).max(initial=0.0))


@attrs.frozen(eq=False)
class Problem:
    """`start` lies in the region. `reference` is the best value known before any run here.

    `objective` is the true function, by which runs are scored. A solver sees `oracle(seed)`.
    `unit * (x - shift)` is the point as the problem was published. If it was posed awkwardly,
    `plain` is that problem, and beyond the `fence` the objective is a wall.
    """

    name: str
    kind: str
    start: Array
    region: Region
    objective: Objective
    reference: float
    distortion: Distortion = lambda _x, value, _rng: value
    may_fail: bool = False
    unit: Array | float = 1.0
    shift: Array | float = 0.0
    size: Array | float = 1.0  # of a variable that is near 0
    gradients: int = 100  # the budget, over n + 1
    seconds: float = 30.0  # of a solver's own time, after which its run is cut
    plain: "Problem | None" = None
    fence: Rows | None = None

    @property
    def budget(self) -> int:
        return self.gradients * (len(self.start) + 1)

    def lengths(self, x: Array) -> Array:
        """The size of each variable at `x`."""
        return np.maximum(np.abs(x), self.size)

    def observer(self, seed: int) -> Callable[[Array, float], float]:
        """What turns a point and its true value into the value that a solver is told."""
        # A stream of its own: a solver with the same seed must not draw the same numbers.
        rng = np.random.default_rng([seed, zlib.crc32(self.name.encode())])
        return lambda x, value: self.distortion(x, value, rng)

    def oracle(self, seed: int = 0) -> Objective:
        observe = self.observer(seed)
        return lambda x: observe(x, self.objective(x))

    def violation(self, x: Array) -> float:
        """Zero if `x` is strictly feasible, and else how far outside it is, in published units."""
        return 0.0 if self.region.contains_strictly(x) else self.region.violation(x, self.unit)
