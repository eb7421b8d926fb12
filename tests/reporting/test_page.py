"""The report says what happened, stands alone, and keeps the user's words as text."""

import sys
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser

import numpy as np
import pytest
from attrs import evolve

import fle_asktell as fle
from fle_asktell.reporting import findings
from fle_asktell.result import summary_of
from tests.support import sphere

MARKUP = '<script src="x">&amp;</script>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.words, self.tags, self.addresses = [], set(), []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " | ".join(self.words)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "srcset", "href")]

    def handle_data(self, data):
        self.words += [data] * bool(data.strip())


@pytest.fixture
def page_of(tmp_path):
    def write(result):
        fle.report(result, tmp_path / "run.html")
        return Page(tmp_path / "run.html")

    return write


def test_it_opens_with_the_verdict_the_design_and_the_prices(page_of):
    with ThreadPoolExecutor(2) as pool:
        result = fle.minimize(
            lambda p: (3 * p["a"] + 2 * p["b"], {"load": 4 * p["b"]}),
            bounds={"a": (0, 1), "b": (0, 5)},
            limits={"load": (None, 8)},
            maximize=True,
            executor=pool,
            batch_size=2,
            rng=0,
        )
    page = page_of(result)
    expected = [
        f"The search converged to a local maximum of 7, in {result.nfev} evaluations.",
        "a | 1 | 3 | b | 2 | 2",
        "a | upper | the value rises by 3 | load | upper | the value rises by 0.5",
        "Progress",
        "Outputs and their limits",
        "The value against each variable",
        "No evaluation has failed.",
        "The 2 workers were busy",
    ]
    places = [page.text.index(each) for each in expected]
    assert places == sorted(places)
    assert len(page.addresses) == 2 + 1 + 2 + 2
    assert all(address.startswith("data:image/png") for address in page.addresses)


def test_names_and_reasons_stay_text_and_failures_are_grouped(page_of):
    optimizer = fle.Optimizer(
        {MARKUP: 1, "金属": None}, discrete={"金属": ["$\\bad$", "チタン"]}, limits={"<i>": (0, 1)}
    )
    reasons = [
        "exit code 2",
        "diverged at 1.5e3",
        "exit code 3",
        "diverged at -7",
        MARKUP + "\ud800",
    ]
    for reason in reasons:
        optimizer.tell(optimizer.ask(1)[0], None, reason=reason)
    page = page_of(optimizer.result)
    assert "There is no usable value so far, after 5 evaluations." in page.words
    assert "2 | diverged at 1.5e3 | 1, 3 | 1 | exit code 2 | 0 | 1 | exit code 3 | 2" in page.text
    assert page.words.count(MARKUP) == 2
    assert not page.tags & {"script", "i"}


def test_a_message_stays_text_but_for_the_settings_in_it(page_of):
    page = page_of(evolve(fle.Optimizer([1]).result, message=f"Raise `tol`, not `{MARKUP}`."))
    assert f"Raise  | tol | , not `{MARKUP}`." in page.text
    assert ("code" in page.tags, "script" in page.tags) == (True, False)


def test_a_missing_jinja_names_the_extra(page_of, monkeypatch):
    monkeypatch.setitem(sys.modules, "jinja2", None)
    with pytest.raises(ImportError, match=r"pip install .*\[plot\]"):
        page_of(fle.Optimizer([1]).result)


def test_outputs_that_hold_the_design_back_come_first():
    limits = {"free": None, "slack": (None, 9), "tight": (1, None)}
    result = fle.minimize(lambda x: (x[0], dict.fromkeys(limits, x[0])), [3], limits=limits, rng=0)
    assert findings.tightest_first(summary_of(result)) == [(2, "tight"), (1, "slack"), (0, "free")]


def test_a_run_with_no_evaluation(page_of):
    page = page_of(fle.Optimizer([1], limits=(0, 1)).result)
    assert ("No evaluation has finished yet." in page.words, page.addresses) == (True, [])


def test_each_status_has_a_verdict_of_its_own():
    result = fle.minimize(sphere, [1], max_evaluations=3)
    special = {
        fle.Status.ALL_FAILED: {"fun": np.nan},
        fle.Status.LIMITS_UNMET: {"violation": 1.0},
    }
    verdicts = {
        findings.verdict(summary_of(evolve(result, status=status, **special.get(status, {}))))
        for status in fle.Status
    }
    assert len(verdicts) == len(fle.Status)


@pytest.mark.usefixtures("without_pictures")
def test_the_minima_are_listed(page_of):
    result = fle.minimize(lambda x: np.sin(x[0]) + x[0] / 20, bounds=[(1, 14)], restarts=2, rng=0)
    assert "minimum | value | confirmed | x0 | 1 | -0.7656" in page_of(result).text


def test_pauses_do_not_count_as_idle_time():
    times, counts = findings.running_counts(np.array([[0, 10], [5, 20], [25, 30], [9000, 9010.0]]))
    assert times.tolist() == [0, 5, 10, 20, 25, 30, 30, 40]
    assert counts.tolist() == [1, 2, 1, 0, 1, 0, 1, 0]


def test_a_picture_of_10000_evaluations_leaves_room_for_all_the_others(page_of):
    """There are at most 24 for outputs, 24 for variables and 4 more."""
    rng = np.random.default_rng(0)
    result = fle.minimize(lambda x: (x[0], x), [0.5], limits=(0, 0.5), max_evaluations=1)
    x, outputs = rng.random((2, 10_000, 1))
    history = evolve(
        result.history,
        id=np.arange(10_000),
        x=x,
        fun=rng.random(10_000),
        purpose=np.full(10_000, "known"),
        reason=np.full(10_000, "", object),
        outputs=outputs,
        violation=np.maximum(outputs[:, 0] - 0.5, 0),
    )
    result = evolve(result, history=history, workload=None)
    *progress, output, variable = map(len, page_of(result).addresses)
    assert 2 * sum(progress) + 24 * (output + variable) < 4e6


@pytest.mark.parametrize(
    ("result", "name", "cause"),
    [
        (None, "run.html", "needs a Result"),
        (fle.Optimizer([1]).result, "run.jsonl", "end in .html"),
    ],
)
def test_wrong_arguments_write_nothing(tmp_path, result, name, cause):
    with pytest.raises(fle.InputError, match=cause):
        fle.report(result, tmp_path / name)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.usefixtures("without_pictures")
def test_only_a_settled_run_is_said_to_be_free(page_of):
    def simulate(x):
        return x.sum(), [1 / x[0] + 1 / x[1]]

    settings = {"bounds": (0.1, 9), "limits": (None, 1), "rng": 0}
    early = fle.minimize(simulate, [5, 6], max_evaluations=4, **settings)
    assert "lies on no bound" not in page_of(early).text
    assert "has not shown whether" in page_of(early).text
    assert "lies on no bound" in page_of(fle.minimize(sphere, [1, 2], rng=0)).text


@pytest.mark.usefixtures("without_pictures")
def test_a_limit_that_holds_a_whole_number_back_is_simply_listed(page_of):
    settings = {"bounds": {"n": (0, 9)}, "limits": {"load": (None, 3.5)}, "discrete": 1}
    text = page_of(fle.minimize(lambda p: (-p["n"], {"load": p["n"]}), **settings)).text
    assert "load" in text
    assert "not listed" not in text
