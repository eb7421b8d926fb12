"""Generated problems whose optimum on the grid is known, by construction or by enumeration."""

import itertools

import numpy as np
from scipy.optimize import LinearConstraint

from .case import Case


def _turned(rng: np.random.Generator, n: int, decades: float) -> np.ndarray:
    """The root of a Hessian with random axes, whose curvatures span so many decades."""
    return np.linalg.qr(rng.standard_normal((n, n)))[0] * 10 ** rng.uniform(0, decades / 2, (n, 1))


def quadratic(rng: np.random.Generator) -> Case:
    """A turned bowl whose centre is off the grid. All its variables are discrete, or half."""
    n = int(rng.integers(3, 7))
    count, root, center = rng.choice([n, (n + 1) // 2]), _turned(rng, n, 3), rng.uniform(-3, 3, n)
    # With the continuous variables at their best, this form of the discrete ones is left.
    form = np.linalg.inv(np.linalg.inv(root.T @ root)[:count, :count])
    offsets = (
        np.array(list(itertools.product(range(-3, 4), repeat=count)))
        - (center - center.round())[:count]
    )
    return Case(
        lambda *x: 1 + np.sum((root @ (x - center)) ** 2),
        [(-10, 10)] * count + [(-30, 30)] * (n - count),
        [1] * count + [None] * (n - count),
        1 + np.einsum("ij,jk,ik->i", offsets, form, offsets).min(),
    )


def valley(rng: np.random.Generator) -> Case:
    """A turned valley that is no quadratic. Half of it is on a grid through its minimum."""
    n = int(rng.choice([4, 6, 8]))
    root, center = _turned(rng, n, 3), rng.integers(-6, 7, n) / 2 + np.arange(n) % 2 * rng.random(n)
    shape = [lambda t: np.hypot(1, t) - 1 + t * t / 50, lambda t: t * t + t**4 / 100][
        rng.integers(2)
    ]
    return Case(
        lambda *x: 1 + shape(root @ (x - center)).sum(), [(-5, 5)] * n, [0.5, None] * (n // 2), 1
    )


def allocation(rng: np.random.Generator) -> Case:
    """Share a number of servers among stations. The waits are convex, so a greedy rule is exact."""
    n = int(rng.integers(4, 11))
    loads, powers, total = (
        10 ** rng.uniform(0, 2, n),
        rng.uniform(0.5, 2, n),
        int(rng.integers(3 * n, 10 * n)),
    )

    def waits(servers):
        return loads / np.array(servers) ** powers

    best = np.ones(n)
    while best.sum() < total:
        best[(waits(best) - waits(best + 1)).argmax()] += 1
    row = LinearConstraint(np.ones((1, n)), total, total)
    return Case(lambda *x: waits(x).sum(), [(1, total)] * n, [1] * n, waits(best).sum(), [row])


def choices(rng: np.random.Generator) -> Case:
    """Each text has a cost, and moves the best place of the continuous variables."""
    counts, n = rng.integers(3, 7, rng.integers(1, 4)), int(rng.integers(1, 4))
    costs, shifts = (
        [rng.uniform(0, 1, k) for k in counts],
        [rng.uniform(-1, 1, (k, n)) for k in counts],
    )
    root = _turned(rng, n, 1)

    def fun(*x):
        chosen = list(map(int, x[n:]))
        center = sum(shift[k] for shift, k in zip(shifts, chosen, strict=True))
        cost = sum(cost[k] for cost, k in zip(costs, chosen, strict=True))
        return 1 + cost + np.sum(np.hypot(1, root @ (x[:n] - center)) - 1)

    return Case(
        fun,
        [(-4, 4)] * n + [(0, k - 1) for k in counts.tolist()],
        [None] * n + [list("abcdef"[:k]) for k in counts],
        1 + sum(map(min, costs)),
    )


def sizing(rng: np.random.Generator) -> Case:
    """The lightest parts from a catalogue that keep two sums of compliances within their limits."""
    n = int(rng.integers(3, 7))
    sizes = np.unique(np.round(np.cumprod(rng.uniform(1.1, 1.5, 9)), 2))
    weights, loads = rng.uniform(1, 3, n), rng.uniform(0, 1, (2, n)) ** 2
    loads /= (loads @ rng.choice(sizes[2:-2], n) ** -2.0 * 1.001)[:, None]
    every = np.array(list(itertools.product(sizes, repeat=n)))
    return Case(
        lambda *x: (weights @ x, loads @ np.array(x) ** -2.0 - 1),
        [(sizes[0], sizes[-1])] * n,
        [sizes.tolist()] * n,
        (every @ weights)[(every**-2.0 @ loads.T <= 1).all(axis=1)].min(),
    )


FAMILIES = {
    "quadratics": quadratic,
    "valleys": valley,
    "allocations": allocation,
    "choices": choices,
    "sizing": sizing,
}
