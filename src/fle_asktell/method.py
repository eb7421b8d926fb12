"""Algorithm 1 of the paper: which step runs next, and when to stop."""

from collections.abc import Callable, Iterable
from functools import partial

from numpy.linalg import LinAlgError

from fle_asktell.arrays import Vector, norm
from fle_asktell.result import Status, Stop
from fle_asktell.steps.poll import poll
from fle_asktell.steps.projected_bfgs import ProjectedBfgs
from fle_asktell.steps.protocol import Proposal, Step
from fle_asktell.steps.start import first_point
from fle_asktell.steps.state import State
from fle_asktell.steps.survey import Rescale
from fle_asktell.steps.verdict import overlooked_descent, verdict

Method = Callable[[State], Step[Stop | Rescale]]  # Goes from `state.iterate` to a local minimum.
Opening = Callable[[State, Vector], Iterable[Proposal]]  # What it will ask for after the start.

ALL_FAILED = Stop(
    Status.ALL_FAILED,
    "Every evaluation failed. Check that the objective returns a finite number at the start, "
    "or try another start.",
)
NOTHING_FREE = Stop(
    Status.NOTHING_FREE,
    "The bounds and constraints allow only one point. Relax them to leave something to vary.",
)
OUT_OF_RANGE = Stop(
    Status.STALLED,
    "The values differ by too many orders of magnitude to compute a step. Minimise their "
    "logarithm, or tell None for an evaluation that has blown up.",
)


def solve(state: State, method: Method, opening: Opening) -> Step[Stop | Rescale]:
    start = yield from first_point(state, partial(opening, state))
    if start is None:
        return ALL_FAILED
    if state.region.dimension == 0:
        return NOTHING_FREE
    state.iterate = start
    try:
        return (yield from method(state))
    except (ArithmeticError, LinAlgError):
        # Hours of evaluations must not end in a traceback because a square left the float range.
        return OUT_OF_RANGE


def full_low(state: State) -> Step[Stop]:
    """Full-Eval until it fails; then Low-Eval until it has failed once for each backtrack."""
    full_eval = ProjectedBfgs(state)
    while True:
        while not _is_settled(state):
            failures_allowed = yield from full_eval()
            state.iterations += 1
            yield from _low_eval(state, failures_allowed)
        if not (yield from _reopen(state)):
            return verdict(state.archive)


def full_only(state: State) -> Step[Stop]:
    """With no polls to hand over to, a line search goes on down to the step tolerance."""
    full_eval = ProjectedBfgs(state)
    while True:
        state.step_size = state.options.step_tolerance / state.options.switch_slope
        failed = yield from full_eval()
        state.iterations += 1
        if failed and not (yield from _reopen(state)):
            return verdict(state.archive)


def low_only(state: State) -> Step[Stop]:
    while True:
        while not _is_settled(state):
            yield from _low_eval(state, failures_allowed=1)
        if not (yield from _reopen(state)):
            return verdict(state.archive)


def _low_eval(state: State, failures_allowed: int) -> Step[None]:
    while failures_allowed > 0 and not _is_settled(state):
        succeeded = yield from poll(state)
        state.iterations += 1
        failures_allowed -= not succeeded


def _is_settled(state: State) -> bool:
    return state.step_size <= state.options.step_tolerance


def _reopen(state: State) -> Step[bool]:
    """Go on from a clearly better point, if a last look finds one."""
    better = yield from overlooked_descent(state)
    if better is not None:
        state.step_size = norm(better.z - state.iterate.z)
        state.iterate = better
    return better is not None
