"""Draw what each worker does, in lockstep and asynchronously."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import workers
from ..reporting.plots import save
from .trial import Outcome, Trial

_PROBLEM, _WORKERS = "PORTFL1", 8


def draw(path: Path) -> None:
    goal = next(goal for problem, goal in workers.goals() if problem.name == _PROBLEM)
    figure = Figure(figsize=(8.4, 3.8), layout="constrained")
    rows = figure.subplots(2, sharex=True)
    for axes, solver in zip(rows, ("lockstep", "asynchronous"), strict=True):
        _draw_run(axes, solver, Trial("smooth", _PROBLEM, solver, _WORKERS, "spread 1", 0, goal)())
    rows[-1].set_xlabel("time, in mean run times")
    save(figure, path)


def _draw_run(axes: Axes, solver: str, outcome: Outcome) -> None:
    worker, start, end = outcome.spans.T
    lengths = end.clip(max=outcome.time) - start
    axes.barh(worker + 1, lengths, left=start, color="#0072B2", edgecolor="white", linewidth=0.5)
    axes.axvline(outcome.time, color="black")
    facts = f"{outcome.run.evaluations} evaluations, workers {outcome.share_busy:.0%} busy"
    axes.set_title(
        f"{solver}: solved at {outcome.time:.1f}, {facts}", fontsize="medium", loc="left"
    )
    axes.set(ylabel="worker", yticks=[1, _WORKERS])
