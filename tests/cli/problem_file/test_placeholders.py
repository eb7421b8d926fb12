"""Formats in placeholders: the program gets exactly the number that the history shows."""

import re
from pathlib import Path

import pytest

from fle_asktell.cli.problem_file.contents import read_problem_file
from fle_asktell.cli.problem_file.placeholders import filled
from fle_asktell.cli.problem_file.settings import plan_of
from tests.cli.support import awk, edit, exported, write, write_problem, write_program


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{x:12.5e}|{x:<6.2f}|{n:03d}|{n:.1f}", " 2.50000e-01|0.25  |007|7.0"),
        ("{n} {metal:>7}", "7   steel"),
        ("{{x:.2f}} {{x}}", "{x:.2f} {x}"),
        ('{"x":1} {a:1} {x:} {x: y} { print $1 }', '{"x":1} {a:1} {x:} {x: y} { print $1 }'),
    ],
)
def test_filling(text, expected):
    assert filled(text, {"x": 0.25, "n": 7, "metal": "steel"}) == expected


@pytest.mark.parametrize(
    ("form", "least", "within"),
    [
        (".2f", 0.33, 0),
        ("d", 0, 0),
        (".2e", 0.333, 0),
        (".5g", 0.33333, 0),
        (".14g", 1 / 3, 1e-6),
    ],
)
def test_the_search_keeps_to_the_digits_of_the_format(cli, form, least, within):
    write_problem(f"echo $1 >&2; {awk('print 1 + (x - 1 / 3)^2')}", "seed = 0")
    edit("{x}", f"{{x:{form}}}")
    facts, rows = cli("run", "--json").json, exported(cli)
    given = [float(Path(row["folder"], "fle-asktell.stderr").read_text()) for row in rows]
    assert given == [float(row["x"]) for row in rows]
    assert len(set(given)) == len(given) < 40
    assert facts["success"]
    assert facts["x"]["x"] == pytest.approx(least, abs=within)


def test_rounded_points_keep_to_the_constraints(cli):
    write_program("simulate", "awk -v a=$1 -v b=$2 'BEGIN { print (a - 1)^2 + (b - 1)^2 }'")
    write(
        "problem.toml",
        """command = ["./simulate", "{a:.2g}", "{b:.1f}"]
        constraints = ["a + b <= 1.234"]
        seed = 0
        variables.a = { start = 0.123, lower = 0.01, upper = 1 }
        variables.b = { start = 0.123, lower = 0, upper = 1 }""",
    )
    facts = cli("run", "--json").json
    assert max(float(row["a"]) + float(row["b"]) for row in exported(cli)) <= 1.234
    assert facts["x"] == {"a": 0.63, "b": 0.6}


def test_a_number_that_overflows_its_width_stops_the_run_before_the_program_starts(cli):
    write_problem("touch ../../ran; echo 1")
    edit("{x}", "{x:4.3f}")
    assert "1.000 overflows the 4 characters of {x:4.3f}" in cli("run").err
    assert not Path("ran").exists()
    edit("{x:4.3f}", "{x:5.3f}")
    assert "within the bounds, -5.000 overflows" in cli("check").err


def test_a_listed_value_that_the_format_would_change_is_refused(cli):
    write_program("simulate", "echo 1")
    write("problem.toml", 'command = ["./simulate", "{x:.1f}"]\nvariables.x.values = [0.25, 0.75]')
    assert "Give the format more digits" in cli("try").complaint


@pytest.mark.parametrize("command", ["check", "try"])
def test_a_long_number_in_a_template_gets_a_warning(cli, command):
    write("deck.in", "{x}")
    write_problem("echo 1", "template = 'deck.in'")
    assert "{x} can be over 20 characters long" in cli(command).err
    write("deck.in", "{x:.8g} {y:.8g}")
    assert cli(command).err == "Warning: {y:.8g} names no variable, so it is left as it is.\n"


def test_a_new_format_in_mid_study_needs_an_amendment(cli):
    write_problem(awk("print (x - 1 / 3)^2"), "seed = 0\nmax_evaluations = 3")
    cli("run")
    edit("{x}", "{x:.3g}")
    edit("max_evaluations = 3", "max_evaluations = 50")
    assert "amend" in cli("run").complaint
    assert cli("amend").code == 0
    assert cli("run", "--json").json["x"]["x"] == pytest.approx(1 / 3, abs=1e-3)


def test_stdin_is_a_filled_template_or_a_plain_file(cli):
    write("deck.in", "{x:.2f}\n")
    write_problem("read line; echo $line", "stdin = 'deck.in'\ntemplate = 'deck.in'")
    assert "value  1.0\n" in cli("try").out
    write("deck.in", "42\n")
    edit("\ntemplate = 'deck.in'", "")
    assert "value  42.0\n" in cli("try").out


@pytest.mark.parametrize(
    ("form", "entry", "expected"),
    [
        ("{x}", 1e-05, "1.0e-05"),
        ("{x}", 1e22, "1.0e+22"),
        ("{x:10.8g}", 5.0, "       5.0"),
        ("{x:<10.8G}", 1e-05, "1.0E-05   "),
        ("{x:.0e}", 5.0, "5.0e+00"),
        ("{x:.2g}", 12.4, "12.0"),
        ("{x:6.5g}", 12345.0, "12345."),
        ("{x:.8g}", 5, "5"),
        ("{x:d}", 5.0, "5"),
    ],
)
def test_a_real_number_has_a_point_for_fortran(form, entry, expected):
    assert filled(form, {"x": entry}) == expected


def test_the_advised_format_and_ask_write_a_point_too(cli):
    write("deck.in", "{x}")
    write_problem("echo 1", "template = 'deck.in'")
    advised = re.search(r"such as \{x:(.*)\}", cli("check").err)[1]
    assert all("." in format(number, advised) for number in (5.0, 1e-05))
    edit("start = 1", "start = 1e-5")
    assert cli("ask").out == "0 1.0e-05\n"


@pytest.mark.parametrize("form", [",", "_", "%", "n", ",.2f", "8.1%", "%.3f", "F10.3", ".3lf"])
def test_a_format_that_writes_no_plain_number_is_refused(cli, form):
    write_problem("echo 1")
    edit("{x}", f"{{x:{form}}}")
    assert f"{{x:{form}}} would not write a plain number" in cli("run").complaint
    assert filled(f"{{{{x:{form}}}}}", {"x": 1.0}) == f"{{x:{form}}}"


@pytest.mark.parametrize("size", [1e-32, 1e-200])
def test_a_format_with_an_exponent_has_no_floor(cli, size):
    write_program("simulate", awk(f"print (log(x / {3.3 * size}))^2"))
    bounds = f"lower = {size / 100}, upper = {size * 1e4}, log = true"
    write("problem.toml", f'command = ["./simulate", "{{k:.6e}}"]\nvariables.k = {{ {bounds} }}')
    assert cli("run", "--json").json["x"]["k"] / size == pytest.approx(3.3, rel=1e-4)


def test_beside_zero_such_a_format_keeps_within_its_field(cli):
    write_problem("echo 1")
    edit("{x}", "{x:12.5e}")
    axis = plan_of(read_problem_file(Path("problem.toml")), None).axes[0]
    assert filled("{x:12.5e}", {"x": axis.at(-1)}) == "-1.00000e-30"
