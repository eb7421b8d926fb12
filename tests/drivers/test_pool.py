"""Executors. Events fix the order of things, so no test depends on the speed of the machine."""

import os
import signal
import threading
from concurrent import futures
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from types import SimpleNamespace

import pytest

import fle_asktell as fle
from fle_asktell.drivers import pool
from tests.drivers.straggler import PATIENCE
from tests.drivers.support import (
    SETTINGS,
    assert_goes_on,
    assert_like_serial,
    at_a_stencil,
    is_at,
)
from tests.support import assert_same_run, blend


class LastFirst:
    """An executor that finishes one call at each wait, the newest first."""

    def __init__(self):
        self.open, self.most = [], 0

    def submit(self, fun, *args):
        self.open.append((Future(), fun(*args)))
        self.most = max(self.most, len(self.open))
        return self.open[-1][0]

    def wait(self, *_):
        future, value = self.open.pop()
        future.set_result(value)


def test_threads_give_the_serial_run_and_the_pool_stays_open():
    with ThreadPoolExecutor(3) as executor:
        assert_like_serial(fle.minimize(blend, **SETTINGS, executor=executor))
        assert executor.submit(abs, -1).result() == 1


def test_batch_size_calls_are_in_flight_and_their_order_does_not_matter(monkeypatch):
    executor = LastFirst()
    monkeypatch.setattr(futures, "wait", executor.wait)
    result = fle.run(at_a_stencil(3)[0], blend, executor=executor)
    assert executor.most == 3
    assert_same_run(result, fle.run(at_a_stencil(3)[0], blend))


def test_a_callback_stops_at_the_same_place_as_in_the_serial_run():
    settings = SETTINGS | {"callback": lambda result: result.nfev >= 3}
    with ThreadPoolExecutor(3) as executor:
        stopped = fle.minimize(blend, **settings, executor=executor)
    assert_same_run(stopped, fle.minimize(blend, **settings))


def test_an_exception_keeps_the_values_of_the_calls_beside_it():
    optimizer, requests = at_a_stencil(4)
    all_running = threading.Barrier(4, timeout=PATIENCE)

    def crash(x):
        all_running.wait()
        if is_at(x, requests[1]):
            raise OSError("mesh")
        return blend(x)

    with ThreadPoolExecutor(4) as executor, pytest.raises(OSError, match="best value so far"):
        fle.run(optimizer, crash, executor=executor)
    assert optimizer.pending == [requests[1]]
    assert_goes_on(optimizer, 4)


def test_ctrl_c_waits_for_running_calls_and_withdraws_queued_ones(monkeypatch):
    optimizer, requests = at_a_stencil(4)
    both_running, release = threading.Barrier(3, timeout=PATIENCE), threading.Event()
    wait, calls = futures.wait, []

    def slow(x):
        calls.append(x)
        both_running.wait()
        release.wait(PATIENCE)
        if is_at(x, requests[1]):
            raise OSError("the simulator got the signal too")
        return blend(x)

    def interrupt(*_):
        both_running.wait()
        monkeypatch.setattr(futures, "wait", lambda *args: release.set() or wait(*args))
        raise KeyboardInterrupt

    monkeypatch.setattr(futures, "wait", interrupt)
    with ThreadPoolExecutor(2) as executor, pytest.raises(KeyboardInterrupt):
        fle.run(optimizer, slow, executor=executor, catch=OSError)
    assert len(calls) == 2
    assert optimizer.pending == requests[1:]
    assert_goes_on(optimizer, 4)


def test_a_second_ctrl_c_abandons_the_calls_in_flight(monkeypatch):
    optimizer, requests = at_a_stencil(2)
    executor = LastFirst()
    monkeypatch.setattr(futures, "wait", lambda *_: signal.raise_signal(signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            fle.run(optimizer, blend, executor=executor)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert [future.cancelled() for future, _ in executor.open] == [True, True]
    assert optimizer.pending == requests


def test_a_straggler_fails_but_the_calls_queued_behind_it_do_not(monkeypatch):
    optimizer, requests = at_a_stencil(4)
    clock, release = SimpleNamespace(now=0), threading.Event()
    monkeypatch.setattr(pool, "time", SimpleNamespace(monotonic=lambda: clock.now))
    wait = futures.wait

    def tick(calls, *args):
        if requests[0] not in optimizer.pending:
            release.set()
        elif calls[0].running():
            clock.now += 4
        wait(calls, 0.01, futures.FIRST_COMPLETED)

    def hang(x):
        release.wait(PATIENCE)
        return blend(x)

    monkeypatch.setattr(futures, "wait", tick)
    with ThreadPoolExecutor(1) as executor:
        history = fle.run(optimizer, hang, executor=executor, timeout=10).history
    assert list(history.id[history.failed]) == [requests[0].id]
    assert history.reason[requests[0].id] == "timed out after 10 s"


class Fatal:
    """An objective that ends the process in which it is unpickled."""

    def __call__(self, x):
        raise AssertionError

    def __reduce__(self):
        return os._exit, (1,)


def test_a_broken_pool_is_not_the_fault_of_the_points():
    optimizer, requests = at_a_stencil(2)
    executor = ProcessPoolExecutor(1, get_context("spawn"))
    with executor, pytest.raises(BrokenExecutor):
        fle.run(optimizer, Fatal(), executor=executor, catch=Exception)
    assert optimizer.pending == requests
    assert_goes_on(optimizer, 2)
