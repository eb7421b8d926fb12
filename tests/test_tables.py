"""A result as text and as HTML."""

import re

import fle_asktell as fle

NAME = "<b>a & b</b>"


def result():
    def simulate(p):
        return p[NAME] + p["c"], {"<i>": p[NAME] * p["c"]}

    return fle.minimize(simulate, bounds={NAME: (0, 5), "c": (4, 5)}, limits={"<i>": (4, 9)}, rng=0)


def test_the_text_has_a_row_for_each_variable_output_and_active_side():
    rows = [re.split(r"\s{2,}", line) for line in str(result()).splitlines()]
    for row in ([NAME, "1", "1"], ["<i>", "4", ">= 4, <= 9"], ["c", "lower", "-0.75"]):
        assert row in rows


def test_the_html_escapes_every_name():
    page = result()._repr_html_()
    assert set(re.findall(r"</?(\w+)", page)) == {"div", "table", "tr", "th", "td"}
    assert "&lt;b&gt;a &amp; b&lt;/b&gt;" in page
