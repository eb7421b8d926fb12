"""What is tried once the model's steps gain no more: the neighbours, and points beyond them."""

from collections import deque

import numpy as np
from attrs import define, evolve, field

from fle_asktell.arrays import row_norms
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.grid.lattice import Assignment
from fle_asktell.geometry.grid.neighbours import feasible_assignments, neighbours
from fle_asktell.local.grid.fit import GridFit, OnGrid
from fle_asktell.result import Purpose
from fle_asktell.steps.neighbourhood import Neighbourhood
from fle_asktell.steps.protocol import Point, Step, evaluate, evaluate_all
from fle_asktell.steps.state import State

_WIDTHS = (1.0, 3.0, 1.0, 9.0)  # In radii, of the boxes in which the model looks for new points.
_CLOSE = 1e-2  # In units.
_SMALL_GRID = 256  # Assignments. Only so few are counted, to see whether they are nearly used up.


@define(eq=False)
class GridPolls:
    """Call it to poll around the iterate. It returns None once the best point is a gain."""

    state: State
    fitter: OnGrid
    radius: float = field(init=False)
    least_gain: float = field(init=False)
    tried: set[tuple[Assignment, Assignment]] = field(factory=set)  # Centres and their neighbours.

    def __call__(self, radius: float, least_gain: float) -> Step[Neighbourhood | None]:
        state, start, lattice = self.state, self.state.iterate, self.fitter.visits.lattice
        self.radius, self.least_gain, most = radius, least_gain, 20 + 6 * len(lattice.axes)
        every = neighbours(lattice, state.region, start.z)
        chosen = self._ranked(every)[:most] if len(every) > most else every
        for poll in (self._try_by_promise(chosen), self._look_further()):
            yield from poll
            if self._has_gained:
                return None
        points = self._best_at(chosen)
        around = Neighbourhood(start, points, len(every), self._is_flat(points))
        if size := (yield from self._use_up()):
            around = evolve(around, size=size, is_whole=True)
        return None if self._has_gained else around

    def fit(self, center: Point | None = None) -> GridFit | None:
        ball = Ellipsoid.ball(self.state.region.dimension, self.radius)
        return self.fitter(center or self.state.iterate, ball)

    def _try_by_promise(self, assignments: list[Assignment]) -> Step[None]:
        """Evaluate them in the order of the model's promise, until one gains."""
        state, visits = self.state, self.fitter.visits
        center = visits.lattice.assignment(state.iterate.z)
        left = self._lacking(assignments) if visits.lattice.is_pure else assignments
        left = [each for each in left if (center, each) not in self.tried]
        while left and not self._has_gained:
            left = self._ranked(left)
            batch, left = left[: state.workers], left[state.workers :]
            self.tried.update((center, each) for each in batch)
            yield from self._evaluate(batch)

    def _look_further(self) -> Step[None]:
        """Try the model's best new points, while twice its latest errors could hide a gain there.

        A narrow valley crosses the grid at few points, and no move of one variable leads to them.
        """
        state, start, errors = self.state, self.state.iterate, deque([np.inf], maxlen=4)
        for width in _WIDTHS * (state.region.dimension + 1):
            if self._has_gained or (fit := self.fit()) is None:
                return
            step = fit.new_step(state.region, width)
            if step.any() and -fit.gain(step) <= 2 * max(errors):
                trial = yield from evaluate(start.z + step, Purpose.MODEL)
                errors.append(abs(np.nan_to_num(start.value - trial.value - fit.gain(step))))
            elif width == max(_WIDTHS):
                return

    def _use_up(self) -> Step[int]:
        """Evaluate the rest of a grid if half of it is known, and return its size. Else 0."""
        state, visits = self.state, self.fitter.visits
        if not (visits.lattice.is_pure and visits.lattice.size <= _SMALL_GRID):
            return 0
        every = feasible_assignments(visits.lattice, state.region, state.iterate.z)
        if len(left := self._lacking(every)) > max(len(every) / 2, 10):
            return 0
        yield from self._evaluate(left)
        return 0 if self._lacking(every) else len(every)

    def _lacking(self, assignments: list[Assignment]) -> list[Assignment]:
        """Those with no value yet. In an asynchronous run, some of them may have been asked for."""
        known = set(self.fitter.visits.archived())
        return [each for each in assignments if each not in known]

    def _is_flat(self, points: list[Point]) -> bool:
        """On a very fine grid the neighbours tie by rounding, so other close points count too."""
        archive, center = self.state.archive, self.state.iterate
        close = np.flatnonzero(row_norms(archive.points - center.z) < _CLOSE).tolist()
        return bool(points) and not any(map(center.improves, [*points, *map(archive.point, close)]))

    def _ranked(self, assignments: list[Assignment]) -> list[Assignment]:
        if len(assignments) < 2 or (fit := self.fit()) is None:
            return assignments
        lattice = self.fitter.visits.lattice
        moves = np.array(list(map(lattice.levels, assignments))) - lattice.levels_at(fit.center.z)
        steps = np.linalg.lstsq(lattice.slopes @ fit.ellipsoid.axes, moves.T)[0].T
        merits = list(map(fit.model.merit, fit.model.functions(steps)))
        return [assignments[index] for index in np.argsort(merits, kind="stable").tolist()]

    def _evaluate(self, assignments: list[Assignment]) -> Step[None]:
        """With the continuous variables where the model puts them; or as they are, without one."""
        state, z, fit = self.state, self.state.iterate.z, self.fit()
        lattice = self.fitter.visits.lattice
        steps = [
            fit.step_to(state.region, each) if fit else lattice.step_to(z, each)
            for each in assignments
        ]
        if points := [z + step for step in steps if step is not None]:
            yield from evaluate_all(np.array(points), Purpose.POLL)

    @property
    def _has_gained(self) -> bool:
        return self.state.archive.best.improves(self.state.iterate, self.least_gain)

    def _best_at(self, assignments: list[Assignment]) -> list[Point]:
        """The best point of each of these that has one, the lowest first."""
        archive, archived = self.state.archive, self.fitter.visits.archived()
        wanted = set(assignments)
        found: dict[Assignment, Point] = {}
        for index in np.argsort(archive.values, kind="stable").tolist():
            if archived[index] in wanted:
                found.setdefault(archived[index], archive.point(index))
        return list(found.values())
