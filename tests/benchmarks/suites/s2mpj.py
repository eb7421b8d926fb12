"""Read a CUTEst problem from S2MPJ, the Python translation that OptiProfiler ships."""

import functools
import inspect
import sys
from collections.abc import Callable
from unittest import mock

import attrs
import numpy as np
from optiprofiler.problem_libs.s2mpj import s2mpj_load

from ..polyhedra import find_pinned, make_region, project
from ..problem import Array, Objective, Region, Rows
from .tracing import UntraceableError, compile_objective, trace

_zeros = np.zeros


def read(name: str, arguments: tuple[int, ...]) -> tuple[Region, Array, str | None]:
    """The region, the projected start, and fast source for the objective if it can be traced."""
    loaded = s2mpj_load(name, *arguments)
    region, start = _region_of(loaded, Rows(loaded.aeq, loaded.beq))
    source = _trace(name, arguments, lambda native: native.fx)
    if source and not _agree(compile_objective(source), loaded.fun, _samples(region, start)):
        source = None
    return region, start, source


def read_vectors(name: str, is_fit: bool) -> tuple[Region, Array, str | None, int]:
    """The same for `slow_vector`, and how many of its outputs are inequalities."""
    loaded = s2mpj_load(name)
    kept = slice(0 if is_fit else None)
    region, start = _region_of(loaded, Rows(loaded.aeq[kept], loaded.beq[kept]))
    source = _trace(name, (), lambda native: functools.partial(_vector, native, is_fit))
    fast = source and compile_objective(source, np.array)
    if fast and not _agree(fast, slow_vector(name, is_fit), _samples(region, start), 1e-9):
        source = None
    return region, start, source, len(loaded.cub(start))


def slow_vector(name: str, is_fit: bool) -> Callable[[Array], Array]:
    """A fit's residuals. Or the objective, then what must be at most 0, then what must be 0."""
    loaded = s2mpj_load(name)
    if is_fit:
        return lambda x: np.append(loaded.ceq(x), loaded.aeq @ x - loaded.beq)
    return lambda x: np.concatenate([[loaded.fun(x)], loaded.cub(x), loaded.ceq(x)])


def _vector(native, is_fit: bool, x):
    levels, low, high = native.cx(x).ravel(), native.clower.ravel(), native.cupper.ravel()
    is_linear, is_equal = np.isin(np.arange(native.m), native.lincons), low == high
    zeros = (levels - np.nan_to_num(high))[is_equal & ~is_linear]
    if is_fit:
        return np.append(zeros, (levels - high)[is_equal & is_linear])
    below, above = (np.isfinite(side) & ~is_equal & ~is_linear for side in (high, low))
    sides = levels[below] - high[below], low[above] - levels[above]
    return np.concatenate([[native.fx(x)], *sides, zeros])


def _region_of(loaded, equalities: Rows) -> tuple[Region, Array]:
    region = make_region(loaded.xl, loaded.xu, equalities, Rows(loaded.aub, loaded.bub))
    start = project(region, loaded.x0)
    return attrs.evolve(region, pinned=find_pinned(region, start)), start


def published_start(name: str, arguments: tuple[int, ...]) -> Array:
    return s2mpj_load(name, *arguments).x0


def slow_objective(name: str, arguments: tuple[int, ...]) -> Objective:
    return s2mpj_load(name, *arguments).fun


def _trace(name: str, arguments: tuple[int, ...], function_of: Callable) -> str | None:
    # OptiProfiler turns every point into floats, so the symbols go to the object that it wraps.
    native = inspect.getclosurevars(s2mpj_load(name, *arguments)._fun).nonlocals["p"]
    if hasattr(native, "H"):
        native.H = native.H.toarray()
    if name == "HUBFIT":
        # Huber's loss is the only branch in these problems, and SciPy has it as a function.
        native.gHUBER = lambda _native, _outputs, value, _group: value.apply("huber(1.5, {0})")
    with (
        mock.patch.object(sys.modules[type(native).__module__], "to_scalar", _only_item),
        mock.patch.object(sys.modules[native.fx.__module__], "to_scalar", _only_item),
        mock.patch.object(np, "zeros", _zeros_that_hold_symbols),
    ):
        try:
            return trace(function_of(native), native.n)
        except UntraceableError:
            return None


def _only_item(value):
    return np.asarray(value).item()


def _zeros_that_hold_symbols(shape, dtype=object, **options):
    return _zeros(shape, dtype, **options)


def _samples(region: Region, start: Array) -> list[Array]:
    """Points near the start and far from it, also outside the bounds, where some solvers go."""
    rng = np.random.default_rng(0)
    spreads = np.geomspace(1e-3, 3.0, 12)[:, None] * np.maximum(np.abs(start), 1.0)
    points = start + spreads * rng.standard_normal(spreads.shape)
    return [start, *points, *np.clip(points, region.lower, region.upper)]


def _agree(fast: Objective, slow: Objective, points: list[Array], error: float = 1e-12) -> bool:
    with np.errstate(all="ignore"):
        ours, theirs = (np.array([function(x) for x in points]) for function in (fast, slow))
    return np.allclose(ours, theirs, rtol=error, atol=error / 10, equal_nan=True)
