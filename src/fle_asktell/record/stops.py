"""Every way in which a run can end. The phrases in braces turn round for one who maximises.

Journals store the codes, so a code never changes its meaning. A message may be reworded freely.
"""

from fle_asktell.result import Status, Stop

RUNNING = Stop.of(
    "running", Status.RUNNING, "The run is not over. {Ask for points and tell their values}."
)
CONVERGED = Stop.of(
    "converged",
    Status.CONVERGED,
    "No feasible step improves x. It is a local {minimum}; other starts may find {a lower one}.",
)
CONVERGED_TO_TOL = Stop.of(
    "converged to tol",
    Status.CONVERGED,
    "The value is within `tol` of a local {minimum}; other starts may find {a lower one}.",
)
CONVERGED_ON_GRID = Stop.of(
    "converged on the grid",
    Status.CONVERGED,
    "It is a local {minimum}; other starts may find {a lower one}.",
)
GRID_USED_UP = Stop.of("grid used up", Status.CONVERGED, "x is the best of them.")
CONVERGED_IN_NOISE = Stop.of(
    "converged in noise",
    Status.CONVERGED,
    "No feasible step gains more than the noise. Use `estimate`, since `x` owes its value partly "
    "to luck; less noise would give a closer {minimum}.",
)
CONVERGED_IN_ROUGHNESS = Stop.of(
    "converged in roughness",
    Status.CONVERGED,
    "The residuals are rough, as those of an adaptive solver are, and no step gains more than they "
    "jump by. A tighter tolerance in the solver would give a closer {minimum}.",
)
TARGET_REACHED = Stop.of(
    "target reached",
    Status.TARGET_REACHED,
    "A value reached the target. {Lower or remove} `target` to go further.",
)
NOTHING_FREE = Stop.of(
    "nothing free",
    Status.NOTHING_FREE,
    "The bounds and constraints allow only one point. Relax them to leave something to vary.",
)
BUDGET_SPENT = Stop.of(
    "budget spent",
    Status.BUDGET_SPENT,
    "The budget is spent. {Raise `max_evaluations`} to reach or confirm a {minimum}.",
)
UNBOUNDED = Stop.of(
    "unbounded",
    Status.UNBOUNDED,
    "The objective seems to {fall without end}. Check its sign, and add bounds or constraints.",
)
ALL_FAILED = Stop.of(
    "all failed",
    Status.ALL_FAILED,
    "Every evaluation failed. {Check that the objective returns a finite number at the start}, "
    "or try another start. Once that is mended, `retry` makes the points pending again.",
)
NONE_LEFT = Stop.of(
    "none left",
    Status.BUDGET_SPENT,
    "Each value is from outside the amended region, or lacks an output that now has a limit. "
    "{Raise `max_evaluations`} to go on.",
)
KINK = Stop.of(
    "kink",
    Status.STALLED,
    "No step gains anything, but x is on a kink, where the gradients do not confirm a {minimum}. "
    "If the objective is a penalty, state its terms as constraints or limits; if it is a worst "
    "case, tell its parts and set `combine`; else try another start.",
)
SHARP = Stop.of(
    "kink or noise",
    Status.STALLED,
    "No step gains anything, but x is on a kink or the values are noisy, and this preset cannot "
    'confirm a {minimum} there. Run the preset "auto" from x.',
)
VALLEY = Stop.of(
    "valley",
    Status.STALLED,
    "No step gains anything, but the gradients do not confirm a {minimum}: x is in a valley too "
    "narrow for differences. Some variables may make up for each other; fix one of them, or set "
    "`log` for those that multiply.",
)
JUMP = Stop.of(
    "jump",
    Status.STALLED,
    "The objective jumps right beside x, so x may not be a {minimum}. If it is rounded, return "
    "more digits; if a large value marks an invalid area, exclude that with bounds or constraints.",
)
FLAT = Stop.of(
    "flat",
    Status.STALLED,
    "The objective is flat around x, or varies no more than its noise or rounding, so x may not "
    "be a {minimum}. Return more digits, or start where the variables have an effect.",
)
NO_EFFECT = Stop.of(
    "no effect",
    Status.STALLED,
    "A term of the objective may have died out, so x may not be a {minimum}. Start where they "
    "have an effect, or bound them to where they do.",
)
LEVEL_FLOOR = Stop.of(
    "level floor",
    Status.STALLED,
    "The value hardly changes along a curve, so x may not be a {minimum}. Fix one of them, or "
    "try another start. For a fit, tell its residuals and set `combine`.",
)
LOST_RANK = Stop.of(
    "lost rank",
    Status.STALLED,
    "The model has degenerated there, so x may not be the fit. Give them a start of the right "
    "size, or bounds; or {raise `max_evaluations`} for more starts.",
)
WANTS_A_LIMIT = Stop.of(
    "limit of the model",
    Status.STALLED,
    "Other starts fit no better, so the data seem to want a limit of the model, in which these "
    "merge, vanish or grow without end. Use a simpler model, or fix some of them.",
)
ABANDONED = Stop.of(
    "abandoned",
    Status.STALLED,
    "The fit was crawling, and other starts did no better, so x may not be a {minimum}. Give the "
    "parameters a start of the right size, or go on in a new run, with {this result} as `history`.",
)
FAILING = Stop.of(
    "failures nearby",
    Status.STALLED,
    "Evaluations right beside x failed, or gave huge values, so x may not be a {minimum}. "
    "Exclude that area with bounds or constraints, or try another start.",
)
ON_AN_EDGE = Stop.of(
    "edge",
    Status.STALLED,
    "The {minimum} lies on the edge of an area where evaluations fail or give huge values, and no "
    "step along it improves x. Failures alone cannot confirm that. To keep clear of it or to get "
    "closer, exclude that area with bounds or constraints, or with a limit.",
)
SPENT_ON_AN_EDGE = Stop.of(
    "budget spent on an edge",
    Status.BUDGET_SPENT,
    "The budget is spent, and the {minimum} seems to lie on the edge of an area where evaluations "
    "fail. {Raise `max_evaluations`} to get closer, or state the edge as a constraint or a limit.",
)
NOISY_KINK = Stop.of(
    "noisy kink",
    Status.STALLED,
    "x is on a kink, along which the noise can hide a gain, so it may not be a {minimum}. If the "
    "objective is a penalty, state its terms as constraints or limits; if it is a sum of absolute "
    "values or a worst case, tell its parts and set `combine`.",
)
FOGGY = Stop.of(
    "hidden slopes",
    Status.STALLED,
    "No step gains more than the noise, but in so many variables it could hide slopes that add up "
    "to more. Use `estimate`; less noise or fewer variables would give a closer {minimum}.",
)
BROKEN = Stop.of(
    "outage",
    Status.STALLED,
    "Dozens of evaluations in a row failed, also right beside x, so the simulator may be broken. "
    "Once that is mended, `retry` makes them pending again.",
)
OUT_OF_RANGE = Stop.of(
    "out of range",
    Status.STALLED,
    "The values differ by too many orders of magnitude to compute a step. Minimise their "
    "logarithm, or {tell None} for an evaluation that has blown up.",
)
EXHAUSTED = Stop.of(
    "no new point",
    Status.STALLED,
    "The steps find no new point in floating point. Check `scale` and the width of the region.",
)
COARSE = Stop.of(
    "coarse floats",
    Status.STALLED,
    "x lies on a constraint so far from 0 that floats are too coarse to place the {minimum} on it. "
    "Subtract the large offset from the variables.",
)
LUCKY = Stop.of(
    "lucky",
    Status.STALLED,
    "No step gains more than the noise, but x owes its value to luck, and is not the {minimum}. "
    "Use `estimate`, which is where a model of all the values puts it.",
)
OVERTAKEN = Stop.of(
    "overtaken",
    Status.STALLED,
    "x is better than where the search had ended, as a late value can be, so it may not be a "
    "{minimum}. Go on from it in a new run, with {this result} as `history`.",
)
NO_ROOM = Stop.of(
    "no room",
    Status.CONVERGED,
    "No feasible step improves x. The limits leave no room there, so they hold only to "
    "`limit_tolerance`. It is a local {minimum}; other starts may find {a lower one}.",
)
OUTSIDE_LIMITS = Stop.of(
    "outside limits",
    Status.STALLED,
    "The search ended just outside the limits, and found no way in. x meets them, but may not be "
    "a {minimum}. Check that the outputs are smooth, and have enough digits.",
)
FAULT = Stop.of(
    "fault",
    Status.STALLED,
    "The method met an error of its own, and has logged it; please report it. No evaluation is "
    "lost. Go on in a new run, with {this result} as `history`.",
)
# `answer.shortfall` puts the limits that are at fault before these two.
LIMITS_UNMET = Stop.of(
    "limits unmet", Status.LIMITS_UNMET, "Relax the limits or the bounds, or try another start."
)
SPENT_OUTSIDE_LIMITS = Stop.of(
    "budget spent outside limits",
    Status.LIMITS_UNMET,
    "The budget is spent. {Raise `max_evaluations`} to go on.",
)

LOCAL_ENDS = {Status.CONVERGED, Status.STALLED, Status.ALL_FAILED}  # Another start may do better.
CITE_THE_ESTIMATE = (CONVERGED_IN_NOISE, FOGGY, LUCKY)
