"""The measurements of pages/scaling.md, as rows of its table."""

from collections.abc import Callable, Iterator

from ..reporting import page
from ..reporting.tables import Row
from . import cases
from .cases import Case
from .measure import Usage, auto, measure, slsqp

PATH = page.PATH.with_name("scaling.md")


def rows() -> Iterator[Row]:
    small = measure(auto, cases.chain, 100, 2_000), measure(slsqp, cases.chain, 100, 500)
    large = measure(auto, cases.chain, 1_000, 20_000), measure(slsqp, cases.chain, 1_000, 2_100)
    yield _growth("100 to 1,000 variables, bounds", "15-fold", small, large)
    yield _row("Peak memory, 1,000 variables, bounds", "1,000 MB", *map(_memory, large))
    yield _growth(
        "100 to 1,000 variables, bounds and an equality",
        "15-fold",
        _both(cases.balanced_chain, 100, budget=500, slsqp_budget=500),
        _both(cases.balanced_chain, 1_000, budget=5_000, slsqp_budget=2_100),
    )
    yield _growth(
        "2,000 to 20,000 rows, 10 variables",
        "10-fold",
        _both(cases.caged_chain, 2_000, budget=100, slsqp_budget=100),
        _both(cases.caged_chain, 20_000, budget=100, slsqp_budget=100),
    )
    for n, budget in ((20, 1_500), (100, 20_000)):
        usages = _both(cases.valley, n, budget, slsqp_budget=min(budget, 4_000))
        early, late = ([usage.quarter(index) for usage in usages] for index in (1, 3))
        yield _growth(f"Fourth quarter of a run over second, {n} variables", "1-fold", early, late)


def _both(build: Callable[[int], Case], size: int, budget: int, slsqp_budget: int) -> list[Usage]:
    return [measure(auto, build, size, budget), measure(slsqp, build, size, slsqp_budget)]


def _growth(title: str, target: str, before, after) -> Row:
    cells = (
        f"{new.pace / old.pace:.1f}-fold ({_pace(old)} to {_pace(new)})"
        for old, new in zip(before, after, strict=True)
    )
    return _row(title, target, *cells)


def _row(title: str, target: str, ours: str, theirs: str) -> Row:
    return {"measure": title, "at most": target, "auto": ours, "slsqp": theirs}


def _pace(usage: Usage) -> str:
    return f"{1e3 * usage.pace:.3f} ms over {len(usage.pauses):,}"


def _memory(usage: Usage) -> str:
    return f"{usage.peak_bytes / 1e6:.0f} MB after {len(usage.pauses):,}"
