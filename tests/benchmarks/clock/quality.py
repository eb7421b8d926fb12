"""Whether whole asynchronous runs end as well as serial ones, in the same simulated time."""

import statistics
from collections.abc import Iterator, Sequence

from .. import claims, results
from ..reporting.tables import Row
from ..scoring import Claim, Score, share_solved
from ..suites import SUITES
from .trial import Outcome, Trial, carry_out

SUITE_NAMES = ("smooth", "noisy", "penalty", "awkward")
WORKERS, TIMES = 8, "spread 1"


def rows(seeds: int, processes: int) -> Iterator[Row]:
    """With a third of awkward. The serial runs set the goals, and are made unless stored."""
    for suite in SUITE_NAMES:
        names = SUITES[suite].sample if suite == "awkward" else SUITES[suite].names
        serial = results.collect_with_auto(suite, names, seeds, processes)["auto"]
        serial = [score for score in serial if score.goal.improvable]
        trials = [Trial(suite, s.problem, "asynchronous", WORKERS, TIMES, s.seed) for s in serial]
        yield _row(suite, serial, carry_out(trials, processes))


def _row(suite: str, serial: Sequence[Score], outcomes: Sequence[Outcome]) -> Row:
    pairs = list(zip(serial, outcomes, strict=True))
    own = [
        Score(s.problem, s.seed, o.run, s.goal, claims.judge(suite, s.problem, o.run, s.goal))
        for s, o in pairs
    ]
    costs = (o.run.evaluations / s.run.evaluations for s, o in pairs)
    return {
        "suite": suite,
        "runs": len(own),
        "solved": f"{share_solved(own):.1%} ({share_solved(serial):.1%})",
        "successes": f"{_claimed(own)} ({_claimed(serial)})",
        "false successes": f"{_false(own)} ({_false(serial)})",
        "infeasible": sum(score.run.inexact for score in own),
        "time": f"{statistics.median(o.time / s.run.evaluations for s, o in pairs):.2f}",
        "evaluations": f"{statistics.median(costs):.1f}",
    }


def _false(scores: Sequence[Score]) -> int:
    return sum(score.claim is Claim.FALSE for score in scores)


def _claimed(scores: Sequence[Score]) -> int:
    """Beside the false ones, since a method that never claims success has none."""
    return sum(score.run.claimed_success for score in scores)
