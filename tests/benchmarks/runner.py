"""Carry out runs, each in a process of its own, so that a crash loses only that run."""

import importlib
import multiprocessing
import os
import resource
import warnings
from collections.abc import Iterable, Iterator
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

from . import store
from .recorder import record
from .records import Ending, Key, Run, Stored
from .solvers import SOLVERS
from .suites import SUITES


def is_current(key: Key) -> bool:
    return store.holds(key, SOLVERS[key.solver].version)


def execute(keys: Iterable[Key], processes: int) -> Iterator[Key]:
    """Make and store each run, and yield its key as it ends."""
    running: dict[int, tuple[Key, BaseProcess]] = {}
    try:
        for key in keys:
            if len(running) == processes:
                yield _finish_one(running)
            process = _start(key)
            running[process.sentinel] = key, process
        while running:
            yield _finish_one(running)
    finally:
        for _, process in running.values():
            process.kill()


def _start(key: Key) -> BaseProcess:
    # A fork inherits what is loaded here, and so starts in milliseconds.
    importlib.import_module(SOLVERS[key.solver].module)
    SUITES[key.suite].load(key.problem)
    process = multiprocessing.get_context("fork").Process(target=_run, args=(key,))
    process.start()
    return process


def _run(key: Key) -> None:
    solver, problem = SOLVERS[key.solver], SUITES[key.suite].load(key.problem)
    # The recorder cannot interrupt compiled code, so the system ends what it has failed to cut.
    resource.setrlimit(resource.RLIMIT_CPU, (int(4 * problem.seconds),) * 2)
    if not solver.ours:
        warnings.simplefilter("ignore")

    def leave(run: Run) -> None:
        _save(key, run)
        if solver.module == "PyNomad":  # It would go on to the end of its budget.
            os._exit(0)

    _save(key, record(solver.solve, problem, key.seed, on_cut=leave))


def _finish_one(running: dict[int, tuple[Key, BaseProcess]]) -> Key:
    key, process = running.pop(wait(list(running))[0])
    process.join()
    if process.exitcode != 0:
        budget = SUITES[key.suite].load(key.problem).budget
        _save(key, Run(Ending.CRASHED, f"exit code {process.exitcode}", budget))
    return key


def _save(key: Key, run: Run) -> None:
    store.save(Stored(key, SOLVERS[key.solver].version, run))
