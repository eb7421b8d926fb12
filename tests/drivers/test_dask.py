"""A real cluster of two worker processes, on loopback."""

import os
import runpy

import pytest
from distributed import Client, LocalCluster

import fle_asktell as fle
from tests.drivers.support import EXAMPLES, SETTINGS, assert_only_the_straggler_fails, serial_run
from tests.support import assert_same_run

# Dask leaves the sockets of a dead worker to the garbage collector.
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")


@pytest.fixture(scope="module")
def client():
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client:
        yield client


def test_the_example(client):
    result = runpy.run_path(EXAMPLES / "dask_cluster.py")["optimize"](client)
    assert result.success
    assert result.x == pytest.approx([0.6, 1], abs=1e-5)


def test_the_client_itself_is_refused_with_advice(client):
    with pytest.raises(fle.InputError, match="get_executor"):
        fle.minimize(sum, [1.0], executor=client)


def test_a_worker_that_dies_in_mid_run_changes_nothing(client, tmp_path):
    expected, grave = serial_run(), tmp_path / "died"
    fatal = expected.history.x[10].copy()

    def simulate(x):  # It is `blend`, spelled out so that the workers need not import SciPy.
        if (x == fatal).all() and not grave.exists():
            grave.touch()
            os._exit(1)
        offset = x - [0.6, 0.5, 0.25, 0.25, -0.3]
        return float(offset @ offset)

    result = fle.minimize(simulate, **SETTINGS, executor=client.get_executor(pure=False))
    assert grave.exists()
    assert_same_run(result, expected)


def test_asynchronously(client):
    def simulate(x):
        offset = x - [0.6, 0.5, 0.25, 0.25, -0.3]
        return float(offset @ offset)

    settings = SETTINGS | {"lockstep": False, "max_evaluations": None, "target": 0.2701}
    result = fle.minimize(simulate, **settings, executor=client.get_executor(pure=False))
    assert result.status is fle.Status.TARGET_REACHED


@pytest.mark.parametrize("workers", [1, 2])
def test_a_straggler_times_out_no_healthy_point(client, tmp_path, workers):
    chosen = list(client.nthreads())[:workers]
    assert_only_the_straggler_fails(client.get_executor(pure=False, workers=chosen), tmp_path)
