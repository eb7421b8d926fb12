"""Judge a solver's claim of success. A local method owes a local minimum, not the best one."""

import hashlib
import math

from . import polish, store
from .problem import Array
from .records import Run
from .scoring import Claim, Goal
from .suites import SUITES


def judge(suite: str, name: str, run: Run, goal: Goal) -> Claim:
    if not (run.claimed_success and goal.improvable):
        return Claim.NONE
    if not math.isfinite(run.returned_value):
        return Claim.FALSE
    if goal.is_met_by(run.returned_value):
        return Claim.EARNED
    if run.returned_x is None:
        return {True: Claim.FALSE, False: Claim.LOCAL, None: Claim.UNJUDGED}[run.descent_remains]
    published = SUITES[suite].load(name).unit * run.returned_x
    remains = _descends(SUITES[suite].origin or suite, name, published, goal.slack)
    return Claim.FALSE if remains else Claim.LOCAL


def _descends(suite: str, name: str, x: Array, gain: float) -> bool:
    # Rounded, or each last digit that a new run takes off f_L would void the stored answers.
    gain = float(f"{gain:.1e}")
    question = hashlib.sha256(x.tobytes() + repr(gain).encode()).hexdigest()[:16]
    return store.cached(
        f"descents/{suite}/{name}-{question}",
        lambda: polish.descends(SUITES[suite].load(name), x, gain),
    )
