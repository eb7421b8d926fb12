"""The measures of a suite, one row a solver."""

from collections import Counter
from collections.abc import Mapping, Sequence

from .. import scoring
from ..records import Ending
from ..scoring import Claim, Score
from ..solvers import BASELINE, RELEASE
from .tables import Row, number

Scores = Mapping[str, Sequence[Score]]


def rows(scores: Scores, noisy: bool = False) -> list[Row]:
    baseline = _baseline(scores)
    return [
        {
            "solver": solver,
            "runs": len(own),
            "solved": number(scoring.share_solved(own), ".1%"),
            **(_answers(own) if noisy else {}),
            "cost": number(scoring.relative_cost(own, baseline), ".2f"),
            "over release": number(scoring.cost_over(own, scores.get(RELEASE, [])), ".2f"),
            "outside": number(scoring.share_outside(own), ".1%"),
            **_endings(own),
        }
        for solver, own in scores.items()
    ]


def solved_and_cost(scores: Scores, solver: str) -> str:
    share = scoring.share_solved(scores[solver])
    cost = scoring.relative_cost(scores[solver], _baseline(scores))
    return f"{number(share, '.0%')} ({number(cost, '.2f')})"


def _baseline(scores: Scores) -> dict[str, Score]:
    """COBYQA takes too long on many variables, so there pdfo stands in."""
    return {score.problem: score for score in scores.get(BASELINE) or scores.get("pdfo", [])}


def _answers(scores: Sequence[Score]) -> Row:
    """Under noise a solver may visit a good point and then return another."""
    estimates = any(score.run.estimate_value is not None for score in scores)
    returned = scoring.share(scores, lambda score: score.returned_solves)
    estimated = scoring.share(scores, lambda score: score.estimate_solves)
    return {
        "returned": number(returned, ".1%"),
        "estimate": number(estimated, ".1%") if estimates else "-",
    }


def _endings(scores: Sequence[Score]) -> Row:
    claims = Counter(score.claim for score in scores)
    endings = Counter(score.run.ending for score in scores)
    unjudged = f" + {claims[Claim.UNJUDGED]}?" if claims[Claim.UNJUDGED] else ""
    return {
        "stops": number(scoring.share_stopped(scores), ".0%"),
        "stops at": number(scoring.median_stop(scores), ".0f"),
        "false": f"{claims[Claim.FALSE]}{unjudged}",
        "local": claims[Claim.LOCAL],
        "cut": endings[Ending.CUT],
        "errors": endings[Ending.RAISED] + endings[Ending.CRASHED],
    }
