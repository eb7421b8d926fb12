"""What the steps of one descent share. All else that a step remembers is its own.

| Field      | Who may change it                                       |
|------------|---------------------------------------------------------|
| `iterate`  | The loop that is running; its steps return their points |
| `report`   | Any step; they read only its slopes and its flags       |
| `noise`    | The steps that measure or diagnose it                   |
| `archive`  | The gate; but the steps may change the merit            |
| the others | Nobody: they are frozen                                 |
"""

from collections.abc import Callable
from typing import Self

import numpy as np
from attrs import define, field, frozen, setters

from fle_asktell.arrays import Matrix, Vector, largest, norm, row_norms
from fle_asktell.geometry.frame import Frame
from fle_asktell.geometry.grid.lattice import Lattice
from fle_asktell.geometry.region import Region
from fle_asktell.geometry.stencil import Stencils, widest_step
from fle_asktell.models.covariance import INVOLVED
from fle_asktell.problem.options import Options
from fle_asktell.result import Estimate, Stop
from fle_asktell.steps.archive import Archive
from fle_asktell.steps.neighbourhood import Neighbourhood
from fle_asktell.steps.noise import Noise
from fle_asktell.steps.protocol import Point
from fle_asktell.wording.messages import Term, listed

_STRAIGHT = 0.02  # The share of a change by which a slope may miss it.
FLOATS_IN_A_GRAIN = 30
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
    noise: Noise
    archive: Archive
    report: Report
    iterate: Point = field(on_setattr=setters.NO_OP)

    def random_point(self, z: Vector, radius: float) -> Vector:
        """Half to all of `radius` from `z`. It avoids the boundary, where failures are likely."""
        direction, steps = self.rng.standard_normal(len(z)), self.region.steps_from(z, radius)
        step = widest_step(steps, direction / norm(direction), radius)
        return z + self.rng.uniform(0.5, 1) * step

    def shortest_steps(self, z: Vector) -> Vector:
        """Along each axis, a step that rounding hardly changes at `z`."""
        return self.spacings(z, _FLOATS_IN_A_STEP, 10)

    def shortest_step(self, z: Vector) -> float:
        return largest(self.shortest_steps(z))

    def finest_step(self, z: Vector, direction: Vector) -> float:
        """A step in this direction that rounding only just leaves."""
        return norm(self.spacings(z, 4, 1) * direction) / norm(direction)

    def grains(self, z: Vector) -> Vector:
        """Along each axis, how far rounding may move a point, with the margin of a constraint."""
        return self.spacings(z, FLOATS_IN_A_GRAIN, 1)

    def spacings(self, z: Vector, floats: float, values: float) -> Vector:
        """Along each axis, so many `floats`; or so many `values` of a grid that only rounds."""
        spacings = floats * self.frame.float_spacings(z)
        if self.lattice is None or not self.lattice.is_very_fine:
            return spacings
        return np.maximum(spacings, values * self.lattice.gaps_in_z(z))
