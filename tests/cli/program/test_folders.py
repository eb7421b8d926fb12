"""What an evaluation's folder gets, and what it keeps."""

import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from fle_asktell.cli.program import originals, simulator
from tests.cli.support import ONE_VARIABLE, edit, exported, write, write_problem, write_program

ONCE = "max_evaluations = 1\n"


def test_the_evidence_is_kept_and_can_be_found(cli):
    write_problem("echo from $1 >&2; echo $1", "max_evaluations = 3")
    Path("problem.evaluations/0").mkdir(parents=True)
    facts, rows = cli("run", "--json").json, exported(cli)
    assert rows[0]["folder"] == facts["folders"]["0"] == "problem.evaluations/0-2"
    assert [row["id"] for row in rows if row["best"]] == [str(facts["id"])]
    assert Path(facts["folder"], "fle-asktell.stdout").read_text() == f"{facts['fun']}\n"
    assert Path(facts["folder"], "fle-asktell.stderr").read_text() == f"from {facts['fun']}\n"
    assert f"its folder   {facts['folder']}" in cli("status").out


def test_a_variable_may_be_called_folder(cli):
    write("problem.toml", "variables.Folder.start = 1\nvariables.best.start = 2")
    cli("ask")
    cli("tell", 0, 3)
    (row,) = exported(cli)
    assert (row["Folder"], row["best"], row["best (study)"]) == ("1.0", "2.0", "yes")


def test_templates_support_files_an_output_file_and_exit_codes(cli):
    Path("case/system").mkdir(parents=True)
    files = {"case/system/a": "{x}", "case/out": "99", "b.in": "{id}", "1.tab": "2", "mesh": "3"}
    for name, text in files.items():
        write(name, text)
    write_problem(
        "[ ! -e case/out ] && cat b.in 1.tab mesh case/system/a > case/out; exit 4",
        ONCE
        + """template = ["case/system/a", "b.in"]
        copy = ["case", "*.tab"]
        link = "mesh"
        output_file = "case/out"
        exit_codes = [4]""",
    )
    reply = cli("run", "--json", "--quiet")
    assert (reply.json["fun"], reply.err) == (231, "")
    assert Path("case/system/a").read_text() == "{x}"


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ("copy = 'mesh'", "there is no mesh"),
        ("copy = '.'", "holds the evaluations' folders"),
        ("copy = 'simulate'\nlink = 'simulate'", "would both be simulate"),
        ("link = '.'", "holds the evaluations' folders"),
        ("exit_codes = 1", "a list of exit codes"),
    ],
)
def test_wrong_furniture(cli, settings, complaint):
    write_problem("echo 1", settings)
    assert complaint in cli("check").complaint


def test_check_notices_a_path_that_is_left_behind(cli):
    for name in ("mesh.dat", "models.lib"):
        write(name, "")
    write("deck.in", '.include "models.lib"\nR1 {x:.8g} simulate')
    write_problem("echo 1", "template = 'deck.in'")
    edit('"{id}"', '"deck.in", "--mesh=mesh.dat"')
    assert [line.split()[1] for line in cli("check").err.splitlines()] == ["models.lib"]
    edit("template", "link = ['m*.*']\ntemplate")
    assert cli("check").err == ""


def test_on_windows_a_program_is_found_without_its_ending(cli, monkeypatch):
    write_problem("echo 1")
    Path("simulate").rename("simulate.EXE")
    monkeypatch.setattr(simulator, "sys", SimpleNamespace(platform="win32"))
    assert cli("try").code == 0


def write_command(*words, settings=ONCE):
    write("problem.toml", f"command = {json.dumps(words)}\n{settings}{ONE_VARIABLE}")


@pytest.mark.parametrize(
    "first", ["", 'cd "$(dirname "$0")"', 'DIR=$(dirname "$0")\ncd "$DIR" || exit']
)
@pytest.mark.parametrize("command", [["./wrap"], ["sh", "wrap"]])
def test_workers_do_not_share_a_deck(cli, command, first):
    write_program("wrap", f"{first}\necho $1 > deck.txt; sleep 0.05; cat deck.txt")
    write_command(*command, "{x}", settings="max_evaluations = 8")
    assert cli("run", "--workers", 2).code == 0
    assert [row["value"] for row in exported(cli)] == [row["x"] for row in exported(cli)]
    assert not Path("deck.txt").exists()


@pytest.mark.parametrize(
    "command",
    [
        ["cat", "data/seven.txt"],
        ["sh", "-c", "cat < data/seven.txt"],
        ["sh", "-c", "cat $1/seven.txt", "sh", "data"],
        ["dd", "if=data/seven.txt"],
        ["cat", "../outside.txt"],
        ["cat", "data/{name}.txt"],
        [sys.executable, "model.py"],
        [sys.executable, "-m", "model"],
        ["sh", "-c", "echo 7 > data/out; cat data/out data/nothing; true"],
        ["sh", "-c", f"'{sys.executable}' model.py | tail -n 1"],
    ],
    ids=lambda command: command[-1][-20:],
)
def test_what_the_command_names_is_found(cli, command):
    Path("data").mkdir()
    files = {"data/seven.txt": "7", "../outside.txt": "7"}
    files |= {"model.py": "import helper\nprint(helper.SEVEN)", "helper.py": "SEVEN = 7"}
    for name, text in files.items():
        write(name, text)
    write_command(*command)
    edit("[variables]", "[variables]\nname = { values = ['seven'] }")
    assert cli("run", "--json").json["fun"] == 7


