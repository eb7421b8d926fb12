"""Timeouts and Ctrl-C on real pools of processes."""

import contextlib
import os
import signal
import subprocess
import sys
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import loky
import pytest

import fle_asktell as fle
from tests.drivers.straggler import PATIENCE
from tests.drivers.support import assert_only_the_straggler_fails

INTERRUPTED = """
import glob, os, signal, sys, time, multiprocessing
from concurrent.futures import ProcessPoolExecutor
import fle_asktell as fle

def simulate(x):
    open(f"worker-{os.getpid()}", "w").close()
    if (x == 1).all() and not os.path.exists("pressed"):
        open("pressed", "w").close()
        while sys.argv[1] == "forkserver" and len(glob.glob("worker-*")) < 2:
            time.sleep(0.02)  # Its workers are not shielded while they start.
        time.sleep(1)  # The other workers are idle by then.
        os.killpg(0, signal.SIGINT)
        time.sleep(600)
    return x @ x

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    optimizer = fle.Optimizer([1, 1], batch_size=2, max_evaluations=12)
    with ProcessPoolExecutor(3, multiprocessing.get_context(sys.argv[1])) as pool:
        try:
            fle.run(optimizer, simulate, executor=pool)
        except KeyboardInterrupt:
            print(len(optimizer.pending), fle.run(optimizer, simulate, executor=pool).nfev)
"""

AFTERWARDS = """
import multiprocessing, signal, subprocess, sys
from concurrent.futures import ProcessPoolExecutor

def meet(barrier):
    global everyone
    everyone = barrier

def hears(_):
    everyone.wait()  # So each worker takes one task.
    program = "import os, signal as s; s.raise_signal(s.SIGINT); os._exit(0)"
    is_ended = subprocess.run([sys.executable, "-c", program], capture_output=True).returncode != 0
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        return is_ended
    return False

if __name__ == "__main__":
    import fle_asktell as fle
    context = multiprocessing.get_context(sys.argv[1])
    for is_ours in (True, False):
        with ProcessPoolExecutor(2, context, meet, (context.Barrier(2),)) as pool:
            if is_ours:
                fle.minimize(sum, [1], executor=pool, max_evaluations=1)
            print(*pool.map(hears, range(2)))
"""


@pytest.mark.parametrize(
    "pool",
    [lambda: ProcessPoolExecutor(1, get_context("spawn")), lambda: loky.ProcessPoolExecutor(1)],
    ids=["spawn", "loky"],
)
def test_neither_start_up_nor_a_straggler_times_out_a_healthy_point(pool, tmp_path):
    with pool() as executor:
        assert_only_the_straggler_fails(executor, tmp_path)


class Remote(Executor):
    """Its workers cannot see this machine's files, and its futures do not say when they begin."""

    def __init__(self, pool):
        self.pool = pool

    def submit(self, fun, sign, *args):
        return self.pool.submit(fun, f"{sign}/nowhere", *args)


def test_on_an_unknown_host_the_clock_waits_for_the_straggler(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        assert_only_the_straggler_fails(Remote(pool), tmp_path)


def words_of(script, method, folder):
    """What it prints, in a process group of its own as under a terminal."""
    (folder / "script.py").write_text(script)
    child = subprocess.Popen(
        [sys.executable, "script.py", method],
        cwd=folder,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        return child.communicate(timeout=PATIENCE)[0].split()
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)


@pytest.mark.skipif(os.name != "posix", reason="it signals a process group")
@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_a_pool_outlives_ctrl_c_in_a_terminal(method, tmp_path):
    pending, count = words_of(INTERRUPTED, method, tmp_path)
    assert (int(pending) > 0, count) == (True, "12")


@pytest.mark.skipif(os.name != "posix", reason="it signals a process group")
@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_the_caller_s_later_tasks_and_their_programs_hear_ctrl_c(method, tmp_path):
    assert words_of(AFTERWARDS, method, tmp_path) == ["True"] * 4


def test_a_failed_program_s_own_words_are_the_reason():
    def simulate(x):
        subprocess.run(
            [sys.executable, "-c", "exit('no ' + 'mesh')"], capture_output=True, check=True
        )

    result = fle.minimize(simulate, [0], max_evaluations=1, catch=subprocess.CalledProcessError)
    assert result.history.reason[0].endswith("exit status 1. no mesh")
