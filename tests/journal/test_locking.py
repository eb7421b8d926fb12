"""One writer at a time, and readers at any time."""

import errno
import os
from types import SimpleNamespace

import pytest

import fle_asktell as fle
from fle_asktell.journal import file, opening
from fle_asktell.optimizer import optimizer_for
from tests.journal.support import SHORT, forked, forks, interrupted, snapshot
from tests.support import blend, sphere


def test_a_second_optimizer_is_refused_until_the_first_is_closed(path):
    first = fle.Optimizer(journal=path, **SHORT)
    with pytest.raises(fle.JournalError, match="in use"):
        fle.Optimizer.resume(path)
    first.close()
    with fle.Optimizer.resume(path) as second:
        requests = second.ask()
    with pytest.raises(fle.JournalError, match="has changed"):
        first.ask()
    assert fle.Optimizer.resume(path).pending == requests


def test_a_driver_locks_before_it_evaluates(path):
    interrupted(path)
    with fle.Optimizer.resume(path) as first:
        pass
    with fle.Optimizer.resume(path), pytest.raises(fle.JournalError, match="in use"):
        fle.run(first, pytest.fail)


def test_a_driver_that_raises_releases_the_lock(path):
    optimizer = fle.Optimizer(journal=path, **SHORT)
    with pytest.raises(ZeroDivisionError):
        fle.run(optimizer, lambda x: 1 / 0)
    assert fle.Optimizer.resume(path).pending == optimizer.pending != []


def test_a_live_run_can_be_read(path):
    with fle.Optimizer([1, 2], journal=path) as optimizer:
        requests, before = optimizer.ask(), path.read_bytes()
        copy = snapshot(path)
        assert copy.pending == requests
        fle.run(copy, sphere, callback=lambda result: True)
        assert path.read_bytes() == before


@forks
def test_many_processes_tell_at_once(path):
    settings = {"journal": path, "batch_size": 6}

    def tell(request):
        with optimizer_for(opening.resume(path, None, wait=100)) as optimizer:
            optimizer.tell(request.id, blend(request.x))

    with fle.Optimizer([0] * 5, **settings) as optimizer:
        requests = optimizer.ask()
        tellers = [forked(tell, request) for request in requests]
    for teller in tellers:
        teller.join()
    assert len(requests) == 6
    assert list(snapshot(path).result.history.fun) == [blend(r.x) for r in requests]


@pytest.fixture
def no_locks(monkeypatch):
    """As on Lustre without its flock option."""

    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", refuse)


def die_holding(path):
    with fle.Optimizer(journal=path, **SHORT):
        os._exit(0)


@forks
def test_with_no_locks_a_marker_serves_and_a_dead_process_s_is_cleared(path, no_locks):
    forked(die_holding, path).join()
    with fle.Optimizer.resume(path), pytest.raises(fle.JournalError, match="marked as in use"):
        fle.Optimizer.resume(path)
    fle.Optimizer.resume(path).close()


@forks
def test_the_marker_of_another_host_is_named(path, no_locks, monkeypatch):
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr("socket.gethostname", lambda: "another-node")
        forked(die_holding, path).join()
    with pytest.raises(fle.JournalError, match="delete") as refusal:
        fle.Optimizer.resume(path)
    os.remove(str(refusal.value).partition("delete ")[2])
    fle.Optimizer.resume(path).close()


def test_macos_is_asked_for_a_full_sync(path, monkeypatch):
    calls = []
    monkeypatch.setattr(file, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr("fcntl.F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr("fcntl.fcntl", lambda _, command: calls.append(command))
    fle.Optimizer(journal=path, **SHORT).close()
    assert calls == [51]
