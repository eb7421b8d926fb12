"""Notice when the program, its files or the rules for reading have changed under a study."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any

from fle_asktell.cli.problem_file.contents import ProblemFile
from fle_asktell.cli.program.originals import Guard
from fle_asktell.journal.evaluations import Evaluations, Fingerprint
from fle_asktell.wording.messages import listed

AMEND_OR_BEGIN_ANEW = (
    "If the program still gives the same values, accept that with amend. If not, name a new "
    "journal in the problem file"
)
_OTHER_RULES = (
    "The rules for reading have changed, from id {id} on. Use reread to apply them to the earlier "
    "folders, which costs no evaluation"
)


def fingerprint_of(problem: ProblemFile, templates: Iterable[str], guard: Guard) -> Fingerprint:
    """Limits are no part of it, since an amendment deals with those."""
    derived = {name: formula.text for name, formula in problem.derived.items()}
    return Fingerprint(
        command=_digest(problem.command, problem.stdin),
        templates=_digest(list(templates), derived),
        reading=reading_of(problem),
        files=guard.digests,
    )


def reading_of(problem: ProblemFile) -> str:
    rules = {each.name: each.rule.stated for each in problem.outputs}
    phrases = [problem.fail_if, problem.require] * bool(problem.fail_if or problem.require)
    return _digest(problem.rule.stated, rules, sorted(problem.exit_codes), *phrases)


def program_changes(old: Fingerprint, new: Fingerprint) -> str:
    """What has changed, as the subject of a sentence with its verb. Empty if nothing has."""
    found = ["the command"] * (old.command != new.command)
    found += ["a template or a derived input"] * (old.templates != new.templates)
    files = _changed_files(old.files, new.files)
    verb = "have" if len(found) + len(files) > 1 else "has"
    found += [f"the file{'s' * (len(files) > 1)} {listed(files)}"] * bool(files)
    text = " and ".join(found)
    return text and f"{text[0].upper()}{text[1:]} {verb}"


def _changed_files(old: Mapping[str, str] | None, new: Mapping[str, str] | None) -> list[str]:
    if old is None or new is None:
        return []
    return [name for name in {**old, **new} if old.get(name) != new.get(name)]


def unaccepted(known: Evaluations, now: Fingerprint, next_id: int) -> Iterator[str]:
    """A sentence for each change by which old and new values would be mixed."""
    marks = [*known.fingerprints, (next_id, now)]
    if known.fingerprints and (what := program_changes(marks[-2][1], now)):
        yield f"{what} changed, from id {next_id} on. {AMEND_OR_BEGIN_ANEW}"
    if ids := [id for (_, old), (id, new) in pairwise(marks) if old.reading != new.reading]:
        yield _OTHER_RULES.format(id=ids[0])


def accepted(known: Evaluations) -> Iterator[str]:
    """A sentence for each change to the program that the study has gone on with."""
    for (_, old), (id, new) in pairwise(known.fingerprints):
        if what := program_changes(old, new):
            yield f"{what} changed, from id {id} on, and the earlier values were kept"


def _digest(*facts: Any) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:16]
