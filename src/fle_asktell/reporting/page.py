"""Fill in the report's template, which escapes all that it is given."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fle_asktell.errors import InputError, require
from fle_asktell.problem.inputs import as_switch, show
from fle_asktell.reporting import figures, findings
from fle_asktell.result import Result, summary_of, terms_of, workload_of
from fle_asktell.wording import rendering
from fle_asktell.wording.messages import without_quote
from fle_asktell.wording.tables import Table

# Control codes, and the marks that would turn the rest of a line round.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")
_UP_TO_A_SETTING = re.compile(r"(.*?)(?:`(\w+)`|\Z)", re.DOTALL)  # Messages put it in backquotes.


def report(result: Result, path: str | os.PathLike[str], *, program_output: bool = False) -> None:
    """Write how a run went as one HTML page, which needs no network and no other file.

    The page has the verdict, the best design with what holds it back, the progress, the outputs,
    the variables, the minima, the failures and the use of the workers. It needs the extra `plot`.

    Parameters
    ----------
    result : Result
        Of a finished run, or `optimizer.result` of one that goes on.
    path : str or path
        The file to write. Its name must end in `.html`.
    program_output : bool, default False
        Quote what a program has printed as it failed. That may hold what others must not see.
    """
    if not isinstance(result, Result):
        raise InputError(f"report needs a Result, such as optimizer.result, not {show(result)}")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {show(path)}")
    worded = str if as_switch(program_output, "program_output") else without_quote
    reasons = list(map(worded, result.history.reason))
    write_page(result, Path(path), Path(path).stem, reasons, facts={}, notes=[])


def write_page(
    result: Result,
    path: Path,
    title: str,
    reasons: Sequence[str],
    facts: Mapping[str, object],
    notes: Sequence[str],
) -> None:
    """`reasons` replace those of the history. A front end may add `facts` and `notes`."""
    if path.suffix.lower() not in (".html", ".htm"):  # It could overwrite a journal.
        raise InputError(f"{path}: the name of a report must end in .html")
    summary = summary_of(result)
    with np.errstate(all="ignore"):
        page = _template().render(
            title=title,
            result=result,
            summary=summary,
            tiles=Table.of_facts({**findings.key_figures(summary), **facts}),
            notes=[summary.message, *notes],
            failures=findings.failures(result.history, reasons),
            workload=workload_of(result),
            is_discrete=bool(terms_of(result).discrete),
        )
    path.write_text(_UNPRINTABLE.sub("", page), encoding="utf-8")


def _template() -> Any:
    jinja = require("jinja2", "plot")
    environment = jinja.Environment(
        loader=jinja.PackageLoader("fle_asktell", "reporting"),
        autoescape=True,
        undefined=jinja.StrictUndefined,
        trim_blocks=True,
    )
    helpers = {"figures": figures, "findings": findings, "rendering": rendering}
    environment.globals.update(helpers, enumerate=enumerate, with_settings=_UP_TO_A_SETTING.findall)
    return environment.get_template("page.html.jinja")
