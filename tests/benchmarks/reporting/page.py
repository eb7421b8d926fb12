"""Rewrite the generated parts of the pages, and leave their prose."""

import importlib.metadata
import os
import platform
import re
from collections.abc import Mapping
from pathlib import Path

from ..solvers import SOLVERS
from ..suites import SUITES
from . import findings, summary, tables, ways
from .summary import Scores

PATH = Path(__file__).parents[1] / "pages" / "suites.md"

_PACKAGES = (
    "fle-asktell",
    "numpy",
    "scipy",
    "daqp",
    "PyNomadBBO",
    "directsearch",
    "optiprofiler",
    "DFO-LS",
)
_BLOCK = re.compile(r"(<!-- begin (\S+) -->\n).*?(<!-- end \2 -->)", re.DOTALL)


def complete(suite: str, scores: Scores, seeds: int) -> Scores:
    """The solvers that have all their runs. Figures from a part of a suite would mislead."""
    problems = len(SUITES[suite].names)
    return {
        solver: own
        for solver, own in scores.items()
        if len(own) == problems * len(SOLVERS[solver].seeds(seeds, suite))
    }


def blocks(results: Mapping[str, Scores]) -> dict[str, str]:
    """The text for each pair of markers, from the complete sets of runs of each suite."""
    return {
        "findings": tables.markdown(findings.rows(results)),
        **{suite: _suite(suite, scores) for suite, scores in results.items()},
        "ways": tables.markdown(ways.rows(results["awkward"])),
        "machine": machine(),
    }


def fill(text: str, blocks: Mapping[str, str]) -> str:
    if lost := set(blocks).difference(name for _, name, _ in _BLOCK.findall(text)):
        raise ValueError(f"the page has no markers for {', '.join(sorted(lost))}")

    def filled(match: re.Match[str]) -> str:
        return f"{match[1]}\n{blocks[match[2]]}\n\n{match[3]}" if match[2] in blocks else match[0]

    return _BLOCK.sub(filled, text)


def table_in(path: Path, block: str) -> list[dict[str, str]]:
    """The rows of the table between a pair of markers."""
    found = {m[2]: m[0] for m in _BLOCK.finditer(path.read_text(encoding="utf-8"))}[block]
    lines = [line[1:-1].split("|") for line in found.splitlines() if line.startswith("|")]
    headings, _, *rows = ([cell.strip() for cell in line] for line in lines)
    return [dict(zip(headings, row, strict=True)) for row in rows]


def rewrite(path: Path, blocks: Mapping[str, str]) -> None:
    path.write_text(fill(path.read_text(encoding="utf-8"), blocks), encoding="utf-8")


def _suite(suite: str, scores: Scores) -> str:
    if not scores:
        return "All runs are missing."
    found = {row["solver"]: row for row in summary.rows(scores, noisy="noisy" in suite)}
    rows = [
        found.get(name, {"solver": name, "runs": "missing"})
        for name, solver in SOLVERS.items()
        if solver.runs_on(suite)
    ]
    scored = {score.problem for own in scores.values() for score in own if score.goal.improvable}
    size, tolerance = len(SUITES[suite].names), SUITES[suite].tolerance
    heading = f"{len(scored)} of {size} problems are scored, at τ = {tolerance:g}."
    return f"{heading}\n\n{tables.markdown(rows)}"


def machine() -> str:
    versions = ", ".join(f"{name} {_version(name)}" for name in _PACKAGES)
    return (
        f"- {_processor()}, {os.cpu_count()} cores, {platform.system()}; one BLAS thread a run.\n"
        f"- Python {platform.python_version()}, {versions}."
    )


def _version(distribution: str) -> str:
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return "(not installed)"


def _processor() -> str:
    facts = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", facts.read_text()) if facts.exists() else None
    return model[1] if model else platform.machine()
