"""Pickles name classes by their modules, and release 0.1.0 pickled private classes."""

import pkgutil
import sys
from itertools import count
from types import ModuleType, SimpleNamespace

import numpy as np

from fle_asktell.journal.legacy.uncoded import coded, unmarked_message
from fle_asktell.problem.known import Known
from fle_asktell.problem.region import Problem
from fle_asktell.problem.settings import Plan
from fle_asktell.problem.values import Form, Value
from fle_asktell.record import events
from fle_asktell.record.run import Run
from fle_asktell.result import Request

_OLD_NAMES = {
    "known.Known": "types:SimpleNamespace",
    "optimizer.FrontEndOptimizer": "fle_asktell:Optimizer",
    "options.Options": "fle_asktell:Options",
    "problem.Problem": "types:SimpleNamespace",
    "replay.Transcript": "types:SimpleNamespace",
    "settings.Plan": "types:SimpleNamespace",
    "terms.Digits": "fle_asktell.wording.terms:Digits",
    "terms.Named": "fle_asktell.wording.terms:Named",
    "terms.Terms": "fle_asktell.wording.terms:Terms",
}


def answer_to_old_names() -> None:
    """Call it once the package is imported."""
    for old_name, stand_in in _OLD_NAMES.items():
        module, _, name = f"fle_asktell.{old_name}".rpartition(".")
        home = sys.modules.setdefault(module, ModuleType(module))
        setattr(home, name, pkgutil.resolve_name(stand_in))


def from_first_release(old: SimpleNamespace) -> Run:
    """From the fields that the stand-ins have taken in."""
    problem, earlier = Problem(**vars(old.plan.problem)), old.plan.known
    known = Known(earlier.points, tuple(map(Value, earlier.values.tolist())), earlier.reasons)
    since = {"log": np.zeros(problem.n, bool), "form": Form()}
    run = Run(Plan(**vars(old.plan) | {"problem": problem, "known": known} | since))
    requests = list(map(Request, count(), old.points, old.purposes))
    run.apply(events.Asked(requests[: old.inherited]))
    run.apply(events.Diverged())
    run.apply(events.Asked(requests[old.inherited :]))
    for id, fun in old.values.items():
        run.apply(events.Told(id, Value(fun), old.reasons.get(id)))
    end = old.end and coded(old.end.status, unmarked_message(old.end.message))
    run.apply(events.Ended(end, events.Findings()))
    return run
