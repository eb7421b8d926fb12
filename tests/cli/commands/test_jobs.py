"""Evaluations as jobs: `prepare`, the scripts, `collect`, and the example for Slurm."""

import subprocess
from pathlib import Path

import pytest

from tests.cli.support import awk, edit, exported, write, write_problem, write_program

BOWL = awk("print (x - 3)^2")


def run_job(folder):
    return subprocess.call([f"{folder}/fle-asktell.sh"], timeout=60)


def points(cli):
    return [(row["id"], row["x"], row["value"]) for row in exported(cli)]


def test_jobs_make_the_same_run(cli):
    write_problem(BOWL, "seed = 0\nbatch_size = 2")
    while (reply := cli("prepare")).code == 0:
        assert [run_job(folder) for folder in reply.out.splitlines()]
        cli("collect")
    assert reply.code == 4
    by_jobs = points(cli)
    edit("seed", "journal = 'direct.jsonl'\nseed")
    assert cli("run", "--json").json["success"]
    assert sorted(points(cli)) == sorted(by_jobs)


def test_each_step_may_be_repeated(cli):
    write_problem(f"echo ran >> ../../calls; {BOWL}")
    (folder,) = cli("prepare").out.splitlines()
    assert cli("prepare").out == f"{folder}\n"
    assert cli("collect").out == "Collected 0 (0 failed), and 1 are unfinished.\n"
    assert "waiting for the pending ids" in cli("status").out
    assert (run_job(folder), run_job(folder)) == (0, 0)
    assert cli("prepare").code == 3
    assert [cli("collect").out[:11] for _ in range(2)] == ["Collected 1", "Collected 0"]
    assert (Path("calls").read_text(), points(cli)) == ("ran\n", [("0", "1.0", "4.0")])


def test_a_killed_job_is_unfinished_and_a_crash_has_failed(cli):
    write_problem("echo 5; kill -KILL $$")
    (folder,) = cli("prepare").out.splitlines()
    assert run_job(folder) == 137
    assert "If it was killed, run its fle-asktell.sh again" in cli("collect").err
    assert points(cli) == []
    write_program("simulate", "echo no mesh >&2; exit 3")
    run_job(folder)
    assert "Id 0 failed: exit code 3; stderr: no mesh" in cli("collect").err


def test_a_job_has_the_timeout_and_the_stdin(cli):
    write("deck.in", "30")
    write_problem("sleep $(cat)", "timeout = 0.2\nstdin = 'deck.in'")
    run_job(cli("prepare").out.strip())
    assert "timed out after 0.2 s" in cli("collect").err


@pytest.mark.parametrize(
    "script", ["trap '' TERM; echo 1; sleep 600", "(trap '' TERM; sleep 600) & echo 1; wait"]
)
def test_a_job_that_ignores_its_timeout_is_killed_and_has_failed(cli, all_have_ended, script):
    write_problem(f"exec 3> ../../alive; {script}", "timeout = 0.5")
    assert run_job(cli("prepare").out.strip()) == 0
    assert all_have_ended()
    assert "timed out after 0.5 s" in cli("collect").err


def run_slurm_script(shell):
    """The stand-in for sbatch runs each job at once."""
    write_program(
        "sbatch",
        """case $1 in
        --parsable) for task in $(seq "${2##*-}"); do
            SLURM_ARRAY_TASK_ID=$task sh "$3" "$4"; done; echo "17;cluster" ;;
        --dependency=afterany:17) sh "$2" ;;
        esac""",
    )
    return shell("slurm_array.sh")


def test_the_slurm_script_runs_a_study_to_its_end_though_a_task_is_killed(shell):
    killed_once = "[ $2 = 1 -a ! -e tried ] && touch tried && kill -KILL $$"
    write_problem(f"{killed_once}; {BOWL}", "max_evaluations = 3\nseed = 0")
    chain = run_slurm_script(shell)
    assert Path("problem.evaluations/1/tried").exists()
    assert (chain.code, "budget spent" in chain.out) == (0, True)
    assert "3 (0 failed)" in chain.out


def test_the_slurm_script_says_why_it_gives_up(cli, shell):
    write_problem("echo $2 >> ../../calls; kill -KILL $$", "max_evaluations = 1")
    for _ in range(3):
        run_job(cli("prepare", "--again").out.strip())
    chain = run_slurm_script(shell)
    assert (chain.code, "tell ID nan" in chain.err) == (1, True)
    assert Path("calls").read_text().split() == ["0"] * 3


def test_run_takes_the_value_of_a_finished_job(cli):
    write_problem(f"echo $2 >> ../../calls; {BOWL}", "max_evaluations = 2")
    run_job(cli("prepare").out.strip())
    assert "It goes on with collect and prepare" in cli("status").out
    cli("run")
    assert Path("calls").read_text().split() == ["0", "1"]
