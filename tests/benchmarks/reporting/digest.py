"""The short tables of docs/benchmarks.md and the README, derived from the pages' full ones."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path

from . import page, tables

ROOT = Path(__file__).parents[3]

_US = {"auto": "fle_asktell"}
_SUITES = {
    "smooth": "105 smooth, from CUTEst",
    "noisy": "The same with noise",
    "rounded": "The same with rounded values",
    "failing": "The same, failing at a tenth of the points",
    "units": "The same in badly scaled units",
    "l1": "109 with kinks",
    "penalty": "36 with exact penalties",
    "minimax": "14 worst cases, told as one number",
    "edge": "30 with the minimum beside a failing area",
    "wide": "24 of 40 to 200 variables",
    "noisy-wide": "Those 24 with noise",
}
_PEERS = {"cobyqa": "COBYQA", "pdfo": "pdfo", "slsqp": "SLSQP", "nomad": "NOMAD"}
_LIMITED = {
    "limits": "47 with limits on outputs",
    "limits-units": "The same in badly scaled units",
    "noisy-limits": "The same with noise",
}
_FITS = {
    "fit": "32 least-squares fits",
    "noisy-fit": "The same with noise",
    "abs-fit": "The same in absolute values",
    "worst-case": "14 worst cases",
}
_HEADLINES = (_SUITES["smooth"], _SUITES["noisy"], _SUITES["penalty"], _SUITES["wide"])


def pages() -> dict[Path, dict[str, str]]:
    """The text for each pair of markers on the two pages."""
    values, limits = list(_values()), _by_solver("limits", _LIMITED)
    headlines = [row for row in values if row["problems"] in _HEADLINES]
    headlines.append({heading: limits[0].get(heading, "") for heading in values[0]})
    found = {
        "values": values,
        "fits": _by_solver("parts", _FITS),
        "limits": limits,
        "discrete": _by_solver("discrete", {}),
        "explore": _columns("explore", "results", "solver", "bbob", "textbook", "median"),
        "workers": [row for row in _table("parallel", "speed") if row["workers"] == "8"],
        "families": _columns(
            "families", "families", "family", "runs", "right", "unsolved", "false"
        ),
    }
    return {
        ROOT / "docs/benchmarks.md": {name: tables.markdown(rows) for name, rows in found.items()},
        ROOT / "README.md": {"headlines": tables.markdown(headlines)},
    }


def rewrite() -> None:
    for path, blocks in pages().items():
        page.rewrite(path, blocks)


def _values() -> Iterator[dict[str, str]]:
    """Under noise NOMAD is shown with its models, with which it does better."""
    for suite, title in _SUITES.items():
        cells = {row["solver"]: _cell(row) for row in _table("suites", suite)}
        cells["nomad"] = cells.get("nomad-models") or cells.get("nomad", "")
        yield {"problems": title} | {
            name: cells.get(key, "") for key, name in (_US | _PEERS).items()
        }


def _by_solver(name: str, titles: Mapping[str, str]) -> list[dict[str, str]]:
    """One row for each group of problems, whose name stands only in the first of its lines."""
    groups, group = defaultdict(dict), ""
    for row in _table(name, "results"):
        group = next(iter(row.values())) or group
        groups[titles.get(group, group)][_US.get(row["solver"], row["solver"])] = _cell(row)
    solvers = dict.fromkeys((solver for cells in groups.values() for solver in cells), "")
    return [{"problems": title} | solvers | cells for title, cells in groups.items()]


def _cell(row: Mapping[str, str]) -> str:
    if not row["solved"]:
        return "missing"
    share, cost = float(row["solved"].removesuffix("%")), row["cost"].split()[0]
    return f"{share:.0f}%" + f" ({cost})" * (cost != "-")


def _columns(name: str, block: str, *headings: str) -> list[dict[str, str]]:
    return [{key: _US.get(row[key], row[key]) for key in headings} for row in _table(name, block)]


def _table(name: str, block: str) -> list[dict[str, str]]:
    return page.table_in(page.PATH.with_name(f"{name}.md"), block)
