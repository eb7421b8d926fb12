"""A result as text and as HTML."""

import re

import pytest

import fle_asktell as fle
from fle_asktell.wording.messages import brief

NAME = "<b>a & b</b>"


def result():
    def simulate(p):
        return p[NAME] + p["c"], {"<i>": p[NAME] * p["c"]}

    return fle.minimize(simulate, bounds={NAME: (0, 5), "c": (4, 5)}, limits={"<i>": (4, 9)}, rng=0)


def test_the_text_has_a_row_for_each_variable_output_and_active_side():
    rows = [re.split(r"\s{2,}", line) for line in str(result()).splitlines()]
    for row in ([NAME, "1", "1"], ["<i>", "4", ">= 4, <= 9"], ["c", "lower", "-0.75"]):
        assert row in rows


def test_a_long_table_says_how_many_rows_it_leaves_out():
    lines = str(fle.Optimizer([1] * 40).result).splitlines()
    assert [line.split() for line in lines[-2:]] == [["x14", "1"], ["and", "25", "more"]]


@pytest.mark.parametrize(
    ("reason", "width", "line"),
    [
        ("exit\n code 1", 30, "exit code 1"),
        ("exit code 1; stderr: " + "noise " * 9 + "no licence", 26, "exit code 1; ...no licence"),
        ("a cause that fills the line; stderr: more", 20, "a cause that fill..."),
        ("a" * 200 + "z" * 200, 300, "a" * 150 + "..." + "z" * 147),
    ],
)
def test_a_brief_reason_keeps_the_cause_and_then_the_last_words(reason, width, line):
    assert brief(reason, width) == line


def test_the_html_escapes_every_name():
    page = result()._repr_html_()
    assert set(re.findall(r"</?(\w+)", page)) == {"div", "table", "tr", "th", "td"}
    assert "&lt;b&gt;a &amp; b&lt;/b&gt;" in page
