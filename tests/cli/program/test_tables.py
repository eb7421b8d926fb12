"""Numbers from JSON and from tables, as programs write them: read whole, or refused."""

import pytest

from fle_asktell import InputError
from fle_asktell.cli.program.columns import Column
from fle_asktell.cli.program.json_paths import JsonPath
from tests.cli.support import read_value, write_problem

TABLES = {
    "commas": "time,stress\n0,1.5\n1,-4\n2,3\n",
    "quoted": '"time","stress"\n"0","1.5"\n"1","-4"\n"2","3"',
    "decimal commas": "Run 7\n\ntime;Stress [MPa]\n0;1,5\n1;-4,0\n2;3\n",
    "tabs and a row of units": "time\tstress\ns\tMPa\n0\t1.5\n1\t-4\n2\t3\n",
    "a commented header": "# v2.1\n# time stress (MPa)\n 0.0 1.5D+00\n 1.0 -4.0D+00\n 2.0 3.",
    "ruled": "| time | stress |\n|------|--------|\n| 0 | 1.5 |\n| 1 | -4 |\n| 2 | 3 |\n",
    "in pages": "time stress\n----\n0 1.5\n1 -4\n\fPage 2 of 2\ntime stress\n2 3\nDone in 2 s\n",
    "an error in another column": "time,stress\n#DIV/0!,1.5\n1,-4\n2,3\n",
    "a first row that looks like units": "case,stress\nx,1.5\ny,-4\nz,3\n",
    "a unit of 1": "time,stress\ns,1\n0,1.5\n1,-4\n2,3\n",
    "units over names": "case,stress\nname,MPa\nx,1.5\ny,-4\nz,3\n",
    "a quoted line break": 'case,stress,note\nx,1.5,"a\nb"\ny,-4,"c\n\nd, e"\nz,3,\n',
    "asterisks under the header": "time stress\n***********\n0 1.5\n1 -4\n2 3\n***********\n",
    "asterisks under each title": "time stress\n**** ******\n0 1.5\n1 -4\n2 3\n",
    "a rule under each row": "a | stress\n--+--\nx | 1.5\n--+--\ny | -4\n--+--\nz | 3\n",
    "numbered names": "case,stress\n#1,1.5\n# a note\n#2,-4\n#3,3\n",
    "in a log": "computing stress\n\ntime stress\n0 1.5\n1 -4\n2 3\nJob done\nElapsed: 2.5\n",
    "a header of two lines": "load stress\nstep peak\n0 1.5\n1 -4\n2 3\n\nelapsed 12\n",
    "before another": "part,stress\nx,1.5\ny,-4\nz,3\n\npart,mass\nx,9\n",
    "before another in comments": "# t stress\n0 1.5\n1 -4\n2 3\n\n# t sag\n0 9\n",
    "with gaps elsewhere": ",note,stress\n0,,1.5\n1,NA,-4\n2,x,3\n",
    "before a date": "time stress\n0 1.5\n1 -4\n2 3\n2027-01-02 16:00:00 finished\n",
    "before a last word": "case stress\nx 1.5\ny -4\nz 3\nDone\n",
    "before last words": "case stress\nx 1.5\ny -4\nz 3\nNormal termination\n",
    "before further columns": "n stress\n0 1.5\n1 -4\n2 3\n\f\nAC\nn a b\n0 1 2\n7 9\n",
    "before another place": "t,stress (top)\n0,1.5\n1,-4\n2,3\n\nt,stress (bottom)\n0,9\n",
    "no units": "time,stress\n-,-\n0,1.5\n1,-4\n2,3\n",
    "a note in some rows": "note,stress\n,1.5\nhot,-4\n,3\n",
    "named rows": "part,stress\nbeam,1.5\nbolt,-4\nplate,3\n",
}


def numbers_in(quantities):
    return [each.read(None)[0] for each in quantities]


@pytest.mark.parametrize("form", TABLES)
def test_a_column_by_its_title(form):
    assert numbers_in(Column("stress").find(TABLES[form])) == [1.5, -4, 3]


@pytest.mark.parametrize(
    ("reduce", "expected"),
    [(None, 3), ("last", 3), ("max", 3), ("min", -4), ("mean", 0.5 / 3), ("max-abs", 4)],
)
def test_a_column_by_its_number_is_reduced(reduce, expected):
    assert read_value(TABLES["commas"], Column(2), reduce) == pytest.approx(expected)


def test_by_number_too_a_name_with_a_mark_is_no_comment():
    text = "# case,t [ms]\n#1,950\ndead,80\n# a note\n#3,5"
    assert [each.read("s")[0] for each in Column(2).find(text)] == [0.95, 0.08, 0.005]


def test_by_number_a_garbled_first_row_is_not_passed_over():
    with pytest.raises(InputError, match="line 2"):
        Column(3).find("n ux uy\n3-1.000E-01-9.000E-01\n1 0.1 0.2")


