"""Algorithm 1: which kind of iteration runs next; and each kind on its own."""

from fle_asktell.arrays import norm
from fle_asktell.local.paper.last_look import last_look
from fle_asktell.local.paper.poll import Poll
from fle_asktell.local.paper.projected_bfgs import ProjectedBfgs
from fle_asktell.result import Stop
from fle_asktell.steps.protocol import Point, Step
from fle_asktell.steps.state import State


def full_low(state: State, start: Point) -> Step[Stop]:
    """Full-Eval until it fails; then Low-Eval until it has failed once for each backtrack."""
    state.iterate = start
    full_eval, poll = ProjectedBfgs(state), Poll(state, state.options.first_step)
    while True:
        while not poll.is_settled:
            state.iterate, failures_allowed = yield from full_eval(poll.size)
            state.report.iterations += 1
            yield from _low_eval(poll, failures_allowed)
        if stop := (yield from _reopen(poll)):
            return stop


def full_only(state: State, start: Point) -> Step[Stop]:
    """With no polls to hand over to, a line search goes on down to the step tolerance."""
    state.iterate, full_eval, options = start, ProjectedBfgs(state), state.options
    while True:
        state.iterate, failed = yield from full_eval(options.step_tolerance / options.switch_slope)
        state.report.iterations += 1
        if failed:
            if isinstance(finding := (yield from last_look(state)), Stop):
                return finding
            state.iterate = finding


def low_only(state: State, start: Point) -> Step[Stop]:
    state.iterate, poll = start, Poll(state, state.options.first_step)
    while True:
        while not poll.is_settled:
            yield from _low_eval(poll, failures_allowed=1)
        if stop := (yield from _reopen(poll)):
            return stop


def _low_eval(poll: Poll, failures_allowed: int) -> Step[None]:
    while failures_allowed > 0 and not poll.is_settled:
        better = yield from poll()
        poll.state.iterate = better or poll.state.iterate
        poll.state.report.iterations += 1
        failures_allowed -= better is None


def _reopen(poll: Poll) -> Step[Stop | None]:
    """Go on from a clearly better point, if a last look finds one."""
    state = poll.state
    if isinstance(finding := (yield from last_look(state)), Stop):
        return finding
    poll.size, state.iterate = norm(finding.z - state.iterate.z), finding
    return None
