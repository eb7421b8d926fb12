"""Earlier results read the same however they were saved, or are refused with the cause."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest

from fle_asktell import InputError
from fle_asktell.cli.problem_file.history_csv import read_history
from tests.cli.support import ONE_VARIABLE, blocks, exported, write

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
    "R's": b'"","ethanol","methane","value"\n"1",0.3,0.3,-0.94\n"2",0.45,0.4,-0.9975\n'
    b'"3",0.4,0.2,NA\n',
    "line breaks in cells": b'"a\nnote","ethanol\n[kg]",methane,value\n#1,0.3,0.3,-0.94\n'
    b'"two\nlines",0.45,0.4,-0.9975\n,0.4,0.2,\n',
    "numbered runs": b"run,ethanol,methane,value\n# 1,0.3,0.3,-0.94\n# 2,0.45,0.4,-0.9975\n"
    b"# the last one crashed\n# 3,0.4,0.2,\n",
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
        ("x,x,value\n1,2,3", "has 2 columns 'x'"),
        ("x,value\n1,2\n3,4\nMean,3", "line 4 sums up"),
        ("x,value\n1,2\n\nabout 5,unknown", "line 4, column x"),
        ("x,value [s]\n1,2\nx,value [ms]\n2,900", "line 4, column value: the unit has changed"),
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


def test_the_unit_of_a_column_is_converted_like_the_program_s(cli):
    write("earlier.csv", "x,value [ms]\n2,720\n3,1.5 s\n")
    write("problem.toml", 'history = "earlier.csv"\nunit = "s"' + ONE_VARIABLE)
    assert "the best earlier result, 0.72" in cli("check").out


TEXTS = ["x;=2+2", "1/2", "=A1", "007", "Mar-1", "1e5", "TRUE", "'quoted", "a\t@b", "x;'=1"]
HARMLESS = ["steel", "316L", "6061-T6", "10", "Marble"]


def test_choices_stay_text_in_a_spreadsheet_and_come_back(cli):
    variables = f"\nvariables.kind.values = {json.dumps(TEXTS + HARMLESS)}"
    with open("earlier.csv", "w", newline="") as file:
        csv.writer(file).writerows([["kind", "value"], *([text, 1] for text in TEXTS + HARMLESS)])
    write("problem.toml", 'history = "earlier.csv"' + variables)
    cli("ask")
    cells = [row["kind"] for row in exported(cli)]
    assert cells[:8] == ["x;'=2+2", *(f"'{text}" for text in TEXTS[1:8])]
    assert cells[8:] == ["a\t'@b", "x;''=1", *HARMLESS]
    write("again.csv", cli("export").out)
    points = read_history(Path("again.csv"), ["kind"], choices={"kind": TEXTS + HARMLESS})[0]
    assert points[:, 0].tolist() == TEXTS + HARMLESS


def test_a_choice_in_a_code_page_is_not_taken_for_another():
    Path("earlier.csv").write_bytes("kind,value\nbéton,1\n".encode("cp1252"))
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        read_history(Path("earlier.csv"), ["kind"], choices={"kind": ["béton", "acier"]})
