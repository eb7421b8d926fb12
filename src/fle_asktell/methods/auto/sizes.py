"""Which steps suit how many free dimensions."""

from fle_asktell.steps.state import State

MAX_FIT = 50  # A fit costs O(m^3) an evaluation, and a gradient only O(m^2).
MIN_WIDE, MAX_WIDE = 31, 500  # The running model's system then takes 13 MB, and some milliseconds.


def has_fit(state: State) -> bool:
    """It is worth more time where it replaces a Jacobian. Limits cannot do without it."""
    most = MAX_FIT * (4 if state.has_parts else 1)
    return state.region.dimension <= most or state.has_limits


def opens_wide(state: State) -> bool:
    """The running model takes one point at a time, so with two workers gradients are quicker."""
    is_serial = state.workers == 1 and not state.has_parts
    return is_serial and MIN_WIDE <= state.region.dimension <= MAX_WIDE
