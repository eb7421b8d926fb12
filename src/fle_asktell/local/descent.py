"""One way down from one start, by one method. It may take several attempts, each in its own scale.

A descent holds a proposal and is sent the answers, and it has a random stream of its own. So it can
be paused and run on at any time.
"""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve

from fle_asktell.arrays import Matrix, Vector, norm
from fle_asktell.geometry.grid.space import GridSpace
from fle_asktell.geometry.space import Space
from fle_asktell.geometry.stencil import Stencils
from fle_asktell.local.presets import PRESETS
from fle_asktell.local.result import LocalResult
from fle_asktell.record.stops import BUDGET_SPENT, EXHAUSTED, NO_ROOM, RUNNING, SPENT_ON_AN_EDGE
from fle_asktell.result import Purpose, Status, Stop
from fle_asktell.runtime.gate import Gate
from fle_asktell.runtime.ledger import Ledger
from fle_asktell.runtime.serving import Task
from fle_asktell.runtime.spec import Spec
from fle_asktell.steps.archive import is_near
from fle_asktell.steps.method import Brief, Cause, Ending, Rescale
from fle_asktell.steps.noise import Noise
from fle_asktell.steps.protocol import Point, Proposal, Step
from fle_asktell.steps.state import Report, State

Pause: TypeAlias = Callable[[LocalResult], bool]

_CELL = 1e-5  # Points closer than this, such as the probes of a gradient, make a fit singular.
_ON_THE_FLOOR = 1e3  # In real gains.
_MAX_IDLE_PROPOSALS = 1_000


