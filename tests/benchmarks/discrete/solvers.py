"""How each solver is given a case. Peers see discrete variables as indices, and rows as limits."""

import json
import os
import time
import traceback
import warnings
from collections.abc import Callable

import attrs
import numpy as np
from scipy import optimize

import fle_asktell as fle

from ..problem import Array
from .case import Case

_SECONDS = 40  # A peer's run is cut after so long.


@attrs.define
class Tally:
    """It stands for the simulator. A point that is asked for again costs nothing."""

    case: Case
    end: Callable[["Tally"], None] | None = None  # Called once a peer has run for long enough.
    told: dict[bytes, tuple[float, Array]] = attrs.Factory(dict)
    outside: int = 0
    solved_at: int | None = None
    began: float = attrs.Factory(time.process_time)

    def __call__(self, x: Array) -> tuple[float, Array]:
        is_over = self.solved_at or len(self.told) >= self.case.budget
        if self.end and (is_over or time.process_time() - self.began > _SECONDS):
            self.end(self)
        if (key := (x + 0.0).tobytes()) not in self.told:
            self.told[key], is_inside = self.case.evaluate(x), self.case.is_inside(x)
            self.outside += not is_inside
            if self.solved_at is None and is_inside and self.case.is_solved_by(*self.told[key]):
                self.solved_at = len(self.told)
        return self.told[key]


def auto(tally: Tally, start: Array, seed: int, **settings) -> fle.Result:
    case = tally.case
    has_limits = len(case.evaluate(start)[1]) > 0
    return fle.minimize(
        tally if has_limits else lambda x: tally(x)[0],
        start,
        bounds=optimize.Bounds(*np.transpose(case.bounds)),
        constraints=case.rows,
        discrete=case.discrete,
        limits=(None, 0) if has_limits else None,
        max_evaluations=case.budget,
        rng=seed,
        **settings,
    )


@attrs.frozen
class Indexed:
    """A case as a peer sees it. An equality is two limits."""

    tally: Tally
    grids: list[Array | None]

    @classmethod
    def of(cls, tally: Tally) -> "Indexed":
        return cls(tally, list(map(tally.case.values, range(len(tally.case.bounds)))))

    @property
    def bounds(self) -> list[tuple[float, float]]:
        pairs = zip(self.tally.case.bounds, self.grids, strict=True)
        return [bounds if grid is None else (0, len(grid) - 1) for bounds, grid in pairs]

    def indices(self, x: Array) -> list[float]:
        pairs = zip(x.tolist(), self.grids, strict=True)
        return [v if grid is None else int(np.abs(grid - v).argmin()) for v, grid in pairs]

    def __call__(self, indices) -> tuple[float, Array]:
        pairs, rows = zip(indices, self.grids, strict=True), self.tally.case.linear
        x = np.array([v if grid is None else grid[round(v)] for v, grid in pairs])
        value, outputs = self.tally(x)
        excess = np.concatenate([rows.A @ x - rows.ub, rows.lb - rows.A @ x]) - 1e-10
        limits = np.append(outputs, excess[np.isfinite(excess)])
        return np.nan_to_num(value, nan=1e20), np.nan_to_num(limits, nan=1e20)


def nomad(tally: Tally, start: Array, seed: int) -> None:
    """At its defaults, so with its models."""
    import PyNomad

    problem = Indexed.of(tally)

    def blackbox(point) -> bool:
        told = np.append(*problem([point.get_coord(index) for index in range(point.size())]))
        point.setBBO(" ".join(map(repr, told.tolist())).encode())
        return True

    first = problem.indices(start)
    kinds = " ".join("R" if grid is None else "I" for grid in problem.grids)
    settings = [
        "BB_OUTPUT_TYPE OBJ" + " PB" * len(problem(first)[1]),
        f"BB_INPUT_TYPE ( {kinds} )",
        f"MAX_BB_EVAL {tally.case.budget}",
        f"SEED {seed % 2**31}",
        "DISPLAY_DEGREE 0",
    ]
    PyNomad.optimize(blackbox, first, *map(list, zip(*problem.bounds, strict=True)), settings)


def evolution(tally: Tally, start: Array, seed: int) -> None:
    problem = Indexed.of(tally)
    lower, upper = np.transpose(problem.bounds)
    optimize.differential_evolution(
        lambda indices: problem(indices)[0],
        problem.bounds,
        constraints=optimize.NonlinearConstraint(lambda indices: problem(indices)[1], -np.inf, 0),
        integrality=[grid is not None for grid in problem.grids],
        x0=np.clip(problem.indices(start), lower + 1e-9, upper - 1e-9),
        rng=seed,
        polish=False,
        tol=0,
    )


def tpe(tally: Tally, start: Array, seed: int) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    problem, levels = Indexed.of(tally), tally.case.discrete

    def suggest(trial, index: int) -> float:
        (low, high), level = problem.bounds[index], levels[index]
        if isinstance(level, list) and isinstance(level[0], str):
            return trial.suggest_categorical(str(index), range(len(level)))
        return (trial.suggest_float if level is None else trial.suggest_int)(str(index), low, high)

    def objective(trial) -> float:
        value, limits = problem([suggest(trial, index) for index in range(len(levels))])
        trial.set_user_attr("limits", limits.tolist())
        return value

    limits = lambda trial: trial.user_attrs["limits"]  # noqa: E731
    study = optuna.create_study(
        sampler=optuna.samplers.TPESampler(seed=seed, constraints_func=limits)
    )
    study.enqueue_trial({str(index): v for index, v in enumerate(problem.indices(start))})
    study.optimize(objective, n_trials=2 * tally.case.budget)


PEERS: dict[str, Callable[[Tally, Array, int], None]] = {
    "NOMAD": nomad,
    "differential_evolution": evolution,
    "TPE": tpe,
}


def run_peer(name: str, case: Case, start: Array, seed: int) -> tuple[int | None, int, int]:
    """When it solved the case, its evaluations, and those outside the region.

    It runs in a process of its own, since no exception can end NOMAD's C++.
    """
    reading, writing = os.pipe()

    def end(tally: Tally) -> None:
        os.write(writing, json.dumps([tally.solved_at, len(tally.told), tally.outside]).encode())
        os._exit(0)

    if not (child := os.fork()):
        try:
            with warnings.catch_warnings(action="ignore"):
                PEERS[name](tally := Tally(case, end), start, seed)
            end(tally)
        finally:
            traceback.print_exc()
            os._exit(1)
    os.close(writing)
    os.waitpid(child, 0)
    with open(reading) as pipe:
        return tuple(json.load(pipe))
