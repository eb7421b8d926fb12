"""Draw the profiles of a suite."""

import io
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from PIL import Image

from ..problem import Array
from ..suites import SUITES
from . import profiles
from .summary import Scores

# Okabe and Ito's colours, which the colour-blind can tell apart. The peers have broken lines.
STYLES = {
    "auto": {"color": "#000000", "linewidth": 2.2},
    "paper": {"color": "#0072B2"},
    "full-eval": {"color": "#D55E00"},
    "low-eval": {"color": "#009E73"},
    "cobyqa": {"color": "#CC79A7", "linestyle": "--"},
    "pdfo": {"color": "#882255", "linestyle": "--"},
    "slsqp": {"color": "#E69F00", "linestyle": "--"},
    "nomad": {"color": "#56B4E9", "linestyle": "-."},
    "nomad-models": {"color": "#332288", "linestyle": "-."},
    "directsearch": {"color": "#777777", "linestyle": ":"},
}
_RATIOS = np.geomspace(1, 64, 300)
_GRADIENTS = np.linspace(0, 100, 401)


def draw(suite: str, scores: Scores, path: Path) -> None:
    """`scores` holds complete sets of runs only. Each class gets a row of two profiles."""
    scores = {solver: scores[solver] for solver in STYLES if solver in scores}
    classes = profiles.classes(suite, scores) if scores else {"all": []}
    figure = Figure(figsize=(8.4, 0.8 + 2.5 * len(classes)), layout="constrained")
    rows = figure.subplots(len(classes), 2, sharey=True, squeeze=False)
    for (left, right), (title, problems) in zip(rows, classes.items(), strict=True):
        _label(left, right, f"{title}, {len(problems)} problems" if scores else "no runs yet")
        if problems:
            _draw_class(left, right, suite, scores, problems)
    figure.suptitle(f"{suite}, τ = {SUITES[suite].tolerance:g}")
    if scores:
        figure.legend(rows[0, 0].lines, list(scores), loc="outside lower center", ncols=4)
    save(figure, path)


def _draw_class(left: Axes, right: Axes, suite: str, scores: Scores, problems: list[str]) -> None:
    costs = profiles.costs(scores, problems)
    simplices = [len(SUITES[suite].load(name).start) + 1 for name in problems]
    _draw_curves(left, scores, profiles.ratios(costs), _RATIOS)
    _draw_curves(right, scores, costs / simplices, _GRADIENTS)


def _draw_curves(axes: Axes, scores: Scores, measures: Array, limits: Array) -> None:
    for solver, shares in zip(scores, profiles.profile(measures, limits), strict=True):
        axes.step(limits, shares, where="post", **STYLES[solver])


def _label(left: Axes, right: Axes, title: str) -> None:
    ticks = 2 ** np.arange(7)
    left.set(xscale="log", xlim=_RATIOS[[0, -1]], ylim=(0, 1.02), ylabel="solved")
    left.set_xticks(ticks, map(str, ticks))
    left.minorticks_off()
    left.set_xlabel("evaluations over those of the best solver")
    left.yaxis.set_major_formatter(PercentFormatter(1))
    right.set(xlim=_GRADIENTS[[0, -1]], xlabel="evaluations over n + 1")
    for axes, kind in ((left, "Performance"), (right, "Data")):
        axes.set_title(f"{kind}: {title}", fontsize="medium")
        axes.grid(color="0.9")


def save(figure: Figure, path: Path) -> None:
    """With a palette, which makes the file a third of the size."""
    buffer = io.BytesIO()
    figure.savefig(buffer, dpi=100)
    path.parent.mkdir(exist_ok=True)
    Image.open(buffer).quantize(128, Image.Quantize.FASTOCTREE).save(path, optimize=True)
