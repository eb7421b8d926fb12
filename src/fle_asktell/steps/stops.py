"""Every way in which a run can end. The phrases in braces turn round for one who maximises."""

from fle_asktell.result import Status, Stop

RUNNING = Stop.of(Status.RUNNING, "The run is not over. Ask for points and tell their values.")
CONVERGED = Stop.of(
    Status.CONVERGED,
    "No feasible step improves x. It is a local {minimum}; other starts may find {a lower one}.",
)
CONVERGED_IN_NOISE = Stop.of(
    Status.CONVERGED,
    "No feasible step gains more than the noise. `estimate` is a better guess of the {minimum} "
    "than `x`; less noise would give a closer one.",
)
TARGET_REACHED = Stop.of(
    Status.TARGET_REACHED, "A value reached the target. {Lower or remove} `target` to go further."
)
NOTHING_FREE = Stop.of(
    Status.NOTHING_FREE,
    "The bounds and constraints allow only one point. Relax them to leave something to vary.",
)
BUDGET_SPENT = Stop.of(
    Status.BUDGET_SPENT,
    "The budget is spent. Raise `max_evaluations` to get closer to a {minimum}.",
)
UNBOUNDED = Stop.of(
    Status.UNBOUNDED,
    "The objective seems to {fall without end}. Check its sign, and add bounds or constraints.",
)
ALL_FAILED = Stop.of(
    Status.ALL_FAILED,
    "Every evaluation failed. Check that the objective returns a finite number at the start, "
    "or try another start.",
)
STUCK = Stop.of(
    Status.STALLED,
    "No step gains anything, but the gradients do not confirm a {minimum}: x is on a kink or a "
    "jump, or in a very sharp valley. Try another start, or `restarts`.",
)
FLAT = Stop.of(
    Status.STALLED,
    "The objective is flat, coarsely rounded or noisy around x, so x may not be a {minimum}. "
    "Return more digits, check `scale`, or try another start.",
)
FAILING = Stop.of(
    Status.STALLED,
    "Many evaluations around x failed, so x may not be a {minimum}. "
    "Exclude the failing area with bounds or constraints, or try another start.",
)
OUT_OF_RANGE = Stop.of(
    Status.STALLED,
    "The values differ by too many orders of magnitude to compute a step. Minimise their "
    "logarithm, or tell None for an evaluation that has blown up.",
)
EXHAUSTED = Stop.of(
    Status.STALLED,
    "The steps find no new point in floating point. Check `scale` and the width of the region.",
)
