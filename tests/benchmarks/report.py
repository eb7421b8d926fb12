"""Scores as tables of plain text."""

import math
from collections.abc import Mapping, Sequence

from .records import Ending, Run
from .scoring import Score, relative_cost, relative_time, share_outside, share_solved
from .solvers import BASELINE

LEGEND = f"""\
cost, time: evaluations to solve and solver time an evaluation, over those of {BASELINE}
outside: evaluations infeasible by over 1e-8; inexact: how many were infeasible at all
false: claims of success that fail the test; overran: runs that asked for more than the budget"""


def summary(scores: Mapping[str, Sequence[Score]]) -> str:
    """One row a solver."""
    baseline = {score.problem: score for score in scores.get(BASELINE, [])}
    return _table([{"solver": name, **_measures(own, baseline)} for name, own in scores.items()])


def _measures(scores: Sequence[Score], baseline: Mapping[str, Score]) -> dict[str, object]:
    endings = [score.run.ending for score in scores]
    return {
        "runs": len(scores),
        "solved": _number(share_solved(scores), ".1%"),
        "cost": _number(relative_cost(scores, baseline), ".2f"),
        "time": _number(relative_time(scores, baseline), ".2f"),
        "outside": _number(share_outside(scores), ".1%"),
        "inexact": sum(_inexact(score.run) for score in scores),
        "false": sum(score.claims_falsely for score in scores),
        **{ending: endings.count(ending) for ending in Ending if ending is not Ending.RETURNED},
    }


def details(scores: Sequence[Score]) -> str:
    """One row a run."""
    return _table([_detail(score) for score in scores], left=("problem", "status"))


def _detail(score: Score) -> dict[str, object]:
    run, goal = score.run, score.goal
    return {
        "problem": score.problem,
        "seed": score.seed,
        "to solve": score.cost or "-",
        "gap": f"{goal.gap(run.best):.1e}" if goal.improvable else "dropped",
        "stopped": run.stopped_at or "-",
        "budget": run.budget,
        "inexact": _inexact(run),
        "status": _status(run),
    }


def faults(solver: str, scores: Sequence[Score]) -> list[str]:
    """A line for each run that failed, overspent or left the region."""
    return [
        f"{solver}, seed {score.seed}, {score.problem}: "
        f"{_inexact(score.run)} infeasible requests, {_status(score.run)}"
        for score in scores
        if _inexact(score.run) or score.run.ending not in (Ending.RETURNED, Ending.CUT)
    ]


def _inexact(run: Run) -> int:
    return int((~run.strictly_feasible).sum())


def _status(run: Run) -> str:
    last_line = run.status.strip().rpartition("\n")[2]
    return last_line if run.ending is Ending.RETURNED else f"{run.ending} {last_line}".strip()


def _number(value: float, form: str) -> str:
    return "-" if math.isnan(value) else format(value, form)


def _table(rows: Sequence[Mapping[str, object]], left: Sequence[str] = ("solver",)) -> str:
    columns = []
    for heading in rows[0]:
        cells = [str(heading), *(str(row[heading]) for row in rows)]
        width, pad = max(map(len, cells)), str.ljust if heading in left else str.rjust
        columns.append([pad(cell, width) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))
