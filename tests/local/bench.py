"""Run one step on its own, with no engine around it. The units are 1, so z is x less the start."""

import math

import numpy as np
from attrs import evolve

from fle_asktell import Purpose
from fle_asktell.geometry.ellipsoid import Ellipsoid
from fle_asktell.geometry.stencil import Stencils
from fle_asktell.local.auto.trust_region.fitters import Interpolation
from fle_asktell.local.confirm.inspection import first_guess, inspect
from fle_asktell.local.spaces import first_space
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.models.merit import Merit, Reading
from fle_asktell.problem.limits import Ranges
from fle_asktell.problem.settings import read_plan
from fle_asktell.steps.archive import Archive
from fle_asktell.steps.noise import Noise
from fle_asktell.steps.protocol import Point
from fle_asktell.steps.state import Report, State


class Bench:
    """A descent of `fun` that has evaluated the points of its `path`, and is at the last one.

    With `weights`, `fun` also returns outputs that must be at most 0.
    """

    def __init__(self, fun, *path, seed=0, weights=(), **settings):
        plan = read_plan(path[0], {"scale": 1.0, **settings})
        with np.errstate(all="ignore"):
            self.fun, self.space = fun, first_space(plan)
        region, count = self.space.region, len(weights)
        ranges = Ranges(np.full(count, -np.inf), np.zeros(count), np.zeros(count))
        merit = Merit(None, ranges, np.array(weights, dtype=float))
        self.state = State(
            frame=self.space.frame,
            region=region,
            stencil=Stencils(region),
            options=plan.options,
            tol=plan.tol or 0.0,
            rng=np.random.default_rng(seed),
            budget_left=lambda: 10_000,
            workers=1,
            is_rolling=False,
            has_parts=count > 0,
            has_limits=count > 0,
            noise=Noise(plan.noise),
            archive=Archive(region.dimension, merit),
            report=Report(),
            iterate=Point(np.zeros(region.dimension), math.nan),
        )
        self.tolerances, self.asked = Tolerances.of(self.state), []
        for x in path:
            self.state.iterate = self.at(x)

    def at(self, x):
        return self._evaluate(self.space.to_z(np.array(x, dtype=float)), Purpose.MODEL)

    def x_of(self, point):
        return self.space.place(point.z)

    def fit(self, radius=1.0):
        ball = Ellipsoid.ball(self.state.region.dimension, radius)
        return Interpolation(self.state)(self.state.iterate, ball)

    def inspect(self):
        self.run(self.tolerances.measure())
        return self.run(inspect(self.tolerances, first_guess))

    def run(self, step):
        """The outcome of a `step`. The points that it has `asked` for are kept."""
        answers, self.asked = None, []
        try:
            while True:
                with np.errstate(all="ignore"):
                    proposal = step.send(answers)
                answers = [self._evaluate(z, proposal.purpose) for z in proposal.points]
                self.asked += answers
        except StopIteration as end:
            return end.value

    def _evaluate(self, z, purpose):
        """As in a run, a point that is known is not evaluated again."""
        archive, x = self.state.archive, self.space.place(z)
        z = self.space.to_z(x)
        if len(known := np.flatnonzero((archive.points == z).all(axis=1))):
            return archive.point(known[0])
        archive.add(archive.rated(evolve(self._point(z, self.fun(x)), id=len(archive))), purpose)
        return archive.point(len(archive) - 1)

    def _point(self, z, told):
        if told is None or not self.state.has_limits:
            return Point(z, math.nan if told is None else float(told))
        value, outputs = float(told[0]), np.array(told[1], dtype=float)
        return Point(z, value, Reading(value, np.array([value]), outputs))
