"""One way down from one start. It may take several attempts, each in units of its own."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from attrs import define

from fle_asktell.arrays import Matrix, Vector, row_norms
from fle_asktell.engine.exchange import Trade
from fle_asktell.engine.gate import Gate
from fle_asktell.engine.lockstep import in_lockstep
from fle_asktell.engine.rolling import Rolling
from fle_asktell.geometry.projection import criticality
from fle_asktell.geometry.space import Space
from fle_asktell.geometry.stencil import Stencils
from fle_asktell.methods.method import Brief, Cause, Ending, Rescale
from fle_asktell.methods.presets import PRESETS
from fle_asktell.result import Estimate, Status, Stop
from fle_asktell.steps.protocol import Point
from fle_asktell.steps.state import Report, State
from fle_asktell.steps.stops import BUDGET_SPENT, EXHAUSTED, NO_ROOM, RUNNING, SPENT_ON_AN_EDGE

_CELL = 1e-5  # Points closer than this, such as the probes of a gradient, make a fit singular.
_MAX_IDLE_PROPOSALS = 10_000


@define(eq=False)
class Descent:
    gate: Gate
    state: State
    surveyed: Space  # About the start, in the units that suited it.
    stop: Stop = RUNNING
    is_warm: bool = False
    causes: tuple[Cause, ...] = ()
    narrowing: Vector | None = None
    left: Gate | None = None  # Of an attempt that was left for a return to the start.

    @classmethod
    def begin(cls, gate: Gate, rng: np.random.Generator) -> "Descent":
        """At the origin of the gate's space."""
        return cls(gate, _state(gate, rng, Report()), gate.space)

    def learn(self, ids: list[int]) -> None:
        """Show earlier evaluations to the steps. They come best first, and the best is at z = 0."""
        z = self._positions(ids)
        rows = np.unique(np.round(z / _CELL) + 0.0, axis=0, return_index=True)[1]
        # The archive takes its first point for the start, and a model looks at its latest ones.
        nearest_last = rows[np.argsort(-row_norms(z[rows]), kind="stable")]
        self.gate.recall(ids[row] for row in (0, *nearest_last))
        self.is_warm = True

    def batches(self) -> Trade[None]:
        while True:
            outcome = yield from self._attempt()
            if isinstance(outcome, Rescale):
                self._rescale(outcome)
            elif not self._go_back_to_lower(outcome):
                is_cut_short = outcome == BUDGET_SPENT and self.state.report.is_on_an_edge
                self.stop = SPENT_ON_AN_EDGE if is_cut_short else outcome
                return

    @property
    def value(self) -> float:
        """The best value found, by the model's estimate under noise. Infinite if there is none."""
        estimate, lowest = self.state.report.estimate, self.state.archive.lowest
        value = estimate.fun if estimate and not np.isnan(lowest) else lowest
        return np.inf if np.isnan(value) else value * self.gate.value_unit

    @property
    def margin(self) -> float:
        """The least gain that would refute its claim of a minimum; 0 if it makes none."""
        is_claimed = self.stop.status is Status.CONVERGED
        return self.state.report.real_gain * self.gate.value_unit if is_claimed else 0.0

    @property
    def tolerance_share(self) -> float:
        """How much of the limits' default tolerance its minimum needs, with a decade to spare.

        That tolerance takes its units from the start. After a far one it is loose, and the lowest
        point within it would be a poor one that gains by breaking the limits.
        """
        form, archive = self.gate.plan.form, self.state.archive
        is_default = form.limits is not None and form.limits.tolerance is None
        if not (is_default and form.is_limited and self.stop.status is Status.CONVERGED):
            return 1.0
        return min(max(10 * archive.tolerance_needed(self.stop != NO_ROOM), 1e-6), 1.0)

    @property
    def floor(self) -> float:
        """A value below this, from a request that the steps did not wait for, is a real gain."""
        floor = self.gate.lowest - self.state.report.real_gain * self.gate.value_unit
        return np.inf if np.isnan(floor) else floor

    @property
    def ends(self) -> list[Vector]:
        """Where it began and where it is, in the caller's variables."""
        return [
            self.gate.x_of(point) for point in (self.state.archive.first, self.state.archive.best)
        ]

    def criticality(self) -> float | None:
        slope = self.state.report.slope
        if slope is None:
            return None
        return criticality(self.state.region, slope.point.z, slope.gradient * self.gate.value_unit)

    def estimate(self) -> Estimate | None:
        estimate, unit = self.state.report.estimate, self.gate.value_unit
        if estimate is None:
            return None
        x = self.gate.space.place(estimate.x).copy()
        return Estimate(x, float(estimate.fun * unit), float(estimate.noise * unit))

    def jacobian(self, x: Vector) -> Matrix | None:
        """Of the parts, by the latest model or differences."""
        gate, in_z = self.gate, self.state.report.jacobian
        if in_z is None:
            return None
        slopes = in_z(gate.space.to_z(x))
        count = len(slopes) - len(gate.archive.merit.weights)
        return gate.space.slopes_in_x(slopes[:count] * gate.part_unit, x) if count else None

    def _attempt(self) -> Trade[Ending]:
        """Run the method until it returns, or until a limit of the plan ends it."""
        gate = self.gate
        method = PRESETS[gate.plan.preset].solve(self.state, self._brief())
        serve = partial(in_lockstep, gate) if gate.plan.lockstep else Rolling(gate)
        answers: Any = None
        idle = 0
        while idle < _MAX_IDLE_PROPOSALS:
            requested = len(gate.ledger)
            try:
                proposal = method.send(answers)
            except StopIteration as end:
                ending: Ending = end.value
                return ending
            answers = yield from serve(proposal)
            if isinstance(answers, Stop):
                return answers
            idle = 0 if len(gate.ledger) > requested else idle + 1
        return EXHAUSTED

    def _brief(self) -> Brief:
        stated = self.gate.plan.noise
        noise = None if stated is None else stated / self.gate.value_unit
        return Brief(
            noise=noise, is_warm=self.is_warm, causes=self.causes, narrowing=self.narrowing
        )

    def _go_back_to_lower(self, stop: Stop) -> bool:
        """If the start's own basin has proved the higher, take up the one that was left."""
        left, self.left = self.left, None
        if left is None or stop.status not in {Status.CONVERGED, Status.STALLED}:
            return False
        if not left.lowest < self.gate.lowest:
            return False
        factors = self.gate.space.frame.scale / left.space.frame.scale
        self.gate = left
        self._rescale(Rescale(Cause.RESUME, left.archive.best, factors))
        return True

    def _rescale(self, rescale: Rescale) -> None:
        old, first = self.gate, rescale.first or self.gate.archive.first
        space = old.space.rescaled(old.x_of(rescale.start), old.space.frame.scale * rescale.factors)
        self.gate = old.about(space, old.value_unit * rescale.value)
        self.gate.archive.begin_at(self.gate.carried(old, first))
        self.state = _state(self.gate, self.state.rng, Report(self.state.report.iterations))
        self.is_warm, self.causes = False, (*self.causes, rescale.cause)
        self.narrowing = rescale.narrowing
        if set(self.causes) <= {Cause.SURVEY, Cause.RETURN}:
            self.surveyed = space
        if rescale.cause is Cause.RETURN:
            self.left = old
        self._recall_near(old.archived)

    def _recall_near(self, ids: Iterable[int]) -> None:
        """Lowest first, so that the archive knows the healthy values before it meets a wall."""
        ids = sorted(ids, key=lambda id: np.nan_to_num(self.gate.point(id).value, nan=np.inf))
        z = self._positions(ids)
        rows = np.sort(np.unique(np.round(z / _CELL) + 0.0, axis=0, return_index=True)[1])
        self.gate.recall(ids[row] for row in rows if self.gate.is_near(ids[row]))

    def _positions(self, ids: list[int]) -> Vector:
        return np.array([self.gate.space.to_z(self.gate.ledger.evaluation(id)[0]) for id in ids])


def _state(gate: Gate, rng: np.random.Generator, report: Report) -> State:
    region = gate.space.region
    return State(
        region=region,
        stencil=Stencils(region),
        options=gate.plan.options,
        rng=rng,
        workers=gate.plan.batch_size,
        is_rolling=not gate.plan.lockstep and gate.plan.batch_size > 1,
        has_parts=not gate.plan.form.is_plain,
        has_limits=gate.plan.form.is_limited,
        frame=gate.space.frame,
        archive=gate.archive,
        report=report,
        iterate=Point(np.zeros(region.dimension), np.nan),
    )
