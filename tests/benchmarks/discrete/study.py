"""Run the discrete problems, and set each solver beside NOMAD. The peers' runs are kept in git."""

import csv
import itertools
import multiprocessing
import statistics
import time
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import attrs
import numpy as np

from ..reporting.tables import Row
from .case import Case
from .families import FAMILIES
from .published import PUBLISHED
from .solvers import PEERS, Tally, auto, run_peer

KEPT = Path(__file__).with_name("peers.csv")
HELD_OUT = 1_000  # The published figures begin at this seed. Debug only on lower ones.
_STARTS, _MEMBERS = 5, 20  # Of each published problem, and of each family.
_PEER_STARTS, _PEER_MEMBERS = 1, 4  # The peers take up to 40 s a run.


@attrs.frozen
class Job:
    solver: str
    name: str  # Of a published problem or a family.
    seed: int

    @property
    def group(self) -> str:
        return "published" if self.name in PUBLISHED else self.name


@attrs.frozen
class Run:
    solved_at: int | None
    evaluations: int
    outside: int
    claims_success: bool = False
    seconds: float = 0.0


def case_of(name: str, seed: int) -> tuple[Case, np.ndarray]:
    rng = np.random.default_rng([zlib.crc32(name.encode()), seed])
    case = PUBLISHED.get(name) or FAMILIES[name](rng)
    return case, case.start(rng)


def measure(job: Job, **settings) -> Run:
    case, start = case_of(job.name, job.seed)
    if job.solver in PEERS:
        return Run(*run_peer(job.solver, case, start, job.seed))
    tally = Tally(case)
    result = auto(tally, start, job.seed, **settings)
    assert result.nfev == len(tally.told), "a point was asked for twice"
    seconds = time.process_time() - tally.began
    return Run(tally.solved_at, result.nfev, tally.outside, result.success, seconds)


def jobs(solver: str, first: int) -> list[Job]:
    starts, members = (_STARTS, _MEMBERS) if solver == "auto" else (_PEER_STARTS, _PEER_MEMBERS)
    counts = dict.fromkeys(PUBLISHED, starts) | dict.fromkeys(FAMILIES, members)
    return [Job(solver, name, first + k) for name, count in counts.items() for k in range(count)]


def runs(processes: int) -> dict[Job, Run]:
    """Ours anew, and those of the peers that are not kept yet."""
    found = _read()
    due = [job for solver in ("auto", *PEERS) for job in jobs(solver, HELD_OUT) if job not in found]
    with multiprocessing.get_context("fork").Pool(processes) as pool:
        for job, run in zip(due, pool.imap(measure, due), strict=True):
            found[job] = run
            _write(found)
    return found


def rows(found: dict[Job, Run]) -> Iterator[Row]:
    for group, solver in itertools.product(("published", *FAMILIES), ("auto", *PEERS)):
        own = {job: run for job, run in found.items() if (job.group, job.solver) == (group, solver)}
        runs, evaluations = own.values(), sum(run.evaluations for run in own.values())
        outside = sum(run.outside for run in runs)
        yield {
            "problems": group * (solver == "auto"),
            "solver": solver,
            "runs": len(own),
            "solved": f"{np.mean([run.solved_at is not None for run in runs]):.0%}",
            "cost": _cost(own, found),
            "outside": f"{outside / evaluations:.0%}" if outside else "none",
            **(_of_ours(list(runs)) if solver == "auto" else {"stops at": "", "ms": ""}),
        }


def _cost(own: dict[Job, Run], found: dict[Job, Run]) -> str:
    """Evaluations over NOMAD's, and on how many runs both solve the problem."""
    pairs = ((run, found.get(attrs.evolve(job, solver="NOMAD"))) for job, run in own.items())
    ratios = [a.solved_at / b.solved_at for a, b in pairs if a.solved_at and b and b.solved_at]
    return f"{statistics.geometric_mean(ratios):.2f} ({len(ratios)})" if ratios else "-"


def _of_ours(own: Sequence[Run]) -> Row:
    return {
        "stops at": f"{statistics.median(run.evaluations for run in own):g}",
        "ms": f"{statistics.median(1e3 * run.seconds / run.evaluations for run in own):.0f}",
    }


def _read() -> dict[Job, Run]:
    if not KEPT.exists():
        return {}
    with KEPT.open(newline="") as table:
        _, *lines = csv.reader(table)
    return {
        Job(solver, name, int(seed)): Run(*(int(cell) if cell else None for cell in cells))
        for solver, name, seed, *cells in lines
    }


def _write(found: dict[Job, Run]) -> None:
    with KEPT.open("w", newline="") as table:
        writer = csv.writer(table, lineterminator="\n")
        writer.writerow([*attrs.fields_dict(Job), "solved_at", "evaluations", "outside"])
        peers = ((job, run) for job, run in found.items() if job.solver != "auto")
        writer.writerows([*attrs.astuple(job), *attrs.astuple(run)[:3]] for job, run in peers)
