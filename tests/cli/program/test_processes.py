"""The command as a real process: signals, a shell loop and many callers at once.

No test sleeps and hopes. Each waits for a file, or for the end of a pipe.
"""

import contextlib
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from fle_asktell.cli.commands import subcommands
from fle_asktell.cli.main import main
from tests.cli.support import ONE_VARIABLE, blocks, write, write_problem, write_program
from tests.journal.support import forked, forks

COMMAND = [sys.executable, "-m", "fle_asktell"]
PATIENCE = 90


@contextlib.contextmanager
def started(command, *words):
    with subprocess.Popen([*COMMAND, command, "problem.toml", *words]) as child:
        try:
            yield child
        finally:
            child.terminate()


def without_folders_and_times(export):
    return re.sub(r"problem.evaluations/[\d-]+|[\d.]*$", "", export, flags=re.MULTILINE)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL], ids=lambda each: each.name)
def test_a_killed_run_resumes_as_if_it_had_never_stopped(cli, all_have_ended, monkeypatch, number):
    monkeypatch.setattr(subcommands, "_RUN_SECONDS", 0.0)
    write("problem.toml", "seed = 0\n" + blocks("toml")[0].replace('}"]', '}", "{id}"]'))
    cli("run", "--workers", 2)
    unbroken = without_folders_and_times(cli("export").out)
    Path("problem.jsonl").unlink()

    Path("simulate").rename("model")
    hang = "exec 3> alive; touch held; while [ -e hold ]; do sleep 0.1; done & wait"
    script = f'cd ../..; echo $3 >> calls; if [ $3 = 0 ]; then {hang}; fi; ./model "$@"'
    write_program("simulate", script)
    write("hold", "")
    with started("run", "--workers", "2") as child:
        # Request 1 is told while request 0 hangs, which takes two workers.
        wait_until(lambda: Path("held").exists() and "\n1," in cli("export").out)
        assert "in use by another process" in cli("run").err
        child.send_signal(number)
        assert child.wait(PATIENCE) == (143 if number == signal.SIGTERM else -9)
    if number == signal.SIGTERM:
        assert all_have_ended()
    Path("hold").unlink()
    left = cli("status", "--json").json
    assert (left["failed"], left["pending"][0]["id"]) == (0, 0)

    assert cli("run", "--json").json["success"]
    assert without_folders_and_times(cli("export").out) == unbroken
    assert [Path("calls").read_text().split().count(id) for id in "012"] == [2, 1, 1]


@pytest.mark.parametrize(
    "script",
    [
        "trap 'echo 1; exit 0' TERM; sleep 600 & kill -INT $PPID; wait",
        "kill -INT $PPID; exit 1",
    ],
    ids=["it answers with a half-made value", "it dies of the same signal"],
)
def test_ctrl_c_leaves_the_simulator_s_point_pending(cli, all_have_ended, script):
    write_problem(f"exec 3> ../../alive; {script}")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        reply = cli("run", "--json")
    finally:
        signal.signal(signal.SIGINT, before)
    assert (reply.code, reply.json["nfev"], len(reply.json["pending"])) == (130, 0, 1)
    assert all_have_ended()


def test_what_a_program_leaves_behind_is_ended(cli, all_have_ended):
    write_problem("exec 3> ../../alive; sleep 600 & echo 1", "max_evaluations = 1")
    assert cli("run", "--json").json["fun"] == 1
    assert all_have_ended()


def test_the_shell_loop_makes_the_same_run(cli, shell):
    write("problem.toml", "seed = 0\n" + blocks("toml")[0].replace("200", "7"))
    cli("run")
    expected = without_folders_and_times(cli("export").out)
    Path("problem.jsonl").unlink()
    loop = shell("loop.sh")
    assert (loop.code, "budget spent" in loop.out) == (0, True)
    assert without_folders_and_times(cli("export").out) == expected


def tell(id):
    sys.exit(main(["tell", "problem.toml", id, f"-{id}.5"]))


@forks
def test_tells_may_run_at_once(cli):
    write("problem.toml", "batch_size = 3" + ONE_VARIABLE)
    ids = [str(request["id"]) for request in cli("ask", "--count", 3, "--json").json]
    assert len(ids) > 1
    children = [forked(tell, id) for id in ids]
    for child in children:
        child.join(PATIENCE)
    assert {child.exitcode for child in children} == {0}
    found = cli("status", "--json").json
    assert (found["nfev"], found["fun"]) == (len(ids), -float(ids[-1]) - 0.5)
