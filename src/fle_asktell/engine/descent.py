"""One way down from one start: the steps' state and the gate, in one choice of units."""

from collections.abc import Generator
from typing import Any

import numpy as np
from attrs import define

from fle_asktell.arrays import Vector, largest, row_norms
from fle_asktell.engine.gate import Gate
from fle_asktell.engine.ledger import Ledger
from fle_asktell.geometry.projection import criticality
from fle_asktell.geometry.space import Space
from fle_asktell.geometry.stencil import Stencils
from fle_asktell.methods.method import Brief, Rescale
from fle_asktell.methods.presets import PRESETS
from fle_asktell.problem.settings import Plan
from fle_asktell.result import Batch, Estimate, Stop
from fle_asktell.steps.archive import Archive
from fle_asktell.steps.protocol import Point
from fle_asktell.steps.state import Report, State
from fle_asktell.steps.stops import RUNNING

_MAX_RESCALES = 5
_CELL = 1e-5  # Points closer than this, such as the probes of a gradient, make a fit singular.


@define(eq=False)
class Descent:
    gate: Gate
    state: State
    stop: Stop = RUNNING
    is_warm: bool = False

    @classmethod
    def begin(
        cls,
        plan: Plan,
        space: Space,
        ledger: Ledger,
        rng: np.random.Generator,
        start: Vector,
        value_unit: float = 1.0,
    ) -> "Descent":
        frame, archive = space.frame, Archive(space.region.dimension)
        state = State(
            region=space.region,
            stencil=Stencils(space.region),
            options=plan.options,
            rng=rng,
            workers=plan.batch_size,
            offset=largest((frame.origin / frame.scale)[np.append(frame.alone, frame.coupled)]),
            archive=archive,
            report=Report(),
            iterate=Point(start, np.nan),
        )
        return cls(Gate(plan, space, ledger, archive, value_unit), state)

    def learn(self, ids: list[int]) -> None:
        """Show earlier evaluations to the steps. They come best first, and the best is at z = 0."""
        gate = self.gate
        z = np.array([gate.space.frame.to_z(gate.ledger.evaluation(id)[0]) for id in ids])
        rows = np.unique(np.round(z / _CELL) + 0.0, axis=0, return_index=True)[1]
        # The archive takes its first point for the start, and a model looks at its latest ones.
        nearest_last = rows[np.argsort(-row_norms(z[rows]), kind="stable")]
        gate.recall(ids[row] for row in (0, *nearest_last))
        self.is_warm = True

    def batches(self, may_rescale: bool) -> Generator[Batch, Any, None]:
        method = PRESETS[self.gate.plan.preset]
        for rescales in range(_MAX_RESCALES + 1):
            brief = self._brief(may_rescale and rescales < _MAX_RESCALES)
            outcome = yield from self.gate.guard(method.solve(self.state, brief))
            if isinstance(outcome, Stop):
                self.stop = outcome
                return
            self._rescale(outcome)

    @property
    def value(self) -> float:
        """The best value found, by the model's estimate under noise. Infinite if there is none."""
        estimate = self.state.report.estimate
        value = estimate.fun if estimate else self.state.archive.best.value
        return np.inf if np.isnan(value) else value * self.gate.value_unit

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

    def _brief(self, may_rescale: bool) -> Brief:
        frame, stated = self.gate.space.frame, self.gate.plan.noise
        units = np.full(frame.dimension, np.nan)
        units[: len(frame.alone)] = frame.scale[frame.alone]
        noise = None if stated is None else stated / self.gate.value_unit
        return Brief(units=units, noise=noise, is_warm=self.is_warm, may_rescale=may_rescale)

    def _rescale(self, rescale: Rescale) -> None:
        gate, frame = self.gate, self.gate.space.frame
        scale = frame.scale.copy()
        scale[frame.alone] *= rescale.axes[: len(frame.alone)]
        scale[frame.coupled] *= rescale.axes[-1]
        space = gate.space.rescaled(scale)
        start = space.frame.to_z(gate.space.place(self.state.archive.first.z))
        unit = gate.value_unit * rescale.value
        fresh = Descent.begin(gate.plan, space, gate.ledger, self.state.rng, start, unit)
        fresh.state.report.iterations = self.state.report.iterations
        self.gate, self.state, self.is_warm = fresh.gate, fresh.state, False
        self.gate.recall(gate.archived)
