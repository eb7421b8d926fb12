"""How much sooner than one worker each solver solves the larger smooth problems."""

import math
import statistics
from collections.abc import Iterator

import attrs

from .. import workers
from ..reporting.tables import Row
from .cluster import TIMES
from .solvers import SOLVERS
from .trial import Outcome, Trial, carry_out

WORKERS = (8, 32)
_PEERS = ("SLSQP", "Nevergrad")


def rows(seeds: int, processes: int) -> Iterator[Row]:
    """A run that is slower than one worker is cut short, and counts as no faster."""
    alone = [
        Trial("smooth", p.name, "lockstep", 1, "even", goal=goal) for p, goal in workers.goals()
    ]
    timed = zip(alone, (o.time_to_solve for o in carry_out(alone, processes)), strict=True)
    solved = [attrs.evolve(trial, deadline=time) for trial, time in timed if time < math.inf]
    for times in TIMES:
        for count in WORKERS:
            row = {"times": times, "workers": count}
            for solver in SOLVERS:
                trials = [
                    attrs.evolve(trial, solver=solver, workers=count, times=times, seed=seed)
                    for trial in solved
                    for seed in range(1 if solver in _PEERS else seeds)
                ]
                row |= _cells(solver, trials, carry_out(trials, processes))
            yield row


def _cells(solver: str, trials: list[Trial], outcomes: list[Outcome]) -> Row:
    pairs = list(zip(trials, outcomes, strict=True))
    speed = statistics.median(trial.deadline / outcome.time_to_solve for trial, outcome in pairs)
    busy = statistics.fmean(outcome.share_busy for outcome in outcomes)
    cells = {solver: f"{f'{speed:.1f}' if speed >= 1 else '< 1'} ({busy:.0%})"}
    if solver == "asynchronous":
        costs = (o.run.evaluations / t.deadline if o.is_solved else math.inf for t, o in pairs)
        cells["its evaluations"] = f"{statistics.median(costs):.1f}"
    return cells
