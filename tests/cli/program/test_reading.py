"""Numbers in what a program prints, and text that stays text."""

import pytest

from fle_asktell.cli.output import region
from fle_asktell.cli.problem_file.history_csv import read_history
from fle_asktell.cli.program.finders import Label, Pattern
from fle_asktell.cli.program.reading import read_value
from fle_asktell.errors import InputError
from tests.cli.support import blocks, exported, write, write_problem

LIFT = Label.of("lift =")


@pytest.mark.parametrize(
    "text",
    [
        *blocks("text")[0].splitlines(),
        "lift = 9\nlift: 15D-1 dB\nlift has converged",
        "(lift=1.5dB)",
        "lift  1.5  uplift = 3  lift_max = 4",
        "lift = \x1b[1;32m1.5\x1b[0m",
        "the lift = 1.5.",
        "lift=1.5,drag=2 drag/lift = 9",
        "| lift | 1.5 |",
        "lift = 0.015 E+02",
    ],
)
def test_the_number_after_a_label(text):
    assert read_value(text, LIFT) == 1.5


@pytest.mark.parametrize(
    "last",
    [
        "*****",
        "",
        "nan",
        "1,5",
        "1.5k",
        "2meg",
        "1.#INF",
        "1.2.3",
        "4k7",
        "1/3",
        "1x10^3",
        "1 234.5",
    ],
)
def test_a_label_never_falls_back_on_an_earlier_number(last):
    with pytest.raises(InputError, match="expected a finite number"):
        read_value(f"lift = 1\nlift = {last}\n2", LIFT)


def test_a_pattern_may_take_in_a_comma_or_name_the_colours():
    assert read_value("lift = 1.5, drag = 2", Pattern.of(r"lift = (\S+)")) == 1.5
    assert read_value("\x1b[32m1.5\x1b[0m 2", Pattern.of(r"\x1b\[32m([\d.]+)")) == 1.5


def test_a_pattern_reads_no_number_in_part():
    assert read_value("mass = 1.5 E+03", Pattern.of(r"mass = (\S+)")) == 1500
    with pytest.raises(InputError, match=r"1 234\.5"):
        read_value("mass = 1 234.5", Pattern.of(r"mass = (\S+)"))


def test_a_reason_stays_text_in_a_spreadsheet_with_any_separator(cli):
    cli("ask")
    cli("tell", 0, "nan", "--reason", "x;=1+1")
    assert exported(cli)[0]["reason"] == "x;'=1+1"


def test_a_long_reason_takes_one_line_of_progress(cli):
    write_problem("seq 1000 >&2; exit 1", "max_evaluations = 1")
    line = cli("run").err.splitlines()[0]
    assert len(line) < 140
    assert "exit code 1; ..." in line
    assert "999 1000" in line


def test_colours_around_the_last_line(cli):
    write_problem(r"printf '\033[32m1.5\033[0m\n\033[0m\n'", "max_evaluations = 1")
    assert cli("run", "--json").json["fun"] == 1.5


def test_control_codes_reach_neither_the_terminal_nor_the_csv(cli):
    script = r"printf 'mesh\033[2J\033]0;title\007 is\000 bad\010\302\233'; exit 1"
    write_problem(script, "max_evaluations = 1")
    for command in ("try", "run", "status", "export"):
        reply = cli(command)
        assert (reply.out + reply.err).replace("\n", "").isprintable()
    assert exported(cli)[0]["reason"] == "exit code 1; stdout: mesh is bad"


@pytest.mark.parametrize("units", ["mm;1/s;", "[m];1;%", "-;°C;N"])
def test_a_row_of_units_is_passed_over(units, example_folder):
    write("earlier.csv", f"a;b;value\n{units}\n0,5;2;3\n")
    assert read_history(example_folder / "earlier.csv", ["a", "b"])[0].tolist() == [[0.5, 2]]


@pytest.mark.parametrize(
    ("upper", "rows", "redundant"),
    [
        (1e8, ["a + 1e-8*b <= 1"], "none"),
        (1e8, ["a + 1e-8*b <= 2.1"], "a + 1e-8*b <= 2.1"),
        (1e18, ["b <= 0.5", "a + b <= 1"], "none"),
        ("inf", ["a + 1e-12*b <= 1", "a <= 1"], "a <= 1"),
        (1e8, ["a + 1e-8*b <= 1", "a + 0.5e-8*b <= 1"], "a + 0.5e-8*b <= 1"),
    ],
)
def test_redundant_rows_in_any_units(cli, upper, rows, redundant):
    write(
        "problem.toml",
        f"""constraints = {rows}
        variables.a = {{ start = 0, lower = 0, upper = 1 }}
        variables.b = {{ start = 0, lower = 0, upper = {upper} }}""",
    )
    assert f"redundant rows   {redundant}\n" in cli("check").out


def test_check_says_what_it_had_no_time_for(cli, monkeypatch):
    monkeypatch.setattr(region, "SECONDS", 0)
    assert "3 rows not examined" in cli("check").out


def test_try_warns_of_a_label_that_finds_several_numbers(cli):
    write_problem("echo fin mass = 1; echo total mass = 2", "label = 'mass'")
    assert "'mass' stands before 2 numbers" in cli("try").err
    write_problem("echo fin mass = 1; echo total mass = 2", "label = 'total mass'")
    assert cli("try").err == ""
