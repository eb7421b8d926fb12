"""Fits from careless starts: terms that die out, plateaus, and robust losses."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, least_squares

from ..problem import Array
from .case import Case, decades, workers

_PRECISION = 1e-6  # Of the data's own sum of squares about their mean.


def dead_term(rng: np.random.Generator) -> Case:
    """A decay, a step or a peak. From a start of ones, it is flat wherever there are data."""
    span = decades(rng, 1, 3.5)
    t = np.linspace(span / rng.integers(3, 12), span, rng.integers(5, 25))
    height, base = decades(rng, 0, 2), rng.uniform(-30, 30)
    place, width = span * rng.uniform(0.3, 0.7), span * rng.uniform(0.1, 0.3)
    name, curve, truth = [
        ("decay", lambda a, c, b: a * np.exp(-b * t) + c, [1 / place]),
        ("step", lambda a, c, m, w: a / (1 + np.exp((m - t) / w)) + c, [place, width]),
        ("peak", lambda a, c, m, w: a * np.exp(-(((t - m) / w) ** 2)) + c, [place, width]),
    ][rng.choice(3, p=[0.5, 0.25, 0.25])]
    truth = np.array([height, base, *truth])
    return _fit(rng, curve, truth, np.ones(len(truth)), None, name)


def _curves(t: Array) -> dict[str, Callable[..., Array]]:
    return {
        "logistic": lambda a, b, c: a / (1 + np.exp(-b * (t - c))),
        "two decays": lambda a, b, c, d: a * np.exp(-b * t) + c * np.exp(-d * t),
        "saturation": lambda a, b, c: a - b * np.exp(-c * t),
        "Gaussian": lambda a, m, s: a * np.exp(-(((t - m) / s) ** 2) / 2),
        "Lorentzian": lambda a, m, w, c: a / (1 + ((t - m) / w) ** 2) + c,
        "Gompertz": lambda a, b, c: a * np.exp(-b * np.exp(-c * t)),
        "Hill": lambda a, k, h: a / (1 + (np.abs(k) / t) ** h),
        "Michaelis-Menten": lambda a, k: a * t / (k + t),
    }


def from_ones(rng: np.random.Generator) -> Case:
    """A common model, started at ones. The data's two units vary by four and by six decades."""
    span, a = decades(rng, -1, 3), decades(rng, -2, 4)
    t = span * np.linspace(0.02, 1, rng.integers(15, 50))
    place, share = span * rng.uniform(0.3, 0.7), rng.uniform(0.3, 0.8)
    rate, width = rng.uniform(2, 6) / span, span * rng.uniform(0.05, 0.15)
    truths = {
        "logistic": [a, 1 / width, place],
        "two decays": [a, 3 * rate, share * a, rate / 4],
        "saturation": [a, share * a, rate],
        "Gaussian": [a, place, width],
        "Lorentzian": [a, place, width, share * a],
        "Gompertz": [a, 10 * share, 1.5 * rate],
        "Hill": [a, place / 2, 4 * share],
        "Michaelis-Menten": [a, place / 2],
    }
    truth = np.array(truths[name := str(rng.choice(list(truths)))])
    return _fit(rng, _curves(t)[name], truth, np.ones(len(truth)), None, name, share_with_parts=1)


def plateau(rng: np.random.Generator) -> Case:
    """A Lorentzian on a parabola. Once it is too wide or too low, it makes almost no difference."""
    squares = np.linspace(0, 2, rng.integers(7, 15)) ** 2
    truth = np.array([rng.normal(), rng.normal(), rng.uniform(1, 3), rng.uniform(0.2, 1)])
    x0 = np.append(rng.uniform(-2000, 2000, 2), [decades(rng, -4, 2), rng.uniform(10, 100)])
    bounds = Bounds([-np.inf, -np.inf, 1e-5, 1e-5], np.inf)
    return _fit(rng, lambda c, b, a, w: c + b * squares + a / (w + squares), truth, x0, bounds)


def robust(rng: np.random.Generator) -> Case:
    """A linear model with outliers, under a loss that is concave or straight far from the data."""
    n, loss = int(rng.integers(2, 5)), str(rng.choice(["cauchy", "cauchy", "huber", "soft_l1"]))
    design = np.column_stack([np.ones(10 * n), rng.standard_normal((10 * n, n - 1))])
    truth = rng.standard_normal(n)
    data = design @ truth + rng.normal(0, 0.3, 10 * n) + (rng.random(10 * n) < 0.15) * 20

    def fun(x: Array) -> float:
        squares = np.square(design @ x - data)
        terms = {
            "cauchy": np.log1p(squares),
            "huber": np.where(squares <= 1, squares, 2 * np.sqrt(squares) - 1),
            "soft_l1": 2 * (np.sqrt(1 + squares) - 1),
        }
        return float(terms[loss].sum())

    def polished(x: Array) -> float:
        return fun(_polish(lambda p: design @ p - data, x, None, loss=loss).x)

    least = polished(truth)
    return Case(
        simulate=fun,
        x0=truth + rng.standard_normal(n) * decades(rng, 0, 4),
        settings=workers(rng),
        excess=lambda x: (fun(x) - least) / (_PRECISION * least),
        is_local_minimum=lambda x: fun(x) - polished(x) < _PRECISION * least,
        tags=(loss,),
    )


def _fit(
    rng: np.random.Generator,
    curve: Callable[..., Array],
    truth: Array,
    x0: Array,
    bounds: Bounds | None,
    *tags: str,
    share_with_parts: float = 0.5,
) -> Case:
    """The data are exact or scattered, and the value is their residuals or the sum of squares."""
    exact = curve(*truth)
    data = exact + rng.choice([0, 0.02]) * exact.std() * rng.standard_normal(len(exact))
    allowed, has_parts = _PRECISION * len(data) * data.var(), rng.random() < share_with_parts

    def residuals(x: Array) -> Array:
        with np.errstate(all="ignore"):
            return curve(*x) - data

    def fun(x: Array) -> float:
        with np.errstate(all="ignore"):
            return float(np.square(residuals(x)).sum())

    def is_local_minimum(x: Array) -> bool:
        """Not a plateau: each variable that no bound holds has its own effect on the curve."""
        found = _polish(residuals, x, bounds)
        effects = (found.jac * np.abs(found.x))[:, found.active_mask == 0]
        is_strict = np.linalg.svd(effects, compute_uv=False).min() ** 2 > allowed
        return bool(is_strict and fun(x) - fun(found.x) < allowed)

    least = fun(_polish(residuals, truth, bounds).x)
    return Case(
        simulate=residuals if has_parts else fun,
        x0=x0,
        settings={"bounds": bounds, "combine": "squares" if has_parts else None, **workers(rng)},
        excess=lambda x: (fun(x) - least) / allowed,
        is_local_minimum=is_local_minimum,
        tags=(*tags, "squares" if has_parts else "one number"),
    )


def _polish(residuals: Callable[[Array], Array], x: Array, bounds: Bounds | None, loss="linear"):
    tolerances = dict.fromkeys(["ftol", "xtol", "gtol"], 1e-14)
    bounds = bounds or (-np.inf, np.inf)
    with np.errstate(all="ignore"):
        return least_squares(residuals, x, bounds=bounds, loss=loss, x_scale="jac", **tolerances)
