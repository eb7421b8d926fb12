"""What `plot` draws."""

import sys
from enum import StrEnum

import attrs
import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import fle_asktell as fle
from fle_asktell.reporting import plotting

matplotlib.use("agg")
EMPTY = fle.Optimizer([0.0]).result


def result_of(values, purposes=None):
    count = len(values)
    history = attrs.evolve(
        EMPTY.history,
        id=np.arange(count),
        x=np.zeros((count, 1)),
        fun=np.array(values, dtype=float),
        purpose=np.array(purposes or ["poll"] * count, dtype=str),
    )
    return attrs.evolve(EMPTY, history=history)


def drawn(values, purposes=None):
    ax = Figure().add_subplot()
    assert plotting.plot(result_of(values, purposes), ax) is ax
    return ax


def artists(ax):
    handles, labels = ax.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def test_it_shows_the_best_value_each_purpose_and_the_failures():
    parts = artists(drawn([np.nan, 3, 5, np.nan, 1], ["start", "poll", "poll", "model", "model"]))
    assert set(parts) == {"best so far", "poll", "model", "failed"}
    np.testing.assert_array_equal(parts["best so far"].get_ydata(), [np.nan, 3, 3, 3, 1])
    assert parts["poll"].get_offsets().tolist() == [[2, 3], [3, 5]]
    assert parts["failed"].get_xdata().tolist() == [1, 4]


def test_a_purpose_keeps_its_colour_whichever_others_occur():
    alone, together = drawn([1], ["model"]), drawn([1, 2], ["start", "model"])
    colours = [artists(ax)["model"].get_facecolor().tolist() for ax in (alone, together)]
    assert colours[0] == colours[1]


def test_many_new_purposes_all_look_different(monkeypatch):
    names = [f"kind{index}" for index in range(20)]
    monkeypatch.setattr(plotting, "Purpose", StrEnum("Purpose", names))
    looks = {
        (dots.get_facecolor().tobytes(), dots.get_paths()[0].vertices.tobytes())
        for dots in drawn(range(20), names).collections
    }
    assert len(looks) == 20


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        ([3, 2, 1], "linear"),
        ([0, 0], "linear"),
        ([-40, -47.7], "linear"),
        ([*np.linspace(1, -1, 20), 1e-9], "linear"),
        ([1e30, 1, 1e-30], "log"),
        ([1, 1e-9, 0], "symlog"),
        ([1e12, 5, -47], "symlog"),
        ([-1, -10, -1e13], "symlog"),
    ],
)
def test_the_axis_suits_the_values_and_shows_them_all(values, scale):
    ax = drawn(values)
    assert ax.get_yscale() == scale
    bottom, top = ax.get_ylim()
    assert bottom < min(values) <= max(values) < top


@pytest.mark.parametrize(("values", "labels"), [([], set()), ([np.nan] * 3, {"failed"})])
def test_a_history_without_values_says_so(values, labels):
    ax = drawn(values)
    ax.figure.draw_without_rendering()
    assert set(artists(ax)) == labels
    assert [text.get_text() for text in ax.texts] == ["no successful evaluation"]


def test_without_axes_it_opens_a_figure():
    ax = plotting.plot(result_of([2, 1]))
    assert ax.figure is pyplot.gcf()
    pyplot.close(ax.figure)


def test_anything_but_a_result_is_refused():
    with pytest.raises(fle.InputError, match="needs a Result"):
        plotting.plot(EMPTY.history)


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"pip install .*\[plot\]"):
        plotting.plot(EMPTY)


def test_limits_are_marked_and_outputs_and_variables_get_panels():
    result = fle.minimize(lambda x: (x.sum(), [x @ x]), [-3, -3], limits=(None, 1), rng=0)
    ax = plotting.plot(result, Figure().add_subplot(), outputs=True, variables=True)
    _, output, _, last = ax.figure.axes
    best = artists(ax)["best so far"].get_ydata()
    assert len(artists(ax)["breaks a limit"].get_offsets()) == (result.history.violation > 0).sum()
    assert np.isnan(best[0]) and best[-1] == result.fun
    assert output.lines[-1].get_ydata() == [1, 1]
    assert (last.get_ylabel(), last.lines[1].get_ydata()[-1]) == ("x[1]", result.x[1])


@pytest.mark.parametrize("sign", [1, -1])
def test_one_huge_value_does_not_squash_the_rest(sign):
    values = iter(sign * np.array([9, 8, 1e30, 7, 6, 5.5, 5.2, 5.1]))
    result = fle.minimize(lambda x: next(values), [0] * 9, max_evaluations=8, maximize=sign < 0)
    ax = fle.plot(result)
    assert sorted(np.abs(ax.get_ylim())) == pytest.approx([5.1, 9], abs=0.3)
    assert f"off scale, to {sign * 1e30:.3g}" in ax.get_legend_handles_labels()[1]
    assert ax.lines[0].get_ydata()[-1] == result.fun


def test_the_panels_bear_the_names():
    result = fle.minimize(
        lambda p: (1, {"$g": 0}), {"a": 1}, limits={"$g": None}, max_evaluations=2
    )
    figure = fle.plot(result, outputs=True, variables=True).figure
    assert [ax.get_ylabel() for ax in figure.axes] == ["value", "$g", "a"]
