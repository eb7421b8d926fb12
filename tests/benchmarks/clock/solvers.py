"""The solvers, each driven as it would be on a cluster."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import optimize

import fle_asktell as fle

from ..polyhedra import eliminate_equalities, project
from ..recorder import Answer, Task
from ..solvers import answer_of
from .cluster import Cluster

Solve = Callable[[Cluster, Task], Answer]


def _auto(cluster: Cluster, task: Task, lockstep: bool) -> Answer:
    search = fle.search(
        task.start,
        bounds=task.region.bounds,
        constraints=task.region.constraints,
        batch_size=cluster.workers,
        lockstep=lockstep,
        max_evaluations=task.budget,
        rng=task.seed,
    )
    batch = next(search)
    while True:
        for id, x in zip(batch.ids, batch.points, strict=True):
            cluster.submit(id, x)
        job = cluster.next_finished()
        try:
            batch = search.send({job.key: task.objective(job.x)})
        except StopIteration as end:
            return answer_of(end.value)


def _slsqp(cluster: Cluster, task: Task) -> Answer:
    def workers(_, points):
        return [np.array([value]) for value in cluster.map(task.objective, list(points))]

    result = optimize.minimize(
        lambda x: cluster.map(task.objective, [x])[0],
        task.start,
        method="SLSQP",
        bounds=task.region.bounds,
        constraints=task.region.constraints,
        options={"maxiter": task.budget, "ftol": 1e-14, "workers": workers},
    )
    return Answer(result.x, bool(result.success), result.message)


def _nevergrad(cluster: Cluster, task: Task) -> Answer:
    """Its CMA-ES. It has no linear constraints, so each of its points is projected.

    The distance is added to the value, or it would drift away where the projection is constant.
    """
    import nevergrad

    space = eliminate_equalities(task.region, task.start)
    array = nevergrad.p.Array(init=space.start)
    array.random_state = np.random.RandomState(task.seed)
    peer = nevergrad.optimizers.CMA(array, budget=task.budget, num_workers=cluster.workers)

    def submit() -> None:
        candidate = peer.ask()
        cluster.submit(candidate, project(task.region, space.expand(candidate.value)))

    for _ in range(cluster.workers):
        submit()
    while True:
        job = cluster.next_finished()
        distance = np.linalg.norm(space.expand(job.key.value) - job.x)
        peer.tell(job.key, task.objective(job.x) + distance)
        submit()


SOLVERS: dict[str, Solve] = {
    "asynchronous": functools.partial(_auto, lockstep=False),
    "lockstep": functools.partial(_auto, lockstep=True),
    "SLSQP": _slsqp,
    "Nevergrad": _nevergrad,
}
