"""A program that changes in mid-study is noticed, and the kept folders can be read again."""

import json
import os
import shutil
import sys
import time
from pathlib import Path

import pytest

from tests.cli.support import ONE_VARIABLE, awk, edit, exported, write, write_problem, write_program

SCRIPT = "echo $2 >> ../../calls\n" + awk('print "cost =", (x - 3)^2; print "stress =", 10 * x')


@pytest.fixture
def study(cli):
    write("deck.in", "mesh 1")
    write("steel.mat", "210")
    Path("case").mkdir()
    files = "template = 'deck.in'\ncopy = 'steel.mat'\nlink = 'case'"
    write_problem(SCRIPT, f"seed = 0\nmax_evaluations = 4\nlabel = 'cost'\n{files}")
    cli("run")
    edit("max_evaluations = 4", "max_evaluations = 6")


def calls():
    return len(Path("calls").read_text().split())


CHANGES = {
    "A template": lambda: write("deck.in", "mesh 2"),
    "The command": lambda: edit('"{id}"', '"{id}", "--fine"'),
    "The file steel.mat": lambda: write("steel.mat", "211"),
    "The file case": lambda: write("case/new", ""),
    "The file simulate": lambda: write_program("simulate", f"{SCRIPT} # mended"),
    "The rules for reading": lambda: edit("'cost'", "'stress'"),
}


@pytest.mark.parametrize("news", CHANGES)
def test_a_change_is_refused_until_it_is_accepted(cli, study, news):
    assert cli("status", "--json").json["changes"] == []
    CHANGES[news]()
    before = exported(cli)
    (sentence,) = cli("status", "--json").json["changes"]
    for command in ("check", "run", "prepare", "collect"):
        assert sentence.removesuffix(".") in cli(command).complaint
    advice = "reread" if "rules" in news else "amend"
    assert all(words in sentence for words in (news, "from id 4 on", advice))
    assert (calls(), exported(cli)) == (4, before)
    assert cli(advice).code == 0
    facts = cli("run", "--json").json
    assert (facts["nfev"], calls()) == (6, 6)
    assert ["were kept" in each for each in facts["changes"]] == [True] * (advice == "amend")


def test_a_finished_study_does_not_give_its_old_best(cli, study):
    edit("max_evaluations = 6", "max_evaluations = 4")
    write("deck.in", "mesh 2")
    assert "A template" in cli("run").complaint
    assert "no folder" not in cli("reread").err
    assert "A template" in cli("run").complaint
    edit("seed", "journal = 'new.jsonl'\nseed")
    assert cli("run").code == 0


def test_what_does_not_bear_on_the_values_is_no_change(cli, study):
    write("steel.mat", "210")
    Path("case/__pycache__").mkdir()
    write("case/__pycache__/a.pyc", "")
    assert cli("run", "--json").json["changes"] == []


def test_an_edit_during_the_run_stops_it(cli):
    write("steel.mat", "210")
    script = "[ $2 = 1 ] && echo 70 > ../../steel.mat; cat steel.mat"
    write_problem(script, "copy = 'steel.mat'")
    reply = cli("run", "--json")
    assert (reply.code, "steel.mat has changed during the run" in reply.err) == (1, True)
    assert [row["value"] for row in exported(cli)] == ["210.0"] * 2


def test_a_job_that_is_out_counts_as_an_old_value(cli):
    write("deck.in", "mesh 1")
    write_problem("echo 1", "template = 'deck.in'")
    cli("prepare")
    write("deck.in", "mesh 2")
    assert "A template" in cli("prepare").complaint


def test_an_edit_between_the_first_jobs_is_refused_too(cli):
    write_problem("echo 1")
    cli("prepare", "--count", 2)
    write_program("simulate", "echo 2")
    assert "simulate has changed, from id 0 on" in cli("collect").complaint


def test_amend_rereads_and_so_mixes_nothing(cli, study):
    edit("'cost'", "'stress'")
    assert "4 evaluations have changed" in cli("amend").out
    cli("run")
    assert all(float(row["value"]) == 10 * float(row["x"]) for row in exported(cli))


def test_with_no_folders_amend_keeps_the_values(cli, study):
    shutil.rmtree("problem.evaluations")
    edit("'cost'", "'cost ='")
    assert "use amend" in cli("reread").complaint
    assert "values are kept" in cli("amend").out
    assert cli("run", "--json").json["nfev"] == 6


def test_a_mended_label_costs_no_evaluation(cli, study):
    edit("'cost'", "'stress'")
    assert "Read 4 folders, and 4 evaluations have changed" in cli("reread").out
    rows = exported(cli)
    assert [float(row["value"]) for row in rows] == [10 * float(row["x"]) for row in rows]
    assert (calls(), cli("status", "--json").json["changes"]) == (4, [])
    assert "0 evaluations have changed" in cli("reread").out


def test_a_new_limit_costs_no_evaluation(cli, study):
    edit(
        "max_evaluations = 6", "max_evaluations = 99\noutputs.s = { label = 'stress', upper = 20 }"
    )
    assert "amend" in cli("reread").complaint
    assert "reread" in cli("amend").out
    cli("reread")
    assert calls() == 4
    assert all(float(row["s"]) == 10 * float(row["x"]) for row in exported(cli))
    facts = cli("run", "--json").json
    assert (facts["success"], facts["nfev"]) == (True, calls())
    assert facts["x"]["x"] == pytest.approx(2, abs=1e-4)


