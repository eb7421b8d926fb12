"""Earlier results read the same however they were saved, or are refused with the cause."""

import math
from pathlib import Path

import numpy as np
import pytest

from fle_asktell import InputError
from fle_asktell.cli.problem_file.history_csv import read_history
from tests.cli.support import ONE_VARIABLE, blocks, write

CLEAN = "ethanol,methane,value\n0.3,0.3,-0.94\n0.45,0.4,-0.9975\n0.4,0.2,\n"
SAVED = {
    "clean": CLEAN.encode(),
    "the manual's": blocks("csv")[0].encode(),
    "Excel's UTF-8": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "Unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "a stray zero": f"Trials\0\n{CLEAN}".encode(),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "title in a code page": f"Résumé,,\n,,\n{CLEAN},,\n".encode("cp1252"),
    "a spreadsheet's error": CLEAN.replace("0.2,", "0.2,#DIV/0!").encode(),
    "units in the header": CLEAN.replace("ethanol,methane", "ethanol [kg],methane (kg)").encode(),
    "spaces": CLEAN.replace("0.2,", "0.2,nan").replace(",", "   ").encode(),
    "separator hint": f"sep=;\n{CLEAN.replace(',', ';')}".encode(),
    "quoted commas": b'VALUE , Methane,ethanol\n"-0,94","0,3","0,3"\n"-0,9975","0,4","0,45"\n'
    b'#N/A,"0,2","4,0E-01"',
}


def read(data, names=("ethanol", "methane")):
    Path("earlier.csv").write_bytes(data)
    return np.column_stack(read_history(Path("earlier.csv"), list(names)))


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_same_numbers(form):
    expected = [[0.3, 0.3, -0.94], [0.45, 0.4, -0.9975], [0.4, 0.2, math.nan]]
    np.testing.assert_array_equal(read(SAVED[form]), expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x;value\n1;1,234", "line 2: '1,234' may have decimals or thousands"),
        ("x;value\n1;1.234", "may have decimals or thousands"),
        ("x;value\n0,5;1.234", "line 2, column value: '1.234' does not fit"),
        ("x,value\n0,5,1,5", "line 2 has 4 cells"),
        ("x,value\n0.5", "line 2 has 1 cells"),
        ("x,value\n,1", "column x: '' is not a number"),
        ("x,value\n1,5%", "'5%' is not a number"),
        ("x,X,value\n1,2,3", "one column 'x', but has 2"),
        ("x,cost\n1,2", "column 'value'"),
        ("", "column 'x'"),
        ('x,value,note\n1,1,first\n2,2,"\n3,3,"\n4,4,"odd\n5,5,last', "line 3: a stray quote"),
    ],
)
def test_what_is_unclear_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text.encode(), ["x"])


def test_another_cell_settles_the_decimal_mark():
    assert read(b"x;value\n0,5;1,234", ["x"]).tolist() == [[0.5, 1.234]]


def test_case_can_tell_variables_apart():
    assert read(b"T,t,Value\n1,2,3", ["t", "T"]).tolist() == [[2, 1, 3]]


def test_an_export_starts_a_new_run_with_its_own_sign(cli):
    write("problem.toml", "maximize = true" + ONE_VARIABLE)
    for id, value in enumerate([7, 3]):
        cli("ask")
        cli("tell", id, value)
    write("earlier.csv", cli("export").out)
    write(
        "problem.toml", 'maximize = true\nhistory = "earlier.csv"\njournal = "new"' + ONE_VARIABLE
    )
    assert "2 used, 0 infeasible" in cli("check").out
    cli("ask")
    found = cli("status", "--json").json
    assert (found["x"], found["fun"], found["nfev"]) == ({"x": 1}, 7, 0)
