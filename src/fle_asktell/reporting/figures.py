"""The report's pictures, as data URLs. They are pixels, so their size does not grow with the run.

Names stand in captions and not in the pictures, since matplotlib's font lacks many scripts.
"""

import base64
import io
import math
import warnings
from typing import TYPE_CHECKING

import numpy as np

from fle_asktell.errors import require
from fle_asktell.reporting import plotting
from fle_asktell.reporting.findings import running_counts
from fle_asktell.result import Result, Workload, terms_of
from fle_asktell.wording.messages import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SMALL, _WIDE, _NARROW = (3.6, 2.4), (10.0, 3.8), (4.2, 4.4)  # In inches.
_DOTS_AN_INCH = 160
_COLOURS = 64


def progress(result: Result, is_narrow: bool = False) -> str:
    ax = plotting.plot(result, _axes(_NARROW if is_narrow else _WIDE))
    if is_narrow:
        ax.legend(loc="upper center", bbox_to_anchor=(0.4, -0.2), ncols=2, frameon=False)
    return _encoded(ax)


def output(result: Result, index: int) -> str:
    """Against the evaluations, with its limits."""
    plotting.draw_output(ax := _axes(_SMALL), result, index)
    ax.set_xlabel("evaluations")
    return _encoded(ax)


def variable(result: Result, index: int) -> str:
    """The values against this variable, and where along it evaluations have failed."""
    history, terms, ax = result.history, terms_of(result), _axes(_SMALL)
    places, values = history.x[:, index], history.fun
    if texts := terms.texts(index):
        ax.set_xticks(range(len(texts)), [shortened(text, 17) for text in texts], parse_math=False)
        ax.tick_params(axis="x", labelrotation=90 * (sum(map(len, texts)) > 30))
        ax.set_xlim(-0.5, len(texts) - 0.5)
    elif places.min() > 0 and places.max() > plotting.WIDE * places.min():
        ax.set_xscale("log")
    else:
        is_whole = isinstance(terms.as_given(index, float(result.x[index])), int)
        ax.locator_params(axis="x", nbins=5, integer=is_whole)
    is_broken = np.zeros(len(values), bool) if history.violation is None else history.violation != 0
    ax.plot(places[is_broken], values[is_broken], ".", color="tab:orange", markersize=4)
    ax.plot(places[~is_broken], values[~is_broken], ".", color="tab:blue", markersize=4)
    ax.plot(result.x[index], result.fun, "k*", markersize=12, markerfacecolor="gold")
    plotting.frame_values(ax, places, result)
    ax.set_ylabel("value")
    return _encoded(ax)


def workload(load: Workload, is_narrow: bool = False) -> str:
    """How many evaluations were running, against the time."""
    (times, counts), workers = running_counts(load.spans), max(load.workers, 1)
    ax = _axes((_NARROW[0] if is_narrow else _WIDE[0], 2.0))
    units = {"days": 86_400, "hours": 3600, "minutes": 60}
    name, unit = next((each for each in units.items() if times[-1] > 3 * each[1]), ("seconds", 1))
    ax.fill_between(times / unit, counts, step="post", linewidth=0, color="tab:blue", alpha=0.6)
    ax.axhline(workers, color="black", linewidth=1, linestyle="--")
    ax.set(xlabel=name, ylabel="running", ylim=(0, None))
    ax.locator_params(axis="y", integer=True, nbins=math.ceil(min(workers, 4)) + 1)
    return _encoded(ax)


def _axes(size: tuple[float, float]) -> "Axes":
    """A bare figure needs no display, and leaves the caller's pyplot alone."""
    figure = require("matplotlib.figure", "plot").Figure(figsize=size, layout="constrained")
    ax: Axes = figure.subplots()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _encoded(ax: "Axes") -> str:
    """A small palette makes the file several times smaller. Pillow comes with matplotlib."""
    drawn, packed, images = io.BytesIO(), io.BytesIO(), require("PIL.Image", "plot")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        ax.get_figure().savefig(drawn, format="png", dpi=_DOTS_AN_INCH)  # type: ignore[union-attr]
    image = images.open(drawn).convert("RGB")
    image.quantize(_COLOURS, images.Quantize.MAXCOVERAGE, dither=0).save(packed, "png")
    return f"data:image/png;base64,{base64.b64encode(packed.getvalue()).decode()}"
