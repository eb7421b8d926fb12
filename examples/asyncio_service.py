"""Four calls at a time to a service that is sometimes out of reach."""

import asyncio

import numpy as np

import fle_asktell as fle


async def simulate(x):
    await asyncio.sleep(0.001)  # Stands for a request over the network.
    if x[0] > 0.9:
        raise ConnectionError("the service dropped the call")
    return np.sum((x - [0.6, 0.5, 0.4]) ** 2)


async def main():
    return await fle.minimize_async(
        simulate, [0.1] * 3, bounds=(0, 1), batch_size=4, catch=ConnectionError, timeout=60, rng=0
    )


if __name__ == "__main__":
    print(asyncio.run(main()))
