"""What an amendment means for the evaluations so far."""

import math
from collections.abc import Iterator

import numpy as np

from fle_asktell.cli.commands.study import Study
from fle_asktell.cli.text import listed
from fle_asktell.engine.replay import at_rest
from fle_asktell.journal.reading import Contents


def consequences(before: Contents, study: Study) -> Iterator[str]:
    run = study.opened.transcript
    engine = at_rest(run)
    outside, result = engine.ledger.outside, engine.result({}, {})
    yield f"Kept {len(run.values)} evaluations and {len(run.points) - len(run.values)} open ids."
    if count := len(outside & run.values.keys()):
        yield f"{count} evaluations lie outside the region, and cannot be the best."
    if (violation := result.history.violation) is not None and (
        count := int((np.isnan(violation) & ~result.history.failed).sum())
    ):
        yield f"{count} evaluations lack an output that has a limit, and cannot be the best."
        yield "If their folders hold it, use reread."
    if ids := sorted(outside - run.values.keys()):
        yield f"Outside the region, so not run or waited for, though tell takes them: {listed(ids)}"
    has_moved = not np.array_equal(before.transcript.plan.problem.x0, run.plan.problem.x0)
    if has_moved and math.isfinite(result.fun):
        yield "The search goes on from its best point, not the start. For others, set restarts."
