"""Eight workers whose evaluations take uneven times, in lockstep and asynchronously."""

import asyncio
import time

import numpy as np

import fle_asktell as fle

times = np.random.default_rng(0)


async def simulate(x):
    await asyncio.sleep(times.lognormal(np.log(0.02), 1))  # Stands for a job on a cluster.
    return np.sum(np.diff(x) ** 2) + np.sum(np.cosh(x - np.linspace(0, 2, 8)) - 1)


async def main():
    for lockstep in (True, False):
        began = time.monotonic()
        result = await fle.minimize_async(
            simulate, np.full(8, 3.0), batch_size=8, lockstep=lockstep, target=0.41063
        )
        seconds = time.monotonic() - began
        print(f"lockstep={lockstep}: {result.status} in {seconds:.1f} s, {result.nfev} evaluations")


if __name__ == "__main__":
    asyncio.run(main())
