"""Run one step on its own, with no engine around it. The units are 1, so z is x less the start."""

import math

import numpy as np

from fle_asktell import Purpose
from fle_asktell.geometry.stencil import Stencils
from fle_asktell.local.spaces import first_space
from fle_asktell.local.tolerances import Tolerances
from fle_asktell.models.merit import Merit
from fle_asktell.problem.settings import read_plan
from fle_asktell.steps.archive import Archive
from fle_asktell.steps.protocol import Point
from fle_asktell.steps.state import Report, State


class Bench:
    """A descent of `fun` that has evaluated the points of its `path`, and is at the last one."""

    def __init__(self, fun, *path, seed=0, **settings):
        plan = read_plan(path[0], {"scale": 1.0, **settings})
        with np.errstate(all="ignore"):
            self.fun, self.space = fun, first_space(plan)
        region = self.space.region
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
            has_parts=False,
            has_limits=False,
            archive=Archive(region.dimension, Merit()),
            report=Report(),
            iterate=Point(np.zeros(region.dimension), math.nan),
        )
        self.tolerances, self.asked = Tolerances.of(self.state, plan.noise), []
        for x in path:
            self.state.iterate = self.at(x)

    def at(self, x):
        return self._evaluate(self.space.to_z(np.array(x, dtype=float)), Purpose.MODEL)

    def x_of(self, point):
        return self.space.place(point.z)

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
        value = self.fun(x)
        archive.add(Point(z, math.nan if value is None else float(value)), purpose)
        return archive.point(len(archive) - 1)
