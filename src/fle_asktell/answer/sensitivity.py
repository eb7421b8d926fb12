"""How the answer responds to a change, from slopes that the search has already paid for."""

import numpy as np

from fle_asktell.answer.active import active_at, limits_on_the_grid
from fle_asktell.answer.slopes import UNMEASURED, Slopes
from fle_asktell.arrays import Matrix, Vector
from fle_asktell.geometry.grid.space import GridSpace
from fle_asktell.geometry.space import Space
from fle_asktell.local.result import LocalResult
from fle_asktell.local.search import blank_result
from fle_asktell.models.covariance import INVOLVED, column_lengths, unit_root
from fle_asktell.problem.limits import Ranges
from fle_asktell.problem.settings import Plan
from fle_asktell.result import Result, Sensitivity, Status
from fle_asktell.runtime.ledger import Ledger
from fle_asktell.wording.messages import listed

_MAX_FITTED = 500  # Variables. The journal holds the covariance, which grows with their square.

_UNDER_NOISE = "Under noise the slopes are those of a model at the estimate, and are rough."
_PINNED = "Discrete variables have no slopes, and these figures hold them fixed."
_TOO_FEW = "There are no more residuals than free variables, so the errors cannot be estimated."
_UNBOUND = "The standard errors are those of a fit that nothing holds back."


def sensitivity_of(
    result: Result, descent: LocalResult, ledger: Ledger, ranges: Ranges | None
) -> Sensitivity:
    """For a result whose value is minimised. Under noise it is about the estimate."""
    answer, plan = result.estimate or result, ledger.plan
    descent = _continuous(descent, answer.x, ledger)
    space = descent.space
    is_running = result.status is Status.RUNNING
    slopes = None if is_running else Slopes.of(descent, answer.x, result.parts, ledger.table)
    active, notes = active_at(plan, descent, answer.x, answer.outputs, ranges, slopes)
    if ranges is not None and plan.axes and result.estimate is None:
        named, blocking = {a.name for a in active}, limits_on_the_grid(plan, result, ranges)
        active += [each for each in blocking if each.name not in named]
    is_fit = plan.form.combine == "squares"
    if is_running or not space.region.dimension:
        return Sensitivity(tuple(active))
    if slopes is None or slopes.doubt:
        missing = ["the gradient", *["the multipliers"] * bool(active)]
        missing += ["the standard errors"] * is_fit
        subject = f"{' and '.join(missing)} {'are' if len(missing) > 1 else 'is'}"
        doubt = (slopes and slopes.doubt) or UNMEASURED
        return Sensitivity(tuple(active), notes=(doubt.format(subject), *notes))
    covariance = None
    if is_fit and not slopes.is_checked:
        notes.append(UNMEASURED.format("the standard errors are"))
    elif is_fit:
        covariance, more = _covariance(plan, descent.space, answer.x, slopes.parts, answer.fun)
        notes += more + [_UNBOUND] * (covariance is not None and any(a.multiplier for a in active))
    notes += [_PINNED] * bool(plan.axes)
    notes += [_UNDER_NOISE] * (result.estimate is not None)
    is_unsettled = result.estimate is not None and result.status is not Status.CONVERGED
    notes += [UNMEASURED.format("the gradient is")] * is_unsettled
    gradient = None if is_unsettled else _gradient(descent.space, answer.x, slopes)
    return Sensitivity(tuple(active), gradient, covariance, tuple(notes))


def _continuous(descent: LocalResult, x: Vector, ledger: Ledger) -> LocalResult:
    """In place of one on the grid, a blank descent with the discrete variables pinned as in `x`."""
    space = descent.space
    if not isinstance(space, GridSpace) or not (pinned := space.grid.pinned(x, space.frame.scale)):
        return descent
    return blank_result(ledger, pinned)


def _gradient(space: Space, x: Vector, slopes: Slopes) -> Vector | None:
    """NaN for a variable that cannot move on its own."""
    gradient = np.full(len(x), np.nan)
    alone = space.frame.alone
    gradient[alone] = space.slopes_in_x(slopes.gradient[None], x)[0, alone]
    return gradient if len(alone) else None


def _covariance(
    plan: Plan, space: Space, x: Vector, jacobian: Matrix | None, fun: float
) -> tuple[Matrix | None, list[str]]:
    """s^2 (J'J)^-1, with s^2 from the residuals or 1; infinite for a variable that is open."""
    frame, name = space.frame, plan.terms.variable
    if jacobian is None or len(x) > _MAX_FITTED:
        return None, ["With so many variables, the standard errors are not computed."]
    lengths = column_lengths(jacobian, frame.basis.shape[1])
    root, null = unit_root(jacobian, lengths)
    freedom, is_absolute = len(jacobian) - len(root), plan.absolute_sigma
    if freedom < 1 and not is_absolute:
        return np.full((len(x), len(x)), np.inf), [_TOO_FEW]
    moves = frame.reduce(np.diag(np.where(space.warp.is_log, x, 1.0)))
    covariance = (1.0 if is_absolute else fun / freedom) * moves @ root.T @ root @ moves.T
    shares = frame.shares_in(null)
    covariance[shares > INVOLVED] = covariance[:, shares > INVOLVED] = np.inf
    is_idle = shares > 1 - INVOLVED**2
    findings = {
        "The data cannot tell these apart: {}.": (shares > INVOLVED) & ~is_idle,
        "The data do not depend on these: {}.": is_idle,
    }
    return covariance, [
        text.format(listed(map(name, np.flatnonzero(chosen).tolist())))
        for text, chosen in findings.items()
        if chosen.any()
    ]
