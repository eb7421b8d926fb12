"""Likelihoods and curve fits on generated data, in the units that their users would choose."""

import functools
import zlib

import attrs
import numpy as np
from scipy import signal, special

from .. import store
from ..polish import local_minimum
from ..problem import Array, Objective, Problem, Region
from ..samples import region

INF = np.inf
TINY = 1e-12  # The bound with which people keep a parameter positive.


@attrs.frozen(eq=False)
class Fit:
    objective: Objective
    start: list[float]
    truth: list[float]  # What generated the data. It also gives the size of each parameter.
    region: Region


def _free(n: int) -> Region:
    return region([-INF] * n, [INF] * n)


def _positive(n: int) -> Region:
    return region([TINY] * n, [INF] * n)


def _squares(model, t: Array, truth: list[float], noise: float, rng) -> Objective:
    data = model(t, *truth) + noise * rng.standard_normal(len(t))
    return lambda x: np.sum((model(t, *x) - data) ** 2)


def poisson(rng) -> Fit:
    """Counts against an age in years and a dose."""
    design = np.column_stack([np.ones(80), rng.uniform(20, 70, 80), rng.uniform(0, 2, 80)])
    truth = [-1.0, 0.04, 0.6]
    counts = rng.poisson(np.exp(design @ truth))
    return Fit(
        lambda x: np.sum(np.exp(design @ x) - counts * (design @ x)), [0, 0, 0], truth, _free(3)
    )


def logistic(rng) -> Fit:
    """Defaults against an income, a rate and a flag."""
    columns = (
        np.ones(200),
        rng.normal(4e4, 1e4, 200),
        rng.uniform(0, 0.2, 200),
        rng.random(200) < 0.4,
    )
    design, truth = np.column_stack(columns), [1.5, -8e-5, 12.0, 0.7]
    signs = np.where(rng.random(200) < special.expit(design @ truth), 1, -1)
    return Fit(lambda x: np.logaddexp(0, -signs * (design @ x)).sum(), [0] * 4, truth, _free(4))


def weibull(rng) -> Fit:
    lives = 1200 * rng.weibull(2.5, 60)

    def objective(x: Array) -> float:
        shape, scale = x
        logs = np.log(lives / scale)
        return -np.sum(np.log(shape / scale) + (shape - 1) * logs - np.exp(shape * logs))

    return Fit(objective, [1, 500], [2.5, 1200], _positive(2))


def gamma(rng) -> Fit:
    waits = rng.gamma(9, 0.002, 100)

    def objective(x: Array) -> float:
        shape, scale = x
        terms = (shape - 1) * np.log(waits) - waits / scale - shape * np.log(scale)
        return -np.sum(terms - special.gammaln(shape))

    return Fit(objective, [1, 1], [9, 0.002], _positive(2))


def variance(rng) -> Fit:
    returns = rng.normal(4e-4, np.sqrt(1e-5), 250)

    def objective(x: Array) -> float:
        return np.sum(np.log(x[1]) + (returns - x[0]) ** 2 / x[1]) / 2

    return Fit(objective, [0, 1e-3], [4e-4, 1e-5], region([-INF, TINY], [INF, INF]))


def garch(rng) -> Fit:
    truth, level, squares = [1e-5, 0.15, 0.75], 1e-4, []
    for shock in rng.standard_normal(800):
        squares.append(level * shock**2)
        level = truth[0] + truth[1] * squares[-1] + truth[2] * level
    squares = np.array(squares)

    def objective(x: Array) -> float:
        news = np.append(squares.mean(), x[0] + x[1] * squares[:-1])
        levels = signal.lfilter([1], [1, -x[2]], news)
        return np.sum(np.log(levels) + squares / levels) / 2

    stationary = region([TINY, 0, 0], [INF, 1, 1], below=[[0, 1, 1, 0.999]])
    return Fit(objective, [5e-5, 0.1, 0.5], truth, stationary)


def decay(rng) -> Fit:
    """An activity over a century, with the time in seconds."""
    truth, times = [850, 1.2e-9, 40], np.linspace(0, 3e9, 40)
    objective = _squares(lambda t, a, k, b: a * np.exp(-k * t) + b, times, truth, 5, rng)
    return Fit(objective, [500, 3e-9, 0], truth, region([-INF, 0, -INF], [INF] * 3))


def peak(rng) -> Fit:
    """A line 3 wide on an axis 200 long, with a start that overlaps it."""

    def line(t, height, center, width, base):
        return height * np.exp(-(((t - center) / width) ** 2) / 2) + base

    truth = [12, 1523, 3, 2]
    objective = _squares(line, np.linspace(1400, 1600, 300), truth, 0.3, rng)
    return Fit(objective, [8, 1519, 2, 1], truth, region([-INF, -INF, TINY, -INF], [INF] * 4))


def enzyme(rng) -> Fit:
    truth, doses = [300, 2e-7], np.geomspace(1e-8, 3e-6, 16)
    objective = _squares(lambda s, top, half: top * s / (half + s), doses, truth, 6, rng)
    return Fit(objective, [1000, 1e-6], truth, _positive(2))


def mixture(rng) -> Fit:
    """The weights of four known components, one of them rare."""
    truth, means = [0.55, 0.3, 0.14, 0.01], np.array([0, 2, 5, 12])
    data = rng.normal(rng.choice(means, 600, p=truth))
    densities = np.exp(-((data[:, None] - means) ** 2) / 2)
    simplex = region([0] * 4, [1] * 4, equal=[[1, 1, 1, 1, 1]])
    return Fit(lambda x: -np.sum(np.log(densities @ x)), [0.25] * 4, truth, simplex)


_ALL = poisson, logistic, weibull, gamma, variance, garch, decay, peak, enzyme, mixture
FITS = {make.__name__: make for make in _ALL}


@functools.cache
def load(name: str) -> Problem:
    fit = FITS[name](np.random.default_rng(zlib.crc32(name.encode())))

    def objective(x: Array) -> float:
        with np.errstate(all="ignore"):
            return float(fit.objective(x))

    start, truth = np.array(fit.start, float), np.array(fit.truth, float)
    problem = Problem(name, fit.region.kind, start, fit.region, objective, np.nan, size=abs(truth))
    minimum = store.cached(f"minima/{name}", lambda: local_minimum(problem, truth))
    return attrs.evolve(problem, reference=objective(minimum))
