"""The sections of the report, in the order in which a colleague would ask for them."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from attrs import field, frozen

from fle_asktell.errors import InputError
from fle_asktell.problem.inputs import as_switch, show
from fle_asktell.problem.times import shown
from fle_asktell.reporting import figures, findings
from fle_asktell.reporting import markup as html
from fle_asktell.result import Result, Status, terms_of, workload_of
from fle_asktell.wording.messages import without_quote
from fle_asktell.wording.tables import design_tables, estimate_line, minima_table

_MOST_FIGURES = 24  # Of outputs, and of variables.
_FREE = "It lies on no bound, constraint or limit."
_UNSETTLED = "The run has not shown whether a bound, a constraint or a limit holds it back."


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
    Page(result, Path(path).stem, list(map(worded, result.history.reason))).write(Path(path))


@frozen(eq=False)
class Page:
    """A front end may know further `facts` and `notes`."""

    result: Result
    title: str
    reasons: Sequence[str]  # For each row of the history, as the page may give it.
    facts: Mapping[str, str] = field(factory=dict)
    notes: Sequence[str] = ()

    def write(self, path: Path) -> None:
        if path.suffix.lower() not in (".html", ".htm"):  # It could overwrite a journal.
            raise InputError(f"{path}: the name of a report must end in .html")
        with np.errstate(all="ignore"):
            text = html.document(self.title, self._sections())
        path.write_text(text, encoding="utf-8")

    def _sections(self) -> Iterator[str]:
        result = self.result
        yield from self._opening()
        if not np.isnan(result.fun) or result.violation:
            heading = "The closest design" if result.violation else "The best design"
            yield html.section(heading, self._design())
        if len(result.history):
            yield html.section("Progress", self._progress())
            yield html.section("Outputs and their limits", self._outputs())
            yield html.section("The value against each variable", self._variables())
        yield html.section("Maxima" if terms_of(result).maximize else "Minima", self._minima())
        yield html.section("Failures", self._failures())
        yield html.section("Workers", self._workers())

    def _opening(self) -> Iterator[str]:
        result = self.result
        kind = "running" if result.status is Status.RUNNING else "success" * result.success
        yield f'<header class="{kind}">{html.paragraph(self.title, "aside")}'
        yield f"<h1>{html.text(findings.verdict(result))}</h1>"
        yield from map(html.paragraph, [result.message, *self.notes])
        yield "</header>"
        failed = result.history.failed[result.history.id >= 0].sum()
        own = {"status": result.status, "evaluations": f"{result.nfev:,}", "failed": f"{failed:,}"}
        best = (
            {} if np.isnan(result.fun) or result.violation else {"best value": f"{result.fun:.10g}"}
        )
        yield html.tiles({**best, **own, **self.facts})

    def _design(self) -> Iterator[str]:
        result = self.result
        if line := estimate_line(result):
            yield html.paragraph(f"Use the estimate. Its value is {line}")
        tables = map(html.table, design_tables(result, terms_of(result)))
        yield f'<div class="tables">{"".join(tables)}</div>'
        if result.active:
            yield html.table(findings.prices(result))
        elif not (result.violation or terms_of(result).discrete):
            yield html.paragraph(_FREE if result.success else _UNSETTLED)
        yield from (html.paragraph(note, "aside") for note in result.notes)

    def _progress(self) -> Iterator[str]:
        images = figures.progress(self.result), figures.progress(self.result, is_narrow=True)
        yield html.picture("Each value and the best so far, against the evaluations", *images)

    def _outputs(self) -> Iterator[str]:
        result, terms = self.result, terms_of(self.result)
        if result.limits is None or (told := result.history.outputs) is None or not told.size:
            return
        is_limited = np.isfinite(result.limits.lb) | np.isfinite(result.limits.ub)
        held = {each.name for each in result.active}
        order = sorted(
            range(told.shape[1]), key=lambda i: (terms.output(i) not in held, not is_limited[i])
        )
        yield html.paragraph(
            "The black line follows the best design so far, and a dashed line is a limit.", "aside"
        )
        yield html.gallery(
            (terms.output(i), figures.output(result, i)) for i in order[:_MOST_FIGURES]
        )
        yield from _left_out(len(order), "outputs")

    def _variables(self) -> Iterator[str]:
        result, names = self.result, list(self.result.params)
        yield html.paragraph(
            "Each dot is an evaluation, so the other variables differ from dot to dot. The star is "
            "the best. An orange dot breaks a limit, and a red cross marks a failure.",
            "aside",
        )
        shown_names = enumerate(names[:_MOST_FIGURES])
        yield html.gallery((name, figures.variable(result, i)) for i, name in shown_names)
        yield from _left_out(len(names), "variables")

    def _minima(self) -> Iterator[str]:
        if len(self.result.minima) > 1:
            yield html.table(minima_table(self.result, terms_of(self.result)))

    def _failures(self) -> Iterator[str]:
        grouped = findings.failures(self.result, self.reasons)
        yield html.table(grouped) if grouped.rows else html.paragraph("No evaluation has failed.")

    def _workers(self) -> Iterator[str]:
        if (load := workload_of(self.result)) is None or not len(load.spans):
            yield html.paragraph(
                "No run times are known. The drivers and the command line note them."
            )
            return
        times, counts = findings.running_counts(load.spans)
        durations, workers = np.diff(load.spans).ravel(), max(load.workers, 1)
        share = min(durations.sum() / (workers * times[-1]), 1.0) if times[-1] else 1.0
        subject = "The one worker was" if workers == 1 else f"The {workers} workers were"
        yield html.paragraph(
            f"{subject} busy {share:.0%} of the time, over {shown(times[-1])} and "
            f"{len(durations):,} evaluations. The median one took "
            f"{shown(float(np.median(durations)))}, and the longest {shown(durations.max())}."
        )
        images = (figures.workload(times, counts, workers, narrow) for narrow in (False, True))
        yield html.picture("How many evaluations were running, against the time", *images)


def _left_out(count: int, kind: str) -> Iterator[str]:
    if count > _MOST_FIGURES:
        yield html.paragraph(f"These are {_MOST_FIGURES} of the {count:,} {kind}.", "aside")
