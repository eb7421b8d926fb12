"""The bare generator, with a cache that two runs share.

One run never repeats a point. A second with the same seed and more budget starts with the same
points, so it pays only for the new ones.
"""

from scipy.optimize import rosen

import fle_asktell as fle

cache = {}


def simulate(x):
    key = x.tobytes()
    if key not in cache:
        cache[key] = rosen(x)
    return cache[key]


def solve(budget):
    generator = fle.search([-1.2, 1], bounds=(-2, 2), max_evaluations=budget, rng=0)
    batch = next(generator)
    try:
        while True:
            batch = generator.send([simulate(x) for x in batch.points])
    except StopIteration as end:
        return end.value


first, result = solve(30), solve(60)
print(result)
print(f"{first.nfev + result.nfev} values from {len(cache)} simulations")