def test_a_rule_that_reads_nothing_changes_nothing(cli, study):
    before = Path("problem.jsonl").read_bytes()
    edit("'cost'", "'price'")
    assert "no folder gives a value" in cli("reread").complaint
    assert Path("problem.jsonl").read_bytes() == before


def test_corrections_crashes_and_lost_folders_stay_as_they_are(cli):
    write_problem(SCRIPT + "\n[ $2 != 1 ]", "max_evaluations = 4\nlabel = 'cost'\ncopy = 'loop.sh'")
    cli("run")
    cli("tell", 2, 77, "--replace")
    Path("problem.evaluations/3").rename("elsewhere")
    before = [row["value"] for row in exported(cli)]
    edit("'cost'", "'stress'")
    assert "corrected by hand: 2 3" in cli("reread").out
    assert [row["value"] for row in exported(cli)] == ["10.0", "", "77.0", before[3]]


def rewrite_journal(change):
    records = map(json.loads, Path("problem.jsonl").read_text().splitlines())
    write("problem.jsonl", "".join(json.dumps(change(record)) + "\n" for record in records))


def as_released(record):
    new = ("code", "exit_code", "printed", "files")
    return {key: entry for key, entry in record.items() if key not in new}


def reworded(record):
    return record | {"reason": "ça a échoué"} if "reason" in record else record


@pytest.mark.parametrize("change", [reworded, as_released])
def test_reread_goes_by_the_code_of_a_failure(cli, change):
    script = "echo $1; case $2 in 1) sleep 600 ;; 2) exit 4 ;; 3) kill -KILL $$ ;; esac"
    write_problem(script, "max_evaluations = 5\ntimeout = 1")
    cli("run", "--keep-going")
    codes = [
        json.loads(line).get("code") for line in Path("problem.jsonl").read_text().splitlines()
    ]
    assert list(filter(None, codes))[:3] == ["timeout", "exit code", "signal"]
    rewrite_journal(change)
    edit("timeout", "exit_codes = [0, 4]\ntimeout")
    cli("reread")
    assert [bool(row["value"]) for row in exported(cli)] == [True, False, True, False, True]


@pytest.mark.parametrize("told", ["nan", "7"])
def test_the_folder_of_a_job_that_was_told_by_hand_is_not_read(cli, study, told):
    folder = cli("prepare").out.splitlines()[0]
    write(f"{folder}/fle-asktell.stdout", "cost = -1")
    cli("tell", 4, told)
    assert "0 evaluations have changed" in cli("reread").out


def test_a_value_outlives_its_file(cli):
    write_problem("echo $1 > out", "max_evaluations = 2\noutput_file = 'out'")
    cli("run")
    Path("problem.evaluations/0/out").unlink()
    assert "corrected by hand: 0" in cli("reread").out
    assert exported(cli)[0]["value"] == "1.0"


def test_what_a_release_has_misread_is_not_built_on(cli):
    write_problem("echo drag = $1; echo induced drag = 0.3", "max_evaluations = 2\nlabel = 'drag'")
    cli("run")
    rewrite_journal(lambda r: as_released(r | {"value": 0.3} if r.get("type") == "tell" else r))
    assert "0 1. Id 0 has 0.3 on record, and now gives: 1.0" in cli("run").complaint
    cli("reread")
    assert cli("run").code == 0
    assert [row["value"] for row in exported(cli)] == [row["x"] for row in exported(cli)]


@pytest.mark.parametrize("name", ["constants.py", "k.dat", None])
def test_modules_and_shared_inputs_are_watched_but_not_a_log(cli, name):
    write("sim.py", "import sys, model\nprint(1, file=open(sys.argv[2], 'a'))\nprint(1)")
    for file, text in {"model.py": "import constants", "constants.py": "", "k.dat": ""}.items():
        write(file, text)
    command = [sys.executable, "sim.py", "{problem_dir}/k.dat", "{problem_dir}/log", "{x}"]
    write("problem.toml", f"command = {json.dumps(command)}\nmax_evaluations = 2{ONE_VARIABLE}")
    assert cli("run").code == 0
    if name:
        write(name, "K = 2")
        os.utime(name, (time.time() + 1,) * 2)
        assert f"The file {name} has changed" in cli("run").complaint
    else:
        assert cli("run").code == 0


@pytest.mark.parametrize("remedy", ["copy", "amend"])
def test_a_study_that_a_release_ran_at_home_does_not_lose_its_files_in_silence(cli, remedy):
    write("a.cfg", "4")
    write_problem("cat *.cfg | awk '{ s += $1 } END { print s + 0 }'", "copy = '*.cfg'")
    edit("copy", "max_evaluations = 2\ncopy")
    cli("run")
    rewrite_journal(as_released)
    edit("max_evaluations = 2\ncopy = '*.cfg'", "max_evaluations = 3")
    reply = cli("run")
    assert (reply.code, "the program lacks *.cfg" in reply.err, len(exported(cli))) == (1, True, 2)
    if remedy == "copy":
        edit("max_evaluations", "copy = '*.cfg'\nmax_evaluations")
    else:
        assert "runs without *.cfg" in cli("amend").out
    assert cli("run").code == 0
    assert exported(cli)[2]["value"] == ("4.0" if remedy == "copy" else "0.0")
