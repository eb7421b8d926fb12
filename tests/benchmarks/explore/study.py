"""Run the problems with many minima, and tabulate them. The peers' runs are kept in git."""

import csv
import itertools
import multiprocessing
import statistics
from collections.abc import Iterable, Iterator
from pathlib import Path

import attrs
import numpy as np

from ..reporting.tables import Row
from .problems import TEXTBOOK, bbob, textbook
from .solvers import SOLVERS, run

KEPT = Path(__file__).with_name("peers.csv")
DIMENSIONS = (2, 5, 10)
INSTANCES, BOXES = (11, 12), range(1000, 1005)  # The published ones. Tune only on lower ones.
TARGETS = np.logspace(2, -8, 51)
_GROUPS = {"f1-14": range(1, 15), "f15-19": range(15, 20), "f20-24": range(20, 25)}


@attrs.frozen
class Job:
    solver: str
    name: str  # The number of a bbob function, or a textbook name.
    n: int  # 0 for a textbook problem, which has its own.
    seed: int


@attrs.frozen
class Run:
    evaluations: int
    gap: float
    is_solved: bool

    @property
    def share(self) -> float:
        """Of COCO's targets."""
        return float(np.mean(self.gap <= TARGETS))


def measure(job: Job) -> Run:
    problem = bbob(int(job.name), job.n, job.seed) if job.n else textbook(job.name, job.seed)
    tally = run(job.solver, problem, job.seed)
    return Run(tally.count if tally.is_solved else problem.budget, tally.gap, tally.is_solved)


def jobs(
    solver: str, dimensions: Iterable[int], instances: Iterable[int], boxes: Iterable[int]
) -> list[Job]:
    coco = itertools.product(map(str, range(1, 25)), dimensions, instances)
    return [Job(solver, *each) for each in (*coco, *itertools.product(TEXTBOOK, [0], boxes))]


def measure_all(due: list[Job], processes: int) -> dict[Job, Run]:
    with multiprocessing.get_context("fork").Pool(processes) as pool:
        return dict(zip(due, pool.map(measure, due, chunksize=1), strict=True))


def runs(solvers: Iterable[str], processes: int) -> dict[Job, Run]:
    """Ours anew, and those of the peers that are not kept yet."""
    found = _read()
    for solver in solvers:
        due = [job for job in jobs(solver, DIMENSIONS, INSTANCES, BOXES) if job not in found]
        found |= measure_all(due, processes)
        _write(found)
    return found


def rows(found: dict[Job, Run]) -> Iterator[Row]:
    for solver in SOLVERS:
        own = {job: each for job, each in found.items() if job.solver == solver}
        coco = {job: each for job, each in own.items() if job.n}
        book = [each for job, each in own.items() if not job.n]
        groups = {"bbob": list(coco)}
        groups |= {f"n = {n}": [job for job in coco if job.n == n] for n in DIMENSIONS}
        groups |= {k: [job for job in coco if int(job.name) in v] for k, v in _GROUPS.items()}
        if own:
            yield {
                "solver": solver,
                **{key: _mean([coco[job].share for job in some]) for key, some in groups.items()},
                "textbook": _mean([each.is_solved for each in book]),
                "median": f"{statistics.median([each.evaluations for each in book] or [0]):g}",
            }


def _mean(shares: list[float]) -> str:
    return f"{np.mean(shares):.1%}" if shares else "-"


def _read() -> dict[Job, Run]:
    if not KEPT.exists():
        return {}
    with KEPT.open(newline="") as table:
        _, *lines = csv.reader(table)
    return {
        Job(solver, name, int(n), int(seed)): Run(int(count), float(gap), solved == "1")
        for solver, name, n, seed, count, gap, solved in lines
    }


def _write(found: dict[Job, Run]) -> None:
    with KEPT.open("w", newline="") as table:
        writer = csv.writer(table, lineterminator="\n")
        writer.writerow([*attrs.fields_dict(Job), *attrs.fields_dict(Run)])
        for job, each in found.items():
            if job.solver != "auto":
                facts = each.evaluations, f"{each.gap:.5g}", int(each.is_solved)
                writer.writerow([*attrs.astuple(job), *facts])
