"""Read a CUTEst problem from S2MPJ, the Python translation that OptiProfiler ships."""

import inspect
import sys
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
    equalities, inequalities = Rows(loaded.aeq, loaded.beq), Rows(loaded.aub, loaded.bub)
    region = make_region(loaded.xl, loaded.xu, equalities, inequalities)
    start = project(region, loaded.x0)
    region = attrs.evolve(region, pinned=find_pinned(region, start))
    source = _trace(name, arguments)
    if source and not _agree(compile_objective(source), loaded.fun, _samples(region, start)):
        source = None
    return region, start, source


def published_start(name: str, arguments: tuple[int, ...]) -> Array:
    return s2mpj_load(name, *arguments).x0


def slow_objective(name: str, arguments: tuple[int, ...]) -> Objective:
    return s2mpj_load(name, *arguments).fun


def _trace(name: str, arguments: tuple[int, ...]) -> str | None:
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
            return trace(native.fx, native.n)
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


def _agree(fast: Objective, slow: Objective, points: list[Array]) -> bool:
    with np.errstate(all="ignore"):
        ours, theirs = np.array([(fast(x), slow(x)) for x in points]).T
    return np.allclose(ours, theirs, rtol=1e-12, atol=1e-13, equal_nan=True)
