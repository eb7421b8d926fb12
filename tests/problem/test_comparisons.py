"""Constraints as text: the rows that they give, to the last bit, and what is refused."""

import math
import random

import numpy as np
import pytest

from fle_asktell import InputError
from fle_asktell.problem.comparisons import count_comparisons, parse_constraint

# Python would reject the first two, and take the ligature for the letters f and i.
NAMES = ["lambda", "if", "\N{LATIN SMALL LIGATURE FI}", "fi", "_0", "e"]
COLUMNS = {name: index for index, name in enumerate(NAMES)}
NUMBERS = {"007": 7.0, "3.": 3.0, ".1": 0.1, "1e-3": 0.001, "01.7D+02": 170.0, "0.3": 0.3}


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("a + b <= 1", [([1, 1], -math.inf, 1)]),
        ("a - b - 1 >= -a", [([2, -1], 1, math.inf)]),
        ("-(a - 2*(b + 1))/4*2 = 1D1", [([-0.5, 1], 9, 9)]),
        ("0.1 ≤ 2*a - -b ≤ .8", [([-2, -1], -math.inf, -0.1), ([2, 1], -math.inf, 0.8)]),
    ],
)
def test_constraints_become_rows(text, rows):
    parsed = parse_constraint(text, {"a": 0, "b": 1})
    assert [(row.coefficients.tolist(), row.lower, row.upper) for row in parsed] == rows


def random_sum(rng, depth):
    """A text, and its coefficients and constant as they come out from left to right."""
    text, total = "", None
    for _ in range(rng.randint(1, 3)):
        if depth and rng.random() < 0.4:
            inner, term = random_sum(rng, depth - 1)
            word = f"({inner})"
        else:
            word = rng.choice([*NAMES, *NUMBERS])
            term = np.array([*(word == name for name in NAMES), NUMBERS.get(word, 0.0)])
        signs = rng.choices("+-\N{MINUS SIGN}", k=rng.randint(bool(text), 2))
        term = term * (-1.0) ** (len(signs) - signs.count("+"))
        for number in rng.choices(list(NUMBERS), k=rng.randint(0, 2)):
            operator = rng.choice("*/")
            word += operator + number
            term = term / NUMBERS[number] if operator == "/" else term * NUMBERS[number]
        text += rng.choice(["", " ", "\n"]).join([*signs, word, ""])
        total = term if total is None else total + term
    return text, total


def test_the_arithmetic_is_that_of_the_text_to_the_last_bit():
    rng, checked = random.Random(0), 0
    for _ in range(200):
        (left, first), (right, second) = random_sum(rng, 2), random_sum(rng, 1)
        if (expected := first - second)[:-1].any():
            (row,) = parse_constraint(text := f"{left} = {right}", COLUMNS)
            assert row.coefficients.tolist() == expected[:-1].tolist(), text
            assert row.lower == row.upper == -expected[-1], text
            checked += 1
    assert checked > 150


def test_each_link_of_a_chain_keeps_its_own_text():
    text = " 0 ≤ 2*a  <=b== 1 "
    rows = parse_constraint(text, {"a": 0, "b": 1})
    assert [row.text for row in rows] == ["0 <= 2*a", "2*a  <=b", "b== 1"]
    assert count_comparisons(text) == 3


def test_a_sum_may_be_longer_than_python_can_nest():
    (row,) = parse_constraint("2 * (b" + " + a - b" * 6000 + ") <= 1", {"a": 0, "b": 1})
    assert row.coefficients.tolist() == [12_000, -11_998]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("(a + 2 b + a) <= 1", "operator .* near 'b'"),
        ("2a <= 1", "operator .* near 'a'"),
        ("2(a + b) <= 1", "operator .* near a bracket"),
        ("a <= ()", "near a bracket"),
        ("a + <= 1", r"the side 'a \+': .* near the end"),
        ("a) + b <= 1", "an opening bracket is missing"),
        ("a) + (b <= 1", r"near '\)'"),
        ("a // 2 <= 1", "'//' is no number, name or operator"),
        ("a <= 1 # note", "'#' is no number"),
        ("a <= 1_000", "Unknown variable '_000'"),
        ("a <= 9**9**9**9", "a power"),
        ("a <= 1" + "0" * 400, "too large"),
        ("__import__('os') <= 1", "function '__import__'"),
        ("1 * " * 600 + "a <= 1", "at most 500 operations deep"),
        ("-" * 20_000 + "a <= 1", "at most 500 operations deep"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_constraint(text, {"a": 0, "b": 1})
