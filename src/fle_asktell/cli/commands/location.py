"""Find a study's journal. A value must get there even while the problem file is being edited."""

import contextlib
import re
import tomllib
from pathlib import Path

from attrs import frozen

from fle_asktell.cli.problem_file.contents import ProblemFile, journal_of, read_problem_file
from fle_asktell.cli.problem_file.tables import MAX_MEGABYTES
from fle_asktell.cli.text import read_text
from fle_asktell.errors import InputError, at

_JOURNAL_LINE = re.compile(r"""^[ \t]*["']?journal["']?[ \t]*=[ \t]*["'].*""", re.MULTILINE)


@frozen
class Location:
    journal: Path
    problem: ProblemFile | None  # None while it has a mistake.


def locate(path: Path) -> Location:
    try:
        problem = read_problem_file(path)
    except InputError:
        with contextlib.suppress(ValueError), at(path):
            line = _JOURNAL_LINE.search(read_text(path, MAX_MEGABYTES))
            journal = journal_of(path, tomllib.loads(line[0] if line else ""))
            if journal.is_file():
                return Location(journal, None)
        raise
    return Location(problem.journal, problem)