class Descent:
    """No other descent may draw from its `rng`. It counts its progress from that of `continued`."""

    def __init__(
        self,
        ledger: Ledger,
        spec: Spec,
        rng: np.random.Generator,
        continued: "Descent | None" = None,
    ) -> None:
        self._gate = Gate(ledger, spec)
        self._state = _state(self._gate, rng, Report())
        self._surveyed, self._stop = spec.space, RUNNING
        self._causes: tuple[Cause, ...] = ()
        self._attempt: Step[Ending] | None = None
        self._paused: LocalResult | None = None
        self._cost = 0  # Of the earlier attempts.
        self._requested = self._idle = 0  # The run's at the last send, and sends that made none.
        if spec.known:
            self._learn(spec.known)
        if continued is not None:
            first, old = continued._gate.archive.first, continued._gate
            value = first.value * old.spec.value_unit
            self._gate.archive.begin_at(Point(spec.space.to_z(old.x_of(first)), value))

    def advance(self, until: Pause | None = None) -> Task[LocalResult]:
        """Go on to its stop, or `until` it is to pause."""
        self._paused = None
        if self._attempt is None:
            self._send(None)
        while self._stop == RUNNING and not (until and until(self.result)):
            self._send((yield self._gate, self._proposal))
        self._paused = self.result
        return self._paused

    def poll(self, points: Matrix) -> Task[Stop | None]:
        """Evaluate further points after its end. There is a stop if the run ends first."""
        self._paused = None
        answers = yield self._gate, Proposal(points, Purpose.POLL)
        return answers if isinstance(answers, Stop) else None

    def x_of(self, point: Point) -> Vector:
        return self._gate.x_of(point)

    def reviewed(self, stop: Stop) -> Stop:
        return self._gate.endings.reviewed(stop)

    @property
    def surveyed(self) -> Space:
        """About its start, in the units that suited that."""
        return self._surveyed

    @property
    def start(self) -> Vector:
        return self.x_of(self._gate.archive.first)

    @property
    def value(self) -> float:
        """That of its `result`, which costs more."""
        estimate, lowest = self._state.report.estimate, self._gate.archive.lowest
        value = estimate.fun if estimate and not np.isnan(lowest) else lowest
        return np.inf if np.isnan(value) else value * self._gate.spec.value_unit

    @property
    def result(self) -> LocalResult:
        if self._paused is not None:
            return self._paused
        gate, state, archive = self._gate, self._state, self._gate.archive
        report, lattice = state.report, state.lattice
        unit, end = gate.spec.value_unit, archive.least_violating()
        level = archive.best.value + _ON_THE_FLOOR * report.real_gain
        slopes = filter(None, (report.slope, report.stencil))
        return LocalResult(
            stop=self._stop,
            spec=evolve(gate.spec, merit=archive.merit),
            report=copy(report),
            end=end,
            x=gate.x_of(end),
            value=self.value,
            lowest=gate.lowest,
            merit=archive.best.value * unit,
            merit_x=gate.x_of(archive.best),
            iterate=state.iterate,
            iterate_x=gate.x_of(state.iterate),
            progress=archive.progress * unit,
            cost=self._cost + len(gate.requested),
            ids=np.array(archive.ids, np.intp),
            points=archive.points,
            samples=np.array(archive.samples, np.intp),
            level_slopes=tuple(s for s in slopes if archive.rated(s.point).value <= level),
            tolerance_share=self._tolerance_share(),
            is_noisy=state.noise.is_diagnosed,
            is_on_grid=lattice is not None,
            is_provisional=lattice is not None and not (lattice.is_pure or lattice.is_very_fine),
        )

    def _tolerance_share(self) -> float:
        """How much of the limits' default tolerance its minimum needs, with a decade to spare.

        That tolerance takes its units from the start. After a far one it is loose, and the lowest
        point within it would be a poor one that gains by breaking the limits.
        """
        stop, form = self._state.report.if_redundant or self._stop, self._gate.ledger.plan.form
        is_default = form.limits is not None and form.limits.tolerance is None
        if not (is_default and form.is_limited and stop.status is Status.CONVERGED):
            return 1.0
        return min(max(10 * self._gate.archive.tolerance_needed(stop != NO_ROOM), 1e-6), 1.0)

    def _learn(self, ids: Sequence[int]) -> None:
        """The archive takes its first point for the start, and a model looks at its latest ones."""
        farthest_first = sorted(
            self._gate.one_per_cell(ids, _CELL), key=lambda id: -norm(self._gate.z_of(id))
        )
        self._gate.recall([ids[0], *farthest_first])

    def _send(self, answers: list[Point] | Stop | None) -> None:
        """Take the answers to the proposal, or the stop that cuts it short; at first, None."""
        self._idle = 0 if len(self._gate.ledger) > self._requested else self._idle + 1
        self._requested = len(self._gate.ledger)
        outcome = answers if isinstance(answers, Stop) else self._resume(answers)
        while isinstance(outcome, Rescale):
            self._rescale(outcome)
            outcome = self._resume(None)
        if isinstance(outcome, Proposal):
            self._proposal = outcome
        else:
            is_cut_short = outcome == BUDGET_SPENT and self._state.report.is_on_an_edge
            self._stop = SPENT_ON_AN_EDGE if is_cut_short else self.reviewed(outcome)

    def _resume(self, answers: Any) -> Proposal | Ending:
        """Run the method to its next proposal or to the end of its attempt."""
        if self._attempt is None:
            brief = Brief(is_warm=bool(self._gate.spec.known), causes=self._causes)
            self._attempt = PRESETS[self._gate.ledger.plan.preset].solve(self._state, brief)
        try:
            return self._attempt.send(answers) if self._idle < _MAX_IDLE_PROPOSALS else EXHAUSTED
        except StopIteration as end:
            ending: Ending = end.value
            return ending

    def _rescale(self, rescale: Rescale) -> None:
        old, last = self._gate, self._state.report
        space = old.space.rescaled(old.x_of(rescale.start), old.space.frame.scale * rescale.factors)
        spec = evolve(old.spec, merit=old.archive.merit)
        gate = self._gate = Gate(old.ledger, spec.about(space, spec.value_unit * rescale.value))
        gate.archive.begin_at(_carried(rescale.first or old.archive.first, old, gate))
        report = Report(last.iterations, was_rough=last.was_rough or last.is_kinked)
        self._state = _state(gate, self._state.rng, report)
        self._cost += len(old.requested)
        self._attempt, self._causes = None, (*self._causes, rescale.cause)
        if set(self._causes) <= {Cause.SURVEY, Cause.RETURN}:
            self._surveyed = space
        # Lowest first, so that the archive knows the healthy values before it meets a wall.
        ids = sorted(
            old.archive.ids, key=lambda id: np.nan_to_num(gate.point(id).value, nan=np.inf)
        )
        gate.recall(id for id in gate.one_per_cell(ids, _CELL) if is_near(gate.z_of(id)))


def _carried(point: Point, old: Gate, new: Gate) -> Point:
    """A point of an `old` gate, in the units of a `new` one."""
    x = old.x_of(point)
    id = old.ledger.find(x)
    if point.reading is not None and id is not None:
        return new.point(id)
    factor = new.spec.value_unit / old.spec.value_unit
    return Point(new.space.to_z(x), point.value / factor, id=id)


def _state(gate: Gate, rng: np.random.Generator, report: Report) -> State:
    region, plan, workers = gate.space.region, gate.ledger.plan, gate.spec.workers
    stated = gate.spec.noise
    return State(
        region=region,
        stencil=Stencils(region),
        options=plan.options,
        tol=plan.tol or 0.0,
        rng=rng,
        budget_left=gate.ledger.budget_left,
        workers=workers,
        is_rolling=not plan.lockstep and workers > 1,
        has_parts=not plan.form.is_plain,
        has_limits=plan.form.is_limited,
        frame=gate.space.frame,
        lattice=gate.space.coarse if isinstance(gate.space, GridSpace) else None,
        noise=Noise(None if stated is None else stated / gate.spec.value_unit),
        archive=gate.archive,
        report=report,
        iterate=Point(np.zeros(region.dimension), np.nan),
    )
