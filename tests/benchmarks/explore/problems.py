"""COCO's bbob functions; and textbook functions and fits, in boxes that are shifted at random."""

import zlib
from collections.abc import Callable

import attrs
import numpy as np
from numpy import cos, exp, pi, sin, sqrt
from scipy.optimize import minimize

from ..problem import Array


@attrs.frozen(eq=False)
class Problem:
    fun: Callable[[Array], float]
    lower: Array
    upper: Array
    best: float
    precision: float  # A run ends once it is so near the best value.

    @property
    def budget(self) -> int:
        return 200 * (len(self.lower) + 1)


def bbob(function: int, n: int, instance: int) -> Problem:
    import cocoex

    fun = cocoex.BareProblem("bbob", function, n, instance)
    return Problem(fun, np.full(n, -5.0), np.full(n, 5.0), fun.best_value(), 1e-8)


def _hartmann(rates: list, centres: list) -> Callable[[Array], float]:
    heights, centres = np.array([1, 1.2, 3, 3.2]), 1e-4 * np.array(centres)
    return lambda x: -heights @ exp(-np.sum(rates * (x - centres) ** 2, axis=1))


def _shekel(x: Array) -> float:
    pairs = [[4, 4], [1, 1], [8, 8], [6, 6], [3, 7], [2, 9], [5, 3], [8, 1], [6, 2], [7, 3.6]]
    widths = np.array([1, 2, 2, 4, 4, 6, 3, 7, 5, 5]) / 10
    return -np.sum(1 / (np.sum((x - np.tile(pairs, 2)) ** 2, axis=1) + widths))


def _branin(x: Array) -> float:
    valley = x[1] - 5.1 * (x[0] / (2 * pi)) ** 2 + 5 * x[0] / pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * pi)) * cos(x[0]) + 10


def _goldstein_price(x: Array) -> float:
    s, d = x[0] + x[1], 2 * x[0] - 3 * x[1]
    first = 1 + (s + 1) ** 2 * (19 - 14 * s + 3 * s * s)
    return first * (30 + d * d * (18 - 16 * d + 3 * d * d))


def _camel(x: Array) -> float:
    a, b = x
    return (4 - 2.1 * a * a + a**4 / 3) * a * a + a * b + 4 * (b * b - 1) * b * b


def _shubert(x: Array) -> float:
    k = np.arange(1, 6)
    return np.prod(cos(np.outer(x, k + 1) + k) @ k)


def _levy(x: Array) -> float:
    w = (x - 1) / 4
    inner = w[:-1] ** 2 @ (1 + 10 * sin(pi * (w[:-1] + 1) + 1) ** 2)
    return sin(pi * w[0]) ** 2 + inner + w[-1] ** 2 * (1 + sin(2 * pi * w[-1]) ** 2)


def _ackley(x: Array) -> float:
    return 20 + np.e - 20 * exp(-0.2 * sqrt(np.mean(x * x))) - exp(np.mean(cos(2 * pi * x)))


def _fit(curve: Callable[..., Array], truth: list[float]) -> Callable[[Array], float]:
    return lambda x: np.sum((curve(*x) - curve(*truth)) ** 2)


_T = np.linspace(0, 10, 60)


def _wave(height, decay, frequency, phase):
    return height * exp(-decay * _T) * sin(frequency * _T + phase)


def _peaks(*terms):
    return sum(h * exp(-(((_T - at) / w) ** 2)) for h, at, w in np.reshape(terms, (-1, 3)))


def _tones(first, second, share):
    return sin(first * _T) + share * sin(second * _T)


_HARTMANN_3 = _hartmann(
    [[3, 10, 30], [0.1, 10, 35]] * 2,
    [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]],
)
_HARTMANN_6 = _hartmann(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ],
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ],
)
_WAVE, _PEAKS, _TONES = [2, 0.15, 4.3, 1], [2, 2.5, 0.5, 1, 7, 0.8], [2.2, 5.1, 0.6]

# Each has its function, its usual bounds, and a point near a global minimum.
TEXTBOOK = {
    "Branin": (_branin, [-5, 0], [10, 15], [pi, 2.275]),
    "six-hump camel": (_camel, [-3, -2], [3, 2], [0.09, -0.71]),
    "Goldstein-Price": (_goldstein_price, -2, 2, [0, -1]),
    "Shubert": (_shubert, -10, 10, [-1.425, -0.8]),
    "Hartmann 3": (_HARTMANN_3, 0, 1, [0.115, 0.556, 0.853]),
    "Hartmann 6": (_HARTMANN_6, 0, 1, [0.202, 0.15, 0.477, 0.275, 0.312, 0.657]),
    "Shekel": (_shekel, 0, 10, [4] * 4),
    "Rastrigin": (lambda x: np.sum(x * x + 10 - 10 * cos(2 * pi * x)), -5.12, 5.12, [0] * 3),
    "Ackley": (_ackley, -15, 30, [0] * 3),
    "Levy": (_levy, -10, 10, [1] * 4),
    "Styblinski-Tang": (lambda x: np.sum(x**4 - 16 * x * x + 5 * x) / 2, -5, 5, [-2.9] * 5),
    "Schwefel": (lambda x: -x @ sin(sqrt(abs(x))), -450, 450, [420.97] * 3),
    "Michalewicz": (lambda x: -sin(x) @ sin([1, 2] * x * x / pi) ** 20, 0, pi, [2.2, 1.57]),
    "damped wave": (_fit(_wave, _WAVE), [0.5, 0, 1, -pi], [5, 1, 10, pi], _WAVE),
    "two peaks": (_fit(_peaks, _PEAKS), [0.3, 0, 0.3] * 2, [4, 10, 2] * 2, _PEAKS),
    "two tones": (_fit(_tones, _TONES), [1, 1, 0.1], [8, 8, 1], _TONES),
}


def textbook(name: str, seed: int) -> Problem:
    """The box moves by up to 7% of its width, but keeps the minimum 2% inside."""
    fun, lower, upper, near = TEXTBOOK[name]
    rng, near = np.random.default_rng([zlib.crc32(name.encode()), seed]), np.array(near, float)
    width = np.broadcast_to(np.subtract(upper, lower), near.shape)
    lower = lower + width * rng.uniform(-0.07, 0.07, len(near))
    lower = np.clip(lower, near - 0.98 * width, near - 0.02 * width)
    best = min(fun(near), minimize(fun, near).fun)
    return Problem(fun, lower, lower + width, best, 1e-4 * max(abs(best), 1))