def test_an_old_result_that_the_command_names_is_neither_read_nor_overwritten(cli):
    write("out.txt", "99")
    write_command("sh", "-c", "false && echo {x} > out.txt; cat out.txt")
    assert cli("try").code == 1
    write_command("sh", "-c", "echo {x} | tee out.txt")
    assert "value  1.0" in cli("try").out
    assert Path("out.txt").read_text() == "99"


def test_check_notices_a_file_that_a_script_will_lack(cli):
    write("table.dat", "3")
    write_problem("cat table.dat")
    assert "table.dat will not exist" in cli("check").err
    edit("[variables]", "link = 'table.dat'\n[variables]")
    assert (cli("check").err, cli("try").code) == ("", 0)


@pytest.mark.parametrize(("link", "inside"), [("case/*", "."), ("case", "case")])
def test_a_linked_file_survives_the_solver(cli, link, inside):
    Path("case").mkdir()
    write("case/restart.dat", "5")
    write("case/mesh", "0" * 2_000_000)
    script = f"cd {inside}; cat restart.dat new; echo $1 > restart.dat; echo 9 > new"
    write_problem(f"({script}) 2> /dev/null", f"link = '{link}'\nmax_evaluations = 3")
    cli("run")
    assert [row["value"] for row in exported(cli)] == ["5.0"] * 3
    assert sorted(path.name for path in Path("case").iterdir()) == ["mesh", "restart.dat"]
    assert Path("case/restart.dat").read_text() == "5"
    kept = Path("problem.evaluations/0", inside)
    assert ((kept / "mesh").is_symlink(), (kept / "restart.dat").read_text()) == (True, "1.0\n")


@pytest.mark.parametrize("limit", ["MAX_COPIED_MEGABYTES", "MAX_COPIED_FILES"])
@pytest.mark.parametrize("command", ["run", "try"])
def test_a_change_to_what_is_too_large_to_copy_stops_the_run_at_once(
    cli, monkeypatch, limit, command
):
    monkeypatch.setattr(originals, limit, 0)
    Path("case").mkdir()
    write("case/mesh", "5")
    write_problem("echo 6 >> case/mesh; sleep 600", "link = 'case'")
    reply = cli(command)
    assert reply.code == 1
    assert "has changed while the program ran" in reply.err
    assert Path("case/mesh").read_text() == "56\n"


def test_no_result_is_written_into_a_shared_folder(cli, monkeypatch):
    monkeypatch.setattr(originals, "MAX_COPIED_FILES", 0)
    Path("case").mkdir()
    write_problem("echo 1", "link = 'case'\noutput_file = 'case/out'")
    assert "would share" in cli("check").complaint


def test_a_template_may_be_the_program(cli):
    write_program("job.sh", "echo {x}")
    write_command("./job.sh", settings="template = 'job.sh'")
    assert "value  1.0" in cli("try").out


def write_sharing(sign):
    """Two evaluations write to one file beside their script, and each waits for the other."""
    both_began = "until [ -e ../0/began -a -e ../1/began ]; do sleep 0.01; done"
    answer = 'cat "$file"' if sign == ">" else "echo $1"
    script = f'file=$(dirname "$0")/deck.txt\necho $1 {sign} "$file"\ntouch began; {both_began}'
    write_problem(f"{script}; {answer}", "max_evaluations = 2")


@pytest.mark.parametrize(("sign", "values"), [(">", 0), (">>", 2)])
@pytest.mark.parametrize("as_jobs", [False, True])
def test_a_deck_beside_the_script_stops_the_workers_and_a_log_does_not(cli, sign, values, as_jobs):
    write_sharing(sign)
    if as_jobs:
        folders = cli("prepare", "--count", 2).out.splitlines()
        jobs = [subprocess.Popen([f"{folder}/fle-asktell.sh"]) for folder in folders]
        assert [job.wait(60) for job in jobs] == [0, 0]
    reply = cli("collect") if as_jobs else cli("run", "--workers", 2)
    assert (reply.code, "overwrite each other's" in reply.err) == (not values, not values)
    taken = [row for row in exported(cli) if row["value"]]
    assert [row["value"] == row["x"] for row in taken] == [True] * values


def test_one_at_a_time_may_keep_a_deck_beside_the_script(cli):
    write_problem(
        'cat "$(dirname "$0")/a.txt"; echo $1 | tee "${0%/*}/a.txt"', "max_evaluations = 3"
    )
    assert cli("run", "--json").json["nfev"] == 3


@pytest.mark.parametrize("settings", ["copy = 'case'", "link = 'case'", "link = 'case/*'"])
@pytest.mark.parametrize("command", [["case/run.sh"], ["sh", "case/run.sh"]])
def test_a_script_that_comes_with_its_folder_writes_to_the_copy(cli, settings, command):
    Path("case").mkdir()
    write("case/restart.dat", "5")
    write_program("case/run.sh", 'file=$(dirname "$0")/restart.dat; cat "$file"; echo 6 > "$file"')
    write_command(*command, settings=settings)
    assert "value  5.0" in cli("try").out
    assert Path("case/restart.dat").read_text() == "5"


def test_an_old_result_does_not_stand_in_where_the_program_writes_none(cli):
    write("res.txt", "0.001")
    write_program("solve", '[ $2 = 1 ] || echo 5 > "$3"; cat "$3"')
    write_command("./solve", "{x}", "{id}", "res.txt", settings="max_evaluations = 3")
    for command in ("run", "reread"):
        cli(command)
        assert [row["value"] for row in exported(cli)] == ["5.0", "", "5.0"]
