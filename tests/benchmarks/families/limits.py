"""The point of a ball that is nearest to another, where the ball is stated by an awkward output."""

from collections.abc import Callable

import attrs
import numpy as np

from ..problem import Array
from .case import Case, decades, workers

_PRECISION = 1e-5


def steep(rng: np.random.Generator) -> Case:
    """A high power or an exponential of the distance, which is vast at the start."""
    if rng.random() < 0.5:
        power = rng.uniform(3, 12)
        return _ball(rng, lambda r: r**power, decades(rng, 0, 4), "power")
    rate = decades(rng, 0, 1)
    return _ball(rng, lambda r: np.exp(rate * (r - 1)), rng.uniform(1, 100 / rate), "exponential")


def saturating(rng: np.random.Generator) -> Case:
    """An output that levels off outside the ball. The start is inside, or not far outside."""
    rate, shape = decades(rng, 0, 1.5), [np.tanh, np.arctan][rng.integers(2)]
    distance = rng.uniform(0, 1 + 1 / rate)
    return _ball(rng, lambda r: shape(rate * (r * r - 1) / 2), distance, shape.__name__)


def impossible(rng: np.random.Generator) -> Case:
    """The same outputs, with a limit or an equality a little below the least that they can be."""
    case = [steep, saturating][rng.integers(2)](rng)
    least = case.simulate.output(0.0)
    upper = least - decades(rng, -3, 1) * max(abs(least), 1)
    limits = upper if rng.random() < 0.5 else None, upper
    return attrs.evolve(case, settings={**case.settings, "limits": limits}, excess=None)


@attrs.frozen
class _Simulator:
    centre: Array
    pull: Array  # From the centre, to a point outside the ball.
    kind: str
    output: Callable[[float], float]

    def __call__(self, x: Array) -> tuple[Array | float, list[float]]:
        with np.errstate(all="ignore"):
            value = x - self.centre - self.pull if self.kind == "squares" else self.objective(x)
            return value, [self.output(np.linalg.norm(x - self.centre))]

    def objective(self, x: Array) -> float:
        way = x - self.centre
        return float(
            -self.pull @ way if self.kind == "linear" else np.square(way - self.pull).sum()
        )


def _ball(
    rng: np.random.Generator, output: Callable[[float], float], distance: float, *tags: str
) -> Case:
    """The `output` grows with the distance from the centre, and is at its limit where that is 1."""
    n, kind = int(rng.integers(1, 5)), str(rng.choice(["linear", "bowl", "squares"]))
    centre, towards, away = rng.standard_normal((3, n))
    towards, away = towards / np.linalg.norm(towards), away / np.linalg.norm(away)
    simulator = _Simulator(centre, rng.uniform(1.2, 4) * towards, kind, output)
    least, combine = simulator.objective(centre + towards), "squares" if kind == "squares" else None

    def excess(x: Array) -> float:
        is_inside = np.linalg.norm(x - centre) <= 1 + _PRECISION
        return (simulator.objective(x) - least) / _PRECISION if is_inside else np.inf

    return Case(
        simulate=simulator,
        x0=centre + distance * away,
        settings={"limits": (None, output(1.0)), "combine": combine, **workers(rng)},
        excess=excess,
        tags=(*tags, kind),
    )
