"""The registry of problem suites."""

from collections.abc import Callable

import attrs

from ..problem import Problem
from . import awkward, cutest, distortions, edge, minimax, penalties, wide


@attrs.frozen
class Suite:
    """`tolerance` is the τ of the convergence test by which the suite is scored.

    `origin` names a suite with the same true objectives, whose runs also count towards f_L.
    """

    names: tuple[str, ...]
    load: Callable[[str], Problem]
    tolerance: float
    origin: str | None = None

    @property
    def sample(self) -> tuple[str, ...]:
        """The problems of a quick run: a third of them, unless they are few."""
        return self.names if len(self.names) <= 20 else self.names[::3]


def _from_smooth(change: Callable[[Problem], Problem], tolerance: float) -> Suite:
    return Suite(
        tuple(cutest.entries()), lambda name: change(cutest.load(name)), tolerance, origin="smooth"
    )


SUITES = {
    "smooth": Suite(tuple(cutest.entries()), cutest.load, tolerance=1e-5),
    "noisy": _from_smooth(distortions.with_noise, tolerance=1e-3),
    "l1": Suite(tuple(penalties.l1_references()), penalties.load_l1, tolerance=1e-5),
    "penalty": Suite(penalties.exact_names(), penalties.load_exact, tolerance=1e-5),
    "minimax": Suite(tuple(minimax.DEFINITIONS), minimax.load, tolerance=1e-3),
    "units": _from_smooth(distortions.in_other_units, tolerance=1e-5),
    "failing": _from_smooth(distortions.with_failures, tolerance=1e-3),
    "rounded": _from_smooth(distortions.with_rounding, tolerance=1e-3),
    "awkward": Suite(awkward.names(), awkward.load, tolerance=1e-5),
    "wide": Suite(tuple(wide.entries()), wide.load, tolerance=1e-5),
    "noisy-wide": Suite(
        tuple(wide.entries()), lambda name: distortions.with_noise(wide.load(name)), 1e-2, "wide"
    ),
    "edge": Suite(edge.NAMES, edge.load, tolerance=1e-3),
}
