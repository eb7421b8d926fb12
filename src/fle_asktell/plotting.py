"""A picture of a run. matplotlib is imported only when a new figure is needed."""

import math
from typing import TYPE_CHECKING

import numpy as np

from fle_asktell.arrays import Vector
from fle_asktell.errors import InputError, require
from fle_asktell.problem.inputs import show
from fle_asktell.result import History, Purpose, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Red is kept for failures.
_COLOURS = ["gray", "brown", "blue", "orange", "purple", "green", "cyan", "pink", "olive"]
_MARKERS = "os^D"
_WIDE = 100  # Magnitudes that differ by more than this factor get a logarithmic axis.


def plot(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Draw each value, coloured by its purpose, and the best so far, against the evaluations.

    Failures are crosses along the top. Returns the axes: `ax`, or those of a new pyplot figure.
    """
    if not isinstance(result, Result):
        raise InputError(f"plot needs a Result, such as optimizer.result, not {show(result)}")
    if ax is None:
        _, ax = require("matplotlib.pyplot", "plot").subplots(figsize=(8, 4), layout="constrained")
    history = result.history
    counts = np.arange(1.0, len(history) + 1)
    if history.failed.all():
        _say_no_values(ax)
    else:
        _choose_scale(ax, history.fun[~history.failed])
        _draw_values(ax, counts, history)
    if history.failed.any():
        _draw_failures(ax, counts[history.failed])
    if len(history):
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    ax.set(xlabel="evaluations", ylabel="value")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    return ax


def _say_no_values(ax: "Axes") -> None:
    ax.text(0.5, 0.5, "no successful evaluation", ha="center", transform=ax.transAxes)
    ax.set_yticks([])


def _choose_scale(ax: "Axes", values: Vector) -> None:
    sizes = np.abs(values[values != 0])
    if not sizes.size:
        return
    best = values.min()
    # Values that pass zero on their way down are small by chance, and deserve no decades.
    smallest = sizes.min() if best >= 0 else min(-best, np.quantile(sizes, 0.1))
    if sizes.max() / _WIDE <= smallest:
        return
    if best > 0:
        ax.set_yscale("log")
    else:
        low, high = math.floor(math.log10(smallest)), math.log10(sizes.max())
        # The linear part widens with the decades, or the labels around zero would overlap.
        ax.set_yscale("symlog", linthresh=10.0**low, linscale=max(1, (high - low) / 10))


def _draw_values(ax: "Axes", counts: Vector, history: History) -> None:
    best = np.fmin.accumulate(history.fun)
    ax.step(counts, best, where="post", color="black", linewidth=1, label="best so far")
    # A purpose looks the same in every plot, whichever others occur.
    for index, purpose in enumerate(Purpose):
        chosen = (history.purpose == purpose) & ~history.failed
        if chosen.any():
            lap, colour = divmod(index, len(_COLOURS))
            ax.scatter(
                counts[chosen],
                history.fun[chosen],
                s=18,
                color=f"tab:{_COLOURS[colour]}",
                marker=_MARKERS[lap % len(_MARKERS)],
                linewidths=0,
                label=purpose.value,
                zorder=3,
            )


def _draw_failures(ax: "Axes", counts: Vector) -> None:
    # A failure has no value, so its height is a share of the axes: the top edge.
    ax.plot(
        counts,
        np.ones(len(counts)),
        "x",
        color="tab:red",
        markersize=5,
        transform=ax.get_xaxis_transform(),
        clip_on=False,
        label="failed",
    )
