"""What the steps of one descent share. All else that a step remembers is its own.

| Field      | Who may change it                                       |
|------------|---------------------------------------------------------|
| `iterate`  | The step that is running                                |
| `report`   | Any step; they read only its slopes and its flags       |
| `archive`  | The gate; but the steps may change the merit            |
| the others | Nobody: they are frozen                                 |
"""

from collections.abc import Callable
from typing import Self

import numpy as np
from attrs import define, field, frozen, setters

from fle_asktell.arrays import EPS, Matrix, Vector, largest, norm, row_norms
from fle_asktell.geometry.frame import Frame
from fle_asktell.geometry.grid.lattice import Lattice
from fle_asktell.geometry.region import Region
from fle_asktell.geometry.stencil import Stencils
from fle_asktell.models.covariance import INVOLVED
from fle_asktell.problem.options import Options
from fle_asktell.result import Estimate, Stop
from fle_asktell.steps.archive import Archive
from fle_asktell.steps.neighbourhood import Neighbourhood
from fle_asktell.steps.noise import Noise
from fle_asktell.steps.protocol import Point
from fle_asktell.wording.messages import Term, listed

_STRAIGHT = 0.02  # The share of a change by which a slope may miss it.
_FLOATS_IN_A_STEP = 1e3  # Rounding then changes a step's length by a thousandth at most.


@frozen(eq=False)
class Slope:
    """A gradient estimate, and the point where it was taken."""

    point: Point
    gradient: Vector
    jacobian: Matrix | None = None  # Of the parts and then the outputs, if there are any.
    spacing: float = 0.0  # The longest of its differences.

    def predicts(self, other: Point) -> bool:
        """Whether it still holds at another point, by the change there. That needs no unit."""
        step, here, there = other.z - self.point.z, self.point.reading, other.reading
        if self.jacobian is None or here is None or there is None:
            slopes, changes = self.gradient[None], np.array([other.value - self.point.value])
        else:
            width = len(self.jacobian) - len(here.outputs)
            slopes, changes = self.jacobian, there.row(width) - here.row(width)
        allowed = _STRAIGHT * row_norms(slopes) * norm(step)
        return norm(step) <= 2 * self.spacing or bool(
            (np.abs(changes - slopes @ step) <= allowed).all()
        )


@frozen
class Rank:
    """That of the Jacobian of a fit's residuals."""

    count: int
    open: tuple[int, ...] = ()  # The variables of the directions that it lacks.

    @classmethod
    def of(cls, frame: Frame, null: Matrix) -> Self:
        involved = np.flatnonzero(frame.shares_in(null) > INVOLVED)
        return cls(frame.dimension - len(null), tuple(involved.tolist()))

    def naming(self, stop: Stop) -> Stop:
        names = listed(map(Term.variable, self.open))
        return stop.after("At x the data do not fix these parameters: {names}.", names=names)


@frozen(eq=False)
class Linearised:
    """The residuals' Jacobian where a least-squares fit has ended."""

    jacobian: Matrix
    is_sure: bool  # Whether differences of two lengths agree on it.
    rank: Rank
    is_stationary: bool = False  # Whether a Gauss-Newton step promises no more than a modest gain.


@define(eq=False)
class Report:
    """What the result says of a descent, beside its evaluations."""

    iterations: int = 0
    slope: Slope | None = None  # The latest one.
    stencil: Slope | None = None  # The same, unless it lacks a Jacobian that an earlier one had.
    is_kinked: bool = False  # Whether the `stencil` was taken on one side of a kink.
    noise: Noise = field(factory=Noise)
    was_rough: bool = False  # Whether a model has given up on rough values, in any attempt.
    is_validated: bool = False  # Whether probes have confirmed the latest model to `tol`.
    estimate: Estimate | None = None  # Under noise. Its point is in z, with the limited outputs.
    real_gain: float = 0.0  # The least that would refute the last claim of a minimum.
    predicted: float = 0.0  # The gain of the latest model's step.
    neighbourhood: Neighbourhood | None = None  # Once a descent on the grid has ended.
    linearised: Linearised | None = None  # Once a sum of squares has been inspected.
    if_redundant: Stop | None = None  # Its stop, should the model have no more rank anywhere.
    is_on_an_edge: bool = False  # Whether the latest step ran along that of a failing area.
    jacobian: Callable[[Vector], Matrix] | None = None  # As in a slope: the latest, at any z.

    @property
    def is_noisy(self) -> bool:
        return self.noise.is_diagnosed

    def note(self, slope: Slope, is_kinked: bool = False) -> None:
        self.slope = slope
        if slope.jacobian is not None or self.stencil is None or self.stencil.jacobian is None:
            self.stencil, self.is_kinked = slope, is_kinked
        if (jacobian := slope.jacobian) is not None:
            self.jacobian = lambda _: jacobian


@define(eq=False, kw_only=True, on_setattr=setters.frozen)
class State:
    frame: Frame
    region: Region
    lattice: Lattice | None = None  # If the points must lie on a grid.
    stencil: Stencils
    options: Options
    tol: float = 0.0  # The relative precision that the caller is content with, if that is stated.
    rng: np.random.Generator
    budget_left: Callable[[], int]  # To plan by. The gate keeps to the budget in any case.
    workers: int
    is_rolling: bool  # Whether several workers run asynchronously.
    has_parts: bool  # Whether values come with vectors: parts, or outputs.
    has_limits: bool
    archive: Archive
    report: Report
    iterate: Point = field(on_setattr=setters.NO_OP)

    def move_to(self, point: Point) -> None:
        """Make `point` the iterate, if it is lower."""
        if point.value < self.iterate.value:
            self.iterate = point

    def shortest_steps(self, z: Vector) -> Vector:
        """Along each axis, a step that is still many floats long at `z`."""
        return _FLOATS_IN_A_STEP * EPS * (self.frame.offsets + np.abs(z))

    def shortest_step(self, z: Vector) -> float:
        """A step that is still many floats long at `z`."""
        return _FLOATS_IN_A_STEP * EPS * (largest(self.frame.offsets) + largest(z))

    def finest_step(self, z: Vector, direction: Vector) -> float:
        """A step in this direction that is only a few floats long."""
        return 4 * EPS * norm((self.frame.offsets + np.abs(z)) * direction) / norm(direction)
