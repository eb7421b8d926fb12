"""A study as its journal has it now. This takes no lock, and does not replay the method."""

from collections.abc import Mapping

import numpy as np
from attrs import evolve, frozen

from fle_asktell.cli.commands.location import Location
from fle_asktell.cli.output.terms import Terms
from fle_asktell.engine.replay import at_rest
from fle_asktell.journal import opening
from fle_asktell.problem.settings import Plan
from fle_asktell.result import Request, Result


@frozen(eq=False)
class View:
    terms: Terms
    result: Result  # With its message in the user's terms.
    pending: list[Request]
    folders: Mapping[int, str]  # As seen from the working folder.


def view_of(location: Location) -> View:
    contents = opening.view(location.journal)
    terms, transcript = Terms.of(contents.metadata), contents.transcript
    engine = at_rest(transcript)
    result, advice = engine.result({}, transcript.reasons), _advice(location, transcript.plan)
    message = terms.worded(engine.message, advice)
    return View(
        terms,
        evolve(result, message=message),
        [
            Request(id, transcript.points[id], transcript.purposes[id])
            for id in sorted(engine.ledger.running)
        ],
        {id: str(location.journal.parent / to) for id, to in contents.folders.items()},
    )


def _advice(location: Location, stored: Plan) -> dict[str, str]:
    """Phrases that depend on the file as it is now."""
    if (problem := location.problem) is None:
        return {}
    step = "run" if problem.command else "ask and tell"
    advice = {"Ask for points and tell their values": f"It goes on with {step}"}
    if problem.settings.get("max_evaluations", 0) > stored.max_evaluations:
        advice["Raise `max_evaluations`"] = f"The file now has a higher one, so use {step}"
    return advice


def best_id(result: Result) -> int | None:
    history = result.history
    rows = np.flatnonzero((history.fun == result.fun) & (history.x == result.x).all(axis=1))
    return int(history.id[rows[0]]) if len(rows) else None
