"""Whether a run that was cut short was still gaining."""

import numpy as np

from fle_asktell.arrays import Vector
from fle_asktell.result import Result, terms_of

_NEGLIGIBLE = 1e-6  # Of the value, or of the whole gain if that is less.


def eligible_values(result: Result) -> Vector:
    """Each value as it is minimised; NaN if it failed, breaks a limit, or is outside the region.

    A value that is better than the result's own is from outside a region that was amended since.
    """
    history, terms = result.history, terms_of(result)
    values = terms.signed(history.fun)
    is_within = True if history.violation is None else history.violation == 0
    return np.where(is_within & ~(values < terms.signed(result.fun)), values, np.nan)


def trend(result: Result) -> str:
    """A sentence on the last fifth of the evaluations, with a space before it; or none."""
    count, violations = result.nfev // 5, result.history.violation
    is_outside = bool(result.violation)
    best = np.fmin.accumulate(
        violations if is_outside and violations is not None else eligible_values(result)
    )
    if not count or np.isnan(best[-1]):
        return ""
    if best[-1] == best[len(best) - result.nfev - 1] and len(best) > result.nfev:
        return " None of its evaluations has improved on the best of those that it was given."
    span = f"over the last {count} evaluations" if count > 1 else "in the last evaluation"
    if np.isnan(gain := best[-count - 1] - best[-1]):
        return f" It was still gaining: it found its first usable point {span}."
    measure = "the violation" if is_outside else "the best value"
    if not is_outside and gain <= _NEGLIGIBLE * abs(best[-1]) and _nears_limits(result, count):
        return f" It was still gaining {span}, with better points ever closer to the limits."
    if not gain and count <= len(result.x) + 1:
        return f" It gained nothing {span}, but so few say little."
    if not gain:
        return f" It was no longer gaining: {measure} did not improve {span}."
    share = f" ({100 * gain / abs(best[-1]):.2g}%)" if gain < abs(best[-1]) else ""
    if result.estimate and not is_outside and gain <= 2 * result.estimate.noise:
        verdict = "It was gaining no more than the noise"
    elif gain <= _NEGLIGIBLE * min(abs(best[-1]), np.nanmax(best) - best[-1]):
        verdict = "It had all but stopped gaining"
    else:
        verdict = "It was still gaining"
    return f" {verdict}: {measure} improved by {gain:.3g}{share} {span}."


def _nears_limits(result: Result, count: int) -> bool:
    """Whether, of the points that beat the result, one of the last is nearest to the limits."""
    history, terms = result.history, terms_of(result)
    if history.violation is None:
        return False
    floor = terms.signed(result.fun) - _NEGLIGIBLE * abs(result.fun)
    is_rival = (terms.signed(history.fun) < floor) & (history.violation > 0)
    violations = np.where(is_rival, history.violation, np.inf)
    return bool(violations[-count:].min() < violations[:-count].min(initial=np.inf))
