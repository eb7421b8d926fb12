"""Notice when the program or the rules for reading have changed under a study."""

import contextlib
import hashlib
import json
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.errors import InputError
from fle_asktell.journal.evaluations import Evaluations, Fingerprint

_NAMES = {"command": "The command has", "templates": "A template or a derived input has"}
_NEW_JOURNAL = (
    "{what} changed, from id {id} on. If that changes the values, the earlier ones no longer fit: "
    "name a new journal in the problem file."
)
_REREAD = (
    "The rules for reading have changed, from id {id} on. Use reread to apply them to the earlier "
    "folders, which costs no evaluation."
)


def fingerprint_of(problem: ProblemFile) -> Fingerprint:
    """Limits are no part of it, since an amendment deals with those."""
    derived = {name: formula.text for name, formula in problem.derived.items()}
    rules = {each.name: each.rule.stated for each in problem.outputs}
    return {
        "command": _digest(problem.command, problem.stdin),
        "templates": _digest(list(problem.template_texts()), derived),
        "reading": _digest(problem.rule.stated, rules, sorted(problem.exit_codes)),
    }


def changes(problem: ProblemFile | None, known: Evaluations, next_id: int) -> Iterator[str]:
    """A sentence for each kind of change on record, or in the file as it is now."""
    marks = list(known.fingerprints)
    if problem is not None and problem.command:
        with contextlib.suppress(InputError):  # A report must not fail for a missing template.
            marks.append((next_id, fingerprint_of(problem)))
    for key in ("command", "templates", "reading"):
        pairs = pairwise(marks)
        ids = [id for (_, old), (id, new) in pairs if old[key] != new[key] and id > 0]
        if ids:
            template = _REREAD if key == "reading" else _NEW_JOURNAL
            yield template.format(what=_NAMES.get(key), id=", ".join(map(str, dict.fromkeys(ids))))


def _digest(*facts: Any) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:16]
