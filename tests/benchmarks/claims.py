"""Judge a solver's claim of success. A local method owes a local minimum, not the best one."""

import contextlib
import hashlib
import math

import attrs
import numpy as np

from . import polish, store
from .polyhedra import project
from .problem import Array, Problem, Rows
from .records import Run
from .scoring import Claim, Goal
from .suites import SUITES

_OWN_CHANGE = 1e4  # Times the gain that is sought: a tenth of the plain gap, at τ = 1e-5.


def judge(suite: str, name: str, run: Run, goal: Goal) -> Claim:
    if not (run.claimed_success and goal.improvable):
        return Claim.NONE
    if not math.isfinite(run.returned_value):
        return Claim.FALSE
    if goal.is_met_by(run.returned_value):
        return Claim.EARNED
    if run.returned_x is None:
        return {True: Claim.FALSE, False: Claim.LOCAL, None: Claim.UNJUDGED}[run.descent_remains]
    problem = SUITES[suite].load(name)
    published = problem.unit * (run.returned_x - problem.shift)
    remains = _descends(SUITES[suite].origin or suite, name, published, goal.slack)
    return Claim.FALSE if remains else Claim.LOCAL


def _descends(suite: str, name: str, x: Array, gain: float) -> bool:
    # Rounded, or each last digit that a new run takes off f_L would void the stored answers.
    gain = float(f"{gain:.1e}")
    question = hashlib.sha256(x.tobytes() + repr(gain).encode()).hexdigest()[:16]
    problem = SUITES[suite].load(name)
    search = polish.descends if problem.plain is None else _descends_in_plain
    return store.cached(f"descents/{suite}/{name}-{question}", lambda: search(problem, x, gain))


def _descends_in_plain(posed: Problem, x: Array, gain: float) -> bool:
    """In the plain problem, short of any wall: within the usual reach, and the function's own."""
    plain, region = posed.plain, posed.plain.region
    if posed.fence is not None:
        rows = zip(attrs.astuple(region.inequalities), attrs.astuple(posed.fence), strict=True)
        fenced = Rows(*map(np.concatenate, rows))
        region = attrs.evolve(region, inequalities=fenced, pinned=np.append(region.pinned, False))
    plain = attrs.evolve(plain, region=region)
    with contextlib.suppress(ArithmeticError):  # Undoing a shift may have rounded x out of it.
        x = project(region, x)
    own = polish.own_reach(plain, x, change=_OWN_CHANGE * gain)
    return polish.descends(plain, x, gain) or polish.descends(plain, x, gain, own)
