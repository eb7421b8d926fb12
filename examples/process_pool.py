"""Two processes on one machine. The objective is at the top level, so that it can be pickled."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import fle_asktell as fle


def simulate(x, goal):
    return np.sum((x - goal) ** 2)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        result = fle.minimize(
            simulate, [0.1, 0.1], args=([0.6, 1.5],), bounds=(0, 1), executor=pool, batch_size=2
        )
    print(result)
