"""The awkward suite, by the way in which a problem is posed."""

from collections.abc import Sequence

from .. import scoring
from ..scoring import Claim, Score
from ..solvers import RELEASE
from ..suites import awkward
from .summary import Scores
from .tables import Row, number


def rows(scores: Scores) -> list[Row]:
    groups = {way: {way} for way in awkward.WAYS} | {"all but plain": set(awkward.WAYS) - {"plain"}}
    return [
        {"way": title}
        | _cells(_posed(scores.get("auto", []), ways), "")
        | _cells(_posed(scores.get(RELEASE, []), ways), "release: ")
        for title, ways in groups.items()
    ]


def _posed(scores: Sequence[Score], ways: set[str]) -> list[Score]:
    return [score for score in scores if score.problem.split("-")[1] in ways]


def _cells(scores: Sequence[Score], prefix: str) -> dict[str, object]:
    single = [score for score in scores if awkward.has_one_minimum(score.problem.split("-")[0])]
    cells = {
        "right": _right(scores),
        "one minimum": _right(single),
        "false": sum(score.claim is Claim.FALSE for score in scores),
        "stops at": number(scoring.median_stop(scores), ".0f"),
    }
    return {prefix + name: cell for name, cell in cells.items()}


def _right(scores: Sequence[Score]) -> str:
    return number(scoring.share(scores, lambda score: score.returned_solves), ".1%")
