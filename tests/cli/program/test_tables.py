"""Numbers from JSON and from tables, as programs write them: read whole, or refused."""

import pytest

from fle_asktell import InputError
from fle_asktell.cli.program.columns import Column
from fle_asktell.cli.program.json_paths import JsonPath
from fle_asktell.cli.program.reading import read_value
from tests.cli.support import write_problem

TABLES = {
    "commas": "time,stress\n0,1.5\n1,-4\n2,3\n",
    "quoted": '"time","stress"\n"0","1.5"\n"1","-4"\n"2","3"',
    "decimal commas": "Run 7\n\ntime;Stress [MPa]\n0;1,5\n1;-4,0\n2;3\n",
    "tabs and a row of units": "time\tstress\ns\tMPa\n0\t1.5\n1\t-4\n2\t3\n",
    "a commented header": "# v2.1\n# time stress (MPa)\n 0.0 1.5D+00\n 1.0 -4.0D+00\n 2.0 3.",
    "ruled": "| time | stress |\n|------|--------|\n| 0 | 1.5 |\n| 1 | -4 |\n| 2 | 3 |\n",
    "in pages": "time stress\n----\n0 1.5\n1 -4\n\fPage 2 of 2\ntime stress\n2 3\nDone in 2 s\n",
    "an error in another column": "time,stress\n#DIV/0!,1.5\n1,-4\n2,3\n",
    "named rows": "part,stress\nbeam,1.5\nbolt,-4\nplate,3\n",
}


@pytest.mark.parametrize("form", TABLES)
def test_a_column_by_its_title(form):
    assert list(map(float, Column("stress").find(TABLES[form]))) == [1.5, -4, 3]


@pytest.mark.parametrize(
    ("reduce", "expected"),
    [(None, 3), ("last", 3), ("max", 3), ("min", -4), ("mean", 0.5 / 3), ("max-abs", 4)],
)
def test_a_column_by_its_number_is_reduced(reduce, expected):
    assert read_value(TABLES["commas"], Column(2), reduce) == pytest.approx(expected)


def test_a_label_picks_one_of_several_tables():
    text = "displacements\n\n 1 0.1\n 2 0.2\n\nstresses for set A\n\n 1 10\n 2 20\n\nend\n"
    assert read_value(text, Column(2, "stresses for")) == 20
    assert read_value(text, Column(2, "displacements")) == 0.2
    with pytest.raises(InputError, match="another table begins at line 8"):
        read_value(text, Column(2))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time stress\n0 1.5\n1 *******\n2 3", r"line 3: '\*+' is not a number"),
        ("time,stress\n0,1.5\n1,nan\n2,3", "expected a finite number"),
        ("time,stress\n0,1.5\n1,\n2,3", "line 3: '' is not a number"),
        ("time,stress\n0,1.5\n1", "line 3"),
        ("time stress\n0 1.5\n1.0E+00-4.0E+00\n2 3", "line 3"),
        ("time stress\n0 1.5\nThe step is halved\n1 -4", "line 3 interrupts the table"),
        ('time,stress,note\n0,1.5,"a\nb"\n1,-4,c', "line 3 interrupts the table"),
        ("time,stress\n0,1,5\n1,4,0", "line 2 has 3 cells"),
        ("load step stress\n0 1.5", "give the column by its number"),
        ("time;stress\n0;1,234", "decimals or thousands"),
        ("stress,stress\n0,1", "2 columns"),
        ("time,stress\n", "no table with a column 'stress'"),
    ],
)
def test_a_table_is_never_read_in_part(text, cause):
    with pytest.raises(InputError, match=cause):
        read_value(text, Column("stress"), "max")


@pytest.mark.parametrize(
    ("text", "path"),
    [
        ('{"result": {"mass": 1.5}}', "result.mass"),
        ('[info] meshing\n{\n  "mass": 15e-1\n}\ndone', "mass"),
        ('{"mass": 9}\n{"mass": 1.5}\n{"done": true}', "mass"),
        ('{"cases": [{"mass": 9}, {"mass": "1.5"}]}', "cases[1].mass"),
        ('{"cases": [{"mass": 1.5}, {"mass": 9}]}', "cases.0.mass"),
        ('{"beam.mass": 1.5}', "beam.mass"),
    ],
)
def test_a_path_in_json(text, path):
    assert read_value(text, JsonPath(path)) == 1.5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"mass": 1}\n{"mass": 1.', "the JSON is broken"),
        ('{"mass": null}', "found 'null'"),
        ('{"mass": true}', "found 'true'"),
        ('{"mass": NaN}', "found 'NaN'"),
        ('[{"mass": 1}, {}]', "found 'null'"),
        ('{"weight": 1}', "It has: .*weight"),
        ("mass = 1", "no JSON"),
    ],
)
def test_json_that_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_value(text, JsonPath("mass"), "max")


def test_a_column_gives_the_parts_of_a_fit_and_json_an_output(cli):
    script = """awk -v x=$1 'BEGIN { OFMT = "%.17g"; print "t misfit"
        for (t = 1; t <= 3; t++) print t, x - t }' > fit.txt; echo '{"runs": [1, 5, 2]}'"""
    write_problem(
        f"({script}) > log.json",
        """output_file = "fit.txt"
        column = "misfit"
        reduce = "all"
        combine = "squares"
        outputs.most = { file = "log.json", json = "runs", reduce = "max" }""",
    )
    facts = cli("run", "--json").json
    assert (facts["success"], facts["outputs"]) == (True, {"most": 5})
    assert facts["parts"] == pytest.approx([1, 0, -1], abs=1e-6)
