"""Arithmetic in a problem file: what it computes, what it refuses, and where it may stand."""

import math
from pathlib import Path

import pytest

from fle_asktell import InputError
from fle_asktell.cli.problem_file.formulas import Formula
from tests.cli.support import awk, exported, write, write_problem

VALUES = {"d": 2.0, "n": 3, "lambda": 0.5, "metal": "steel", "Δt": 4.0}


def value_of(text):
    return Formula.of(text, VALUES)(VALUES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("pi * d**2 / 4", math.pi),
        ("-d**2", -4.0),
        ("2 * n + 1", 7),
        ("n / 2", 1.5),
        ("1.5D1 * lambda", 7.5),
        ("sqrt(Δt) + max(d, n, 1) + abs(-1)", 6.0),
        ("7850 if metal == 'steel' else 2700", 7850),
        ("hypot(n,\n 4)", 5.0),
        ("007 + 1", 8),
    ],
)
def test_arithmetic_keeps_whole_numbers_whole(text, expected):
    assert value_of(text) == pytest.approx(expected)
    assert type(value_of(text)) is type(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("d^2", r"write \*\* for a power"),
        ("2 d", "is not a formula"),
        ("2d", "an operator .* is missing near 'd'"),
        ("sqrt(d", "a closing bracket is missing"),
        ("sqr(d)", "Did you mean 'sqrt'"),
        ("metl", "Did you mean 'metal'"),
        ("open('file')", "function"),
        ("d.real", "name"),
        ("[d, n]", "more than arithmetic"),
        ("metal * 1000", "a text can only be compared"),
        ("1 / (d - 2)", "has no value"),
        ("sqrt(-d)", "has no value"),
        ("9**9**9**9", "has no value"),
        ("d + " * 600 + "1", "at most 2,000 characters"),
        ("-" * 150 + "d", "at most 100 operations deep"),
    ],
)
def test_what_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        value_of(text)


def test_derived_inputs_reach_the_program_and_formulas_use_the_outputs(cli):
    write("deck.in", "{twice} {fixed} {sum:.1f}")
    write_problem(
        "cat deck.in >&2; echo stress = 4",
        """max_evaluations = 1
        template = "deck.in"
        formula = "margin + twice"
        derived = { twice = "2 * x", fixed = 7, sum = "twice + fixed" }
        outputs.stress.label = "stress"
        outputs.margin = { formula = "x / stress", upper = 1 }""",
    )
    facts = cli("run", "--json").json
    assert (facts["fun"], facts["outputs"]) == (2.25, {"stress": 4, "margin": 0.25})
    assert Path(facts["folder"], "fle-asktell.stderr").read_text() == "2.0 7 9.0"


def test_a_point_at_which_a_derived_input_has_no_value_fails_without_a_run(cli):
    settings = "seed = 0\nmax_evaluations = 12\nderived.root = 'sqrt(x - 0.5)'"
    write_problem(awk("print x"), settings)
    cli("run", "--keep-going")
    failed = [row for row in exported(cli) if not row["value"]]
    assert failed
    for row in failed:
        assert (float(row["x"]) < 0.5, row["folder"]) == (True, "")
        assert row["reason"].startswith("root: 'sqrt(x - 0.5)' has no value")


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ("derived.x = 1", "has this name"),
        ("derived = { a = 'b', b = 1 }", "derived input 'a'"),
        ("label = 'a'\nformula = 'x'", "not both"),
        ("reduce = 'max'", "reduce needs a column"),
        ("column = 1\nreduce = 'all'", "set combine"),
        ("column = 1\nreduce = 'maxabs'", "Did you mean 'max-abs'"),
        ("outputs.a = { column = 1, reduce = 'all' }", "an output is one number"),
        ("stdin = 'deck.in'", "there is no file deck.in"),
    ],
)
def test_mistakes_in_the_file(cli, settings, complaint):
    write_problem("echo 1", settings)
    assert complaint in cli("check").complaint


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2**level", "16"),
        ("10**(5 * level)", "100000000000000000000"),
        ("floor(x) + level // 3", "1"),
        ("8 if x > 0 else 4", "8"),
        ("2**-level", "0.0625"),
        ("max(level, 1)", "4"),
        ("level / 2", "2.0"),
        ("max(x, 1)", "1.0"),
        ("x if x > 1 else 0", "0.0"),
    ],
)
def test_a_derived_input_is_whole_only_if_it_is_made_of_whole_numbers(text, expected):
    values = {"level": 4, "x": 0.5, "max": 0.5}
    assert str(Formula.of(text, values)(values)) == expected
