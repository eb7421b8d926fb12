"""`restarts`: after each local search, another from a point far from all earlier ones."""

from itertools import islice

import numpy as np

from fle_asktell.arrays import Matrix, Vector, row_norms
from fle_asktell.geometry.projection import project
from fle_asktell.geometry.sampling import sobol
from fle_asktell.geometry.scaling import is_loose
from fle_asktell.geometry.space import Space
from fle_asktell.result import Stop
from fle_asktell.runtime.ledger import Waiting
from fle_asktell.runtime.serving import Task
from fle_asktell.strategies.single import Single

_CANDIDATES = 20
_DOZEN_DECADES = np.log(1e12)  # A farther bound on a logarithm is a loose one.


class Restarts(Single):
    def run(self) -> Waiting[Stop]:
        yield from self.context.serve([self._one_after_another()])
        return self.verdict()

    def _one_after_another(self) -> Task[None]:
        last = yield from self.descend(self.first())
        for _ in range(self.context.plan.restarts):
            if not self.may_go_on(last):
                return
            last = yield from self.descend(self.from_start(self._distant_space()))

    def _distant_space(self) -> Space:
        """The space about a new start. A variable that moves over ten units gets a larger one."""
        searches = self.context.searches
        space = searches[0].surveyed
        visited = np.array([space.to_z(x) for search in searches for x in search.ends()])
        z = _distant_point(space, visited, self.context.rng)
        factors = np.maximum(np.abs(space.frame.moves(z)) / 10, 1.0)
        return space.rescaled(space.place(z), factors * space.frame.scale)


def _distant_point(space: Space, visited: Matrix, rng: np.random.Generator) -> Vector:
    """Of some evenly spread points of the region, the one farthest from those `visited`.

    They fill each variable's range. Where that has no end, they lie a few units from the start.
    """
    frame, region, problem = space.frame, space.region, space.hull.problem
    width = frame.scale * (10 if len(region.offsets) else 3)
    is_open = is_loose(problem, np.maximum(np.abs(frame.origin), 1.0))
    sight = np.where(
        space.warp.is_log, _DOZEN_DECADES, np.where(is_open, 100 * frame.scale, np.inf)
    )
    lower = np.where(frame.origin - problem.lower < sight, problem.lower, frame.origin - width)
    upper = np.where(problem.upper - frame.origin < sight, problem.upper, frame.origin + width)
    draws = islice(sobol(lower, upper, rng), _CANDIDATES)
    points = np.array([project(region, frame.to_z(draw)) for draw in draws])
    # Projections lie on the boundary; mixing them with their mean fills the inside.
    middle = points.mean(axis=0)
    points = middle + rng.uniform(0.6, 1, (_CANDIDATES, 1)) * (points - middle)
    farthest: Vector = max(points, key=lambda point: float(row_norms(visited - point).min()))
    return farthest
