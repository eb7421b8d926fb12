"""A pickled optimizer holds the records of a journal, so it opens wherever a journal does.

Release 0.1.0 pickled private classes instead. Stand-ins under their old names take in the fields.
"""

import sys
from types import ModuleType, SimpleNamespace
from typing import TypeAlias

import numpy as np

from fle_asktell.engine.replay import Transcript
from fle_asktell.journal.legacy.uncoded import coded, unmarked_message
from fle_asktell.journal.reader import Reader
from fle_asktell.journal.records import records_of
from fle_asktell.journal.values import Record
from fle_asktell.problem.known import Known
from fle_asktell.problem.options import Options
from fle_asktell.problem.region import Problem
from fle_asktell.problem.settings import Plan
from fle_asktell.problem.values import Form, Value
from fle_asktell.wording.terms import Digits, Named, Terms

Pickled: TypeAlias = list[Record] | SimpleNamespace

_OLD_NAMES = {
    "fle_asktell.known.Known": SimpleNamespace,
    "fle_asktell.options.Options": Options,
    "fle_asktell.problem.Problem": SimpleNamespace,
    "fle_asktell.replay.Transcript": SimpleNamespace,
    "fle_asktell.settings.Plan": SimpleNamespace,
    "fle_asktell.terms.Digits": Digits,
    "fle_asktell.terms.Named": Named,
    "fle_asktell.terms.Terms": Terms,
}


def pickled(transcript: Transcript) -> Pickled:
    return list(records_of(transcript))


def unpickled(state: Pickled) -> Transcript:
    if isinstance(state, SimpleNamespace):
        return _from_first_release(state)
    reader = Reader(state[0])
    for record in state[1:]:
        reader.add(record)
    return reader.transcript()


def _from_first_release(old: SimpleNamespace) -> Transcript:
    problem, earlier = Problem(**vars(old.plan.problem)), old.plan.known
    known = Known(earlier.points, tuple(map(Value, earlier.values.tolist())), earlier.reasons)
    values = {id: Value(fun) for id, fun in old.values.items()}
    since = {"log": np.zeros(problem.n, bool), "form": Form()}
    plan = Plan(**vars(old.plan) | {"problem": problem, "known": known} | since)
    end = old.end and coded(old.end.status, unmarked_message(old.end.message))
    return Transcript(plan, old.points, old.purposes, values, old.reasons, old.inherited, end)


def _answer_to_old_names() -> None:
    for old_name, stand_in in _OLD_NAMES.items():
        module, _, name = old_name.rpartition(".")
        setattr(sys.modules.setdefault(module, ModuleType(module)), name, stand_in)


_answer_to_old_names()