def test_a_label_does_not_pick_the_last_page():
    text = "Index v\n0 0.0\n\f\nIndex v\n1 0.9\n"
    assert read_value(text, Column("v"), "min") == 0
    with pytest.raises(InputError, match="several pages"):
        Column(2, "Index", "min").find(text)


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
        ("time,stress\n0,1.5\n1,nan\n2,3", "line 3: 'nan' is not a number"),
        ("time stress\n0 1.5\nNaN*******", "line 3"),
        ("time stress\n0 1.5\n***********", "line 3"),
        ("time stress\n****** ******\n1 2", "line 2"),
        ("stress\nnot converged!\n2", "line 2"),
        ("      stress\ncase\ndead    80.5", "line 3"),
        ("n ux stress\n1 0.1 0.2\n3-1.000E-01-9.000E-01", "line 3"),
        ("n ux stress\n3-1.000E-01-9.000E-01\n1 0.1 0.2", "line 2"),
        ("stress\n******\n2", "line 2"),
        ('stress\n1\n""\n2', "line 3"),
        ("time,stress\n0,1\n,\n2,3", "line 3"),
        ("time stress\n0 1\n.. ...\n9 3", "line 3"),
        ("time,stress,sag\n0,1.5,2\n1,9", "line 3 has 2 cells"),
        ("time stress\n0 1.5\n\nThe step is halved\n1 950", "line 4 interrupts the table"),
        ("time stress\n0 1.5\nElapsed 25", "line 3 begins with a word"),
        ("case stress\ndead 80.5\nwind\nquake 950", "line 3 has 1 cells"),
        ("stress,case\n80,dead\nunknown,wind", "line 3"),
        ("case stress\ndead 80\nwind 1\n\nruntime 2.5", "line 5 may be a row or other text"),
        ("case stress\nwind\ndead 80.5", "line 2"),
        ('case,stress,note\nx,1,"a\ny,950,b"\nz,2,c', "line 2: a stray quote"),
        ("time,stress\n0,1.5\n1,\n2,3", "line 3: '' is not a number"),
        ("time,stress\n0,1.5\n1", "line 3"),
        ("time stress\n0 1.5\n1.0E+00-4.0E+00\n2 3", "line 3"),
        ("time stress\n0 1.5\nThe step is halved\n1 -4", "line 3 interrupts the table"),
        ("time,stress\n0,1,5\n1,4,0", "line 2 has 3 cells"),
        ("load step stress\n0 1.5", "give the column by its number"),
        ("time;stress\n0;1,234", "decimals or thousands"),
        ("stress,stress\n0,1", "2 columns"),
        ("time,stress\n", "has no rows"),
        ("time stress\ns MPa\n", "has no rows"),
        ("time,stres\n0,1", "no table with a column 'stress'. Did you mean 'stres'"),
    ],
)
def test_a_table_is_never_read_in_part(text, cause):
    with pytest.raises(InputError, match=cause):
        read_value(text, Column("stress"), "max")


@pytest.mark.parametrize("column", ["stress", 2])
@pytest.mark.parametrize("delimiter", ",;\t| ")
@pytest.mark.parametrize("gap", ["", "NA", "nan", "-", "failed", "#DIV/0!", "*****", "diverged"])
@pytest.mark.parametrize("place", range(3))
def test_a_missing_cell_is_named_wherever_it_is(column, delimiter, gap, place):
    rows = [["dead", "80.5"], ["quake", "950"]]
    rows.insert(place, ["wind", gap])
    text = "\n".join(map(delimiter.join, [["case", "stress"], *rows]))
    if (delimiter, gap, place, column) == (" ", "", 0, 2):
        assert read_value(text, Column(column), "max") == 950  # One word is like any heading.
    else:
        with pytest.raises(InputError, match=f"line {place + 2}"):
            read_value(text, Column(column), "max")


@pytest.mark.parametrize("rows", ["x,1\ny,0.5", "x,1", "m,1\ns,1", "x,1\n2,0.5"])
def test_a_first_row_with_a_plain_one_is_no_row_of_units(rows):
    assert read_value(f"case,stress\n{rows}", Column("stress"), "max") == 1


@pytest.mark.parametrize("last", ["Total,90", "mean,45.0"])
@pytest.mark.parametrize("rows", ["dead,10\nwind,80", "1,10\n2,80"])
def test_a_row_that_sums_up_the_others_is_taken_only_if_asked_for(rows, last):
    text = f"case,stress\n{rows}\n{last}"
    assert numbers_in(Column("stress", reduce="max").find(text)) == [10, 80]
    assert numbers_in(Column("stress", reduce="last").find(text))[-1] == float(last.split(",")[1])
    for column, table in ((Column("stress"), text), (Column("stress", reduce="max"), f"{text}7e1")):
        with pytest.raises(InputError, match="line 4: it may sum up"):
            column.find(table)


def test_a_warning_does_not_end_a_table_under_a_label():
    with pytest.raises(InputError, match="line 5 interrupts"):
        Column("stress", "set A").find("set A\nt stress\n1 2\n\nWarning: step halved\n2 950")


def test_a_label_keeps_tables_with_one_header_apart_but_not_pages():
    table = "node stress\n1 {}\n2 {}\n"
    text = f"set A\n{table}\fPage 2\n{table}set A2\n{table}".format(1, 2, 3, 4, 5, 6)
    assert numbers_in(Column("stress", "set A").find(text)) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("text", "path"),
    [
        ('{"result": {"mass": 1.5}}', "result.mass"),
        ('[info] meshing\n{\n  "mass": 15e-1\n}\ndone', "mass"),
        ('{"mass": 9}\n{"mass": 1.5}\n{"done": true}', "mass"),
        ('{"cases": [{"mass": 9}, {"mass": "1.5"}]}', "cases[1].mass"),
        ('{"cases": [{"mass": 1.5}, {"mass": 9}]}', "cases.0.mass"),
        ('{"beam.mass": 1.5}', "beam.mass"),
        ('[[1. 0.]\n [0. 1.]]\n{"mass": 1.5}\n[[done]]', "mass"),
        ("[[1. 0.]]\n[12:00] done\n[9, 1.5]", "1"),
    ],
)
def test_a_path_in_json(text, path):
    assert read_value(text, JsonPath(path)) == 1.5


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"mass": 1}\n{"mass": 1.', "the JSON is broken"),
        ('{"mass": 1}\n{', "the JSON is broken"),
        ('{"mass": 1, "mass": 2}', "two values"),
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
