"""The ends of a descent that its values show by themselves, whatever the steps would do next."""

import numpy as np
from attrs import frozen

from fle_asktell.geometry.space import Space
from fle_asktell.problem.settings import Plan
from fle_asktell.record import stops
from fle_asktell.result import Status, Stop
from fle_asktell.steps.archive import Archive
from fle_asktell.steps.start import RECOVERY_TRIES

_FAR = 1e13  # A variable that grows by this factor, with no bound in sight, has run away.
_FAR_IN_LOG = 1e100
_NEARBY = 1e3  # In units. Whatever runs away gets this far in each attempt.
_BOTTOMLESS = 1e100


@frozen(eq=False)
class Endings:
    plan: Plan
    home: Space  # By which a variable is judged to have run away.
    space: Space
    archive: Archive

    def due(self, failures_in_a_row: int) -> Stop | None:
        if self._fails_within_limits():
            return stops.ALL_FAILED
        if self._has_broken_down(failures_in_a_row):
            return stops.BROKEN
        return stops.UNBOUNDED if self._is_unbounded(far_in_log=np.inf) else None

    def reviewed(self, stop: Stop) -> Stop:
        """The steps' own `stop`, unless a variable in `log` has run away and has not come back.

        One step can overshoot by any number of decades, while larger gains elsewhere hide the loss.
        """
        is_local = stop.status in (Status.CONVERGED, Status.STALLED) and self.plan.log.any()
        return stops.UNBOUNDED if is_local and self._is_unbounded(_FAR_IN_LOG) else stop

    def _has_broken_down(self, failures_in_a_row: int) -> bool:
        """In too large units, seven stencils in a row may fail, but not this many."""
        most = RECOVERY_TRIES + 10 * (self.space.region.dimension + self.plan.batch_size)
        return failures_in_a_row > most and not self.archive.best.failed

    def _fails_within_limits(self) -> bool:
        """Breaking them excuses a missing objective. Else it gets the tries of a failed start."""
        archive = self.archive
        if archive.has_objective or not archive.merit.has_limits:
            return False
        return archive.failures_within_limits > RECOVERY_TRIES

    def _is_unbounded(self, far_in_log: float) -> bool:
        has_floor = self.archive.merit.combine == "squares"
        has_run_away = not has_floor and self._has_run_away(far_in_log)
        return has_run_away and self.archive.is_near_limits(self.archive.best)

    def _has_run_away(self, far_in_log: float) -> bool:
        """The direction must be open, and the variable vast beside its start and its unit."""
        best, problem, home = self.archive.best, self.plan.problem, self.home
        is_bottomless = best.value < -_BOTTOMLESS * max(1.0, abs(self.archive.first.value))
        if best.failed or not (
            is_bottomless or far_in_log < np.inf or best.z @ best.z > _NEARBY**2
        ):
            return False
        x = home.warp.to_x(self.space.frame.to_x(best.z))[: problem.n]
        horizon = np.where(self.plan.log, far_in_log, _FAR) * np.maximum(
            np.abs(home.origin), np.maximum(home.frame.scale[: problem.n], 1)
        )
        limit = np.where(x > home.origin, problem.upper, -problem.lower)
        is_open = (limit >= 1e20) & (x != home.origin) & ((x > home.origin) | ~self.plan.log)
        return bool((is_open & ((np.abs(x) > horizon) | is_bottomless)).any())
