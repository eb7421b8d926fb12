"""What `run` and `report` print."""

from collections.abc import Sequence

from ..records import Ending, Run
from ..scoring import Claim, Score
from ..solvers import BASELINE
from . import summary, tables, ways

LEGEND = f"""\
cost, over release: evaluations to solve, over those of {BASELINE} and of the kept release
stops, stops at: the share of runs that end by themselves, and the median count at the end
false, local: claims of success with a descent left nearby, and at another local minimum"""


def overview(suite: str, scores: summary.Scores) -> str:
    goals = {score.problem: score.goal for own in scores.values() for score in own}
    dropped = [name for name, goal in goals.items() if not goal.improvable]
    note = f" (nothing improves {', '.join(dropped)})" if dropped else ""
    tolerance = next(iter(goals.values())).tolerance
    heading = f"{suite}: {len(goals) - len(dropped)} problems at tolerance {tolerance:g}{note}"
    table = tables.plain(summary.rows(scores, noisy="noisy" in suite))
    if suite == "awkward":
        table += f"\n\n{tables.plain(ways.rows(scores))}"
    return "\n".join([heading, table, *_unjudged(scores)])


def _unjudged(scores: summary.Scores) -> list[str]:
    return [
        f"? no returned point is stored; run --fresh --solver {solver} --problem {' '.join(names)}"
        for solver, own in scores.items()
        if (names := [score.problem for score in own if score.claim is Claim.UNJUDGED])
    ]


def details(scores: Sequence[Score]) -> str:
    """One row a run."""
    return tables.plain([_detail(score) for score in scores])


def _detail(score: Score) -> tables.Row:
    run, goal = score.run, score.goal
    return {
        "problem": score.problem,
        "seed": score.seed,
        "to solve": score.cost or "-",
        "gap": f"{goal.gap(run.best):.1e}" if goal.improvable else "dropped",
        "stopped": run.stopped_at or "-",
        "budget": run.budget,
        "inexact": run.inexact,
        "claim": score.claim,
        "status": _status(run),
    }


def faults(solver: str, scores: Sequence[Score]) -> list[str]:
    """A line for each run that failed, overspent or left the region."""
    return [
        f"{solver}, seed {score.seed}, {score.problem}: "
        f"{score.run.inexact} infeasible requests, {_status(score.run)}"
        for score in scores
        if score.run.inexact or score.run.ending not in (Ending.RETURNED, Ending.CUT)
    ]


def _status(run: Run) -> str:
    last_line = run.status.strip().rpartition("\n")[2]
    return last_line if run.ending is Ending.RETURNED else f"{run.ending} {last_line}".strip()
