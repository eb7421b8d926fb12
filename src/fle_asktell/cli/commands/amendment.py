"""What an amendment means for the evaluations so far."""

import math
from collections.abc import Iterator

import numpy as np

from fle_asktell.cli.commands.consistency import Comparison
from fle_asktell.cli.commands.location import Location
from fle_asktell.cli.commands.offline import open_offline
from fle_asktell.cli.commands.study import Study
from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.program.simulator import simulator_of
from fle_asktell.cli.text import listed
from fle_asktell.engine.engine import Engine
from fle_asktell.journal.contents import Contents


def accept_program(problem: ProblemFile, wait: float) -> list[str]:
    """Accept its changes, reread the folders if the rules have changed, and say what was done."""
    with open_offline(Location(problem.journal, problem), wait) as edits:
        known = edits.live.evaluations
        if not (problem.command and known.folders):
            return []
        news, lines = Comparison(edits.live.run, known, simulator_of(problem)).amendment()
        edits.live.note(*news)
    return lines


def consequences(before: Contents, study: Study) -> Iterator[str]:
    run = study.live.run
    result, outside, told = Engine.at_rest(run).result(), run.table.outside, run.table.told.keys()
    yield f"Kept {len(told)} evaluations and {run.table.requested - len(told)} open ids."
    if count := len(outside & told):
        yield f"{count} evaluations lie outside the region, and cannot be the best."
    if (violation := result.history.violation) is not None and (
        count := int((np.isnan(violation) & ~result.history.failed).sum())
    ):
        yield f"{count} evaluations lack an output that has a limit. The best must have it."
    if ids := sorted(outside - told):
        yield f"Outside the region, so not run or waited for, though tell takes them: {listed(ids)}"
    has_moved = not np.array_equal(before.run.plan.problem.x0, run.plan.problem.x0)
    if has_moved and math.isfinite(result.fun):
        yield "The search goes on from its best point, not the start. For others, set restarts."
