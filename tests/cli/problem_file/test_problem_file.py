"""What a problem file may say, and what is said about one that is wrong."""

import unicodedata
from pathlib import Path

import numpy as np
import pytest

from fle_asktell.cli.problem_file.contents import KEYS
from tests.cli.support import ONE_VARIABLE, PAGE, blocks, write

TWO = "\n[variables]\na = { start = 2, lower = 0 }\nb = { start = 2, lower = 0 }\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a*b <= 1", "product of variables"),
        ("1/a <= 1", "division by a variable"),
        ("a^2 <= 1", "power"),
        ("sin(a) <= 1", "function 'sin'"),
        ("aa <= 1", "Did you mean 'a'"),
        ("a < 1", "write <="),
        ("a <= 0,5", "with a point"),
        ("2 a <= 1", "operator"),
        ("a + b", "the end"),
        ("(a <= 1", "closing bracket"),
        ("a/0 <= 1", "by zero"),
        ("1e999*a <= 1", "too large"),
        ("a - a <= 1", "no variable"),
        ("(" * 999 + "a", "limit of 32"),
    ],
    ids=lambda text: text[:20],
)
def test_a_wrong_constraint_is_named(cli, text, cause):
    write("problem.toml", f'constraints = ["a <= 9", "{text}"]{TWO}')
    complaint = cli("check").complaint
    assert "problem.toml: constraint 2" in complaint
    assert cause in complaint


MISTAKES = {
    "Did you mean 'max_evaluations'": "max_evaluation = 3" + TWO,
    "variable 'x': Unknown key 'uper'": "variables.x = { start = 1, uper = 2 }",
    "x has no start, and no middle": "variables.x = { lower = 1 }",
    "a step or values, not both": "variables.x = { step = 1, values = [1] }",
    "values must be a list of numbers or a list of texts": 'variables.x = { values = [1, "a"] }',
    "Did you mean 'steel'": 'variables.x = { start = "stel", values = ["steel", "alu"] }',
    "start must be a number": "variables.x = { start = '1' }",
    "above the line [variables]": TWO + "timeout = 3",
    "reserved": "variables.value = { start = 1 }",
    "bounds of x": "variables.x = { start = 1, lower = 2, upper = 1 }",
    "bounds of a, bounds of b, 'a + b <= -1'": 'constraints = ["a + b <= -1"]' + TWO,
    "command must be a list": 'command = "./simulate {a}"' + TWO,
    "placeholder 'y'": 'command = ["./simulate", "{y}"]' + ONE_VARIABLE,
    "cannot find the program": 'command = ["./missing"]' + TWO,
    "write ./simulate": 'command = ["simulate"]' + TWO,
    "is not executable": 'command = ["./problem.toml"]' + TWO,
    "one group": "pattern = 'drag'" + TWO,
    "single quotes": r'pattern = "(\S+)"' + TWO,
    "options: Unknown key": "options.step = 1" + TWO,
    "must list": "",
    "nested too deeply": "a = " + "[" * 5000,
    "too deeply": "a." * 5000 + "a = 1",
    "limit of 1 MB": "#" * 1_000_001,
}


@pytest.mark.parametrize("cause", MISTAKES)
def test_a_mistake_gets_one_line(cli, cause):
    write("problem.toml", MISTAKES[cause])
    assert cause in cli("check").complaint


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_and_accents_change_nothing(cli, encoding):
    text = blocks("toml")[0].replace("\nmethane", '\n"methane"').replace("methane", "méthane")
    text = text.replace('"méthane"', unicodedata.normalize("NFD", '"méthane"'))
    Path("problem.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert cli("ask", "--json").json == [{"id": 0, "x": {"ethanol": 0.3, "méthane": 0.3}}]


def test_a_code_page_is_not_guessed(cli):
    Path("problem.toml").write_bytes(f"\n# été{TWO}".encode("cp1252"))
    assert cli("check").code == 0
    for line in ("label = 'été'", "label = '#é'", "été = 1"):
        Path("problem.toml").write_bytes(f"\n{line}{TWO}".encode("cp1252"))
        assert "line 2 is not valid Unicode" in cli("check").complaint


def test_check_describes_the_region_and_writes_nothing(cli):
    write("problem.toml", f'constraints = ["1 <= a + b <= 1", "a <= 3", "2*a + 2*b <= 2"]{TWO}')
    lines = cli("check").out.splitlines()
    assert lines[:3] == [
        "free dimensions  1 of 2",
        "redundant rows   a <= 3; 2*a + 2*b <= 2",
        "start            projected into the region",
    ]
    assert [float(line.split()[1]) for line in lines[4:]] == pytest.approx([0.5, 0.5])
    assert not list(Path().glob("*.jsonl*"))


def test_the_manual_names_every_key():
    assert [key for key in KEYS if f"`{key}`" not in PAGE] == []


def test_log_is_set_for_one_variable_or_for_all(cli):
    write("problem.toml", "[variables]\nk = { start = 1e-3, log = true }\nb = { start = -2 }")
    assert cli("ask").out == "0 0.001 -2.0\n"
    cli("tell", 0, 1)
    assert cli("ask", "--json").json[0]["x"]["k"] == pytest.approx(1e-3 * np.e)
    write("problem.toml", "log = true\n[variables]\nk = { start = 1e-3 }\nb = { start = -2 }")
    assert "log is set for b, but its start is not positive" in cli("check").complaint
