"""The registry of problem suites."""

from collections.abc import Callable

import attrs

from . import cutest
from .problem import Problem


@attrs.frozen
class Suite:
    """`tolerance` is the τ of the convergence test by which the suite is scored."""

    names: tuple[str, ...]
    load: Callable[[str], Problem]
    tolerance: float


SUITES = {
    "smooth": Suite(tuple(cutest.entries()), cutest.load, tolerance=1e-5),
}
