"""Evaluate on Dask. For more than one machine, give `Client` the address of your scheduler."""

import numpy as np
from distributed import Client, KilledWorker, LocalCluster

import fle_asktell as fle


def simulate(x):
    return np.sum((x - [0.6, 1.5]) ** 2)


def optimize(client):
    return fle.minimize(
        simulate,
        [0.1, 0.1],
        bounds=(0, 1),
        executor=client.get_executor(pure=False),
        batch_size=sum(client.nthreads().values()),
        catch=KilledWorker,  # A point that kills one worker after another counts as failed.
        rng=0,
    )


if __name__ == "__main__":
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as c:
        print(optimize(c))
