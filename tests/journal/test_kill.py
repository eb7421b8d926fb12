"""Real processes die by SIGKILL, at moments that are counted rather than timed."""

import itertools
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import pytest

import fle_asktell as fle
from tests.journal.support import SHORT, forked, forks, snapshot
from tests.support import assert_same_run, blend

pytestmark = forks

BRIEF = SHORT | {"max_evaluations": 15}


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def failing_blend(x):
    return None if x[0] > 0.4 else blend(x)


def run_until_killed(path, workers, moment):
    """Die at the given call or return within the journal, the driver or the objective."""
    told = set()
    if path.exists() and path.stat().st_size:
        told = {x.tobytes() for x in snapshot(path).result.history.x}
    events = itertools.count()

    def watch(frame, event, argument):
        name = frame.f_code.co_filename
        is_watched = name.endswith(("file.py", "supervisor.py", "pool.py", "test_kill.py"))
        if is_watched and next(events) == moment:
            die()

    def simulate(x):
        assert x.tobytes() not in told
        return failing_blend(x)

    threading.setprofile(watch)
    sys.setprofile(watch)
    with ThreadPoolExecutor(workers) if workers > 1 else nullcontext() as pool:
        fle.minimize(simulate, journal=path, executor=pool, **BRIEF | {"batch_size": workers})


@pytest.mark.parametrize("workers", [1, 3])
def test_a_run_that_is_killed_again_and_again_ends_like_one_that_is_not(tmp_path, workers):
    expected = fle.minimize(
        failing_blend, journal=tmp_path / "whole", **BRIEF | {"batch_size": workers}
    )
    rng, kills = np.random.default_rng(workers), 0
    for attempt in itertools.count():
        path, code = tmp_path / f"{attempt}.jsonl", None
        while code != 0:
            child = forked(run_until_killed, path, workers, rng.integers(1000))
            child.join()
            code = child.exitcode
            assert code in {0, -signal.SIGKILL}
            kills += code != 0
        assert_same_run(fle.Optimizer.resume(path).result, expected)
        if kills >= 6:
            break


def roll(optimizer, last_tell=None):
    """Tell in an order of its own, and perhaps die with requests out."""
    for count in itertools.count(optimizer.result.nfev):
        optimizer.ask()
        if count == last_tell:
            die()
        if not (pending := optimizer.pending):
            break
        request = pending[count % len(pending)]
        optimizer.tell(request, failing_blend(request.x))
    return optimizer.result


def test_asynchronously_the_order_of_the_tells_survives_each_kill(path):
    settings = SHORT | {"lockstep": False}
    for last_tell in (1, 6, 7, 15):
        child = forked(lambda last: roll(fle.Optimizer(journal=path, **settings), last), last_tell)
        child.join()
        assert child.exitcode == -signal.SIGKILL
        assert len(snapshot(path).pending) == 3
    assert_same_run(roll(fle.Optimizer.resume(path)), roll(fle.Optimizer(**settings)))


def test_a_worker_that_outlives_its_parent_does_not_hold_the_lock(path):
    (started, say_started), (released, release) = os.pipe(), os.pipe()

    def parent():
        optimizer = fle.Optimizer(journal=path, **SHORT)
        optimizer.ask(1)
        if os.fork() == 0:
            os.close(release)
            os.write(say_started, b".")
            os.read(released, 1)
            os._exit(0)
        os.read(started, 1)
        die()

    try:
        forked(parent).join()
        with fle.Optimizer.resume(path) as optimizer:
            assert [request.id for request in optimizer.pending] == [0]
    finally:
        for descriptor in (started, say_started, released, release):
            os.close(descriptor)
