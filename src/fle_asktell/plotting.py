"""A picture of a run. matplotlib is imported only when a new figure is needed."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from attrs import frozen

from fle_asktell.arrays import Vector
from fle_asktell.errors import InputError, require
from fle_asktell.problem.inputs import show
from fle_asktell.result import History, Purpose, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_PANELS = 40

# Red is kept for failures and limits.
_COLOURS = ["gray", "brown", "blue", "orange", "purple", "green", "cyan", "pink", "olive"]
_MARKERS = "os^D"
_WIDE = 100  # Magnitudes that differ by more than this factor get a logarithmic axis.


def plot(
    result: Result, ax: "Axes | None" = None, *, outputs: bool = False, variables: bool = False
) -> "Axes":
    """Draw each value, coloured by its purpose, and the best so far, against the evaluations.

    Failures are crosses along the top, and points that break a limit are ringed. `outputs` and
    `variables` add a panel for each. Returns the values' axes: `ax`, or those of a new figure.
    """
    if not isinstance(result, Result):
        raise InputError(f"plot needs a Result, such as optimizer.result, not {show(result)}")
    width = 0 if result.history.outputs is None else result.history.outputs.shape[1]
    panels = Panels(
        outputs=[f"outputs[{index}]" for index in range(width * outputs)],
        variables=[f"x[{index}]" for index in range(len(result.x) * variables)],
    )
    if ax is None:
        pyplot = require("matplotlib.pyplot", "plot")
        _, ax = pyplot.subplots(figsize=panels.size, layout="constrained")
    return draw(result, ax, panels)


@frozen
class Panels:
    """The names of what is drawn below the values."""

    outputs: Sequence[str]
    variables: Sequence[str]

    def __attrs_post_init__(self) -> None:
        if len(self) > MAX_PANELS:
            raise InputError(f"that would be {len(self)} panels; the most is {MAX_PANELS}")

    def __len__(self) -> int:
        return len(self.outputs) + len(self.variables)

    @property
    def size(self) -> tuple[float, float]:
        return 8, 4 + 1.2 * len(self)


def draw(result: Result, ax: "Axes", panels: Panels) -> "Axes":
    history = result.history
    counts = np.arange(1.0, len(history) + 1)
    if history.failed.all():
        _say_no_values(ax)
    else:
        _choose_scale(ax, history.fun[~history.failed])
        _draw_values(ax, counts, result)
    if history.failed.any():
        _draw_failures(ax, counts[history.failed])
    if len(history):
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    ax.set(xlabel="evaluations", ylabel="value")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    if len(panels):
        _draw_panels(ax, result, panels)
    return ax


def _draw_panels(top: "Axes", result: Result, panels: Panels) -> None:
    history, rows = result.history, iter(_split(top, len(panels)))
    if history.outputs is not None and result.limits is not None:
        sides = zip(result.limits.lb, result.limits.ub, strict=True)
        for name, levels, limits in zip(panels.outputs, history.outputs.T, sides, strict=False):
            _draw_path(ax := next(rows), name, levels, result)
            for limit in filter(math.isfinite, limits):
                ax.axhline(limit, color="tab:red", linewidth=1, linestyle="--")
    for name, levels in zip(panels.variables, history.x.T, strict=False):
        _draw_path(next(rows), name, levels, result)


def _split(top: "Axes", count: int) -> list["Axes"]:
    """Share the place of `top` with so many lower axes."""
    if (place := top.get_subplotspec()) is None:
        raise InputError("panels need axes that come from subplots")
    grid = place.subgridspec(count + 1, 1, height_ratios=[3] + [1] * count)
    top.set_subplotspec(grid[0])
    rows = [top.figure.add_subplot(grid[row + 1], sharex=top) for row in range(count)]
    for ax in (top, *rows[:-1]):
        ax.set_xlabel("")
        ax.tick_params(labelbottom=False)
    rows[-1].set_xlabel("evaluations")
    return rows


def _draw_path(ax: "Axes", name: str, levels: Vector, result: Result) -> None:
    """Each evaluation as a dot, and the best point so far as a line."""
    counts, values = np.arange(1.0, len(levels) + 1), _contenders(result)
    is_record = values == np.fmin.accumulate(values)
    leaders = np.maximum.accumulate(np.where(is_record, np.arange(len(levels)), -1))
    ax.plot(counts, levels, ".", color="tab:gray", markersize=3)
    ax.step(counts, np.append(levels, np.nan)[leaders], where="post", color="black", linewidth=1)
    ax.set_ylabel(name)


def _contenders(result: Result) -> Vector:
    """A value below the result's own is from outside a region that was amended since."""
    values = _within_limits(result.history)
    return np.where(values < result.fun, np.nan, values)


def _within_limits(history: History) -> Vector:
    if history.violation is None:
        return history.fun
    return np.where(history.violation == 0, history.fun, np.nan)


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


def _draw_values(ax: "Axes", counts: Vector, result: Result) -> None:
    history, best = result.history, np.fmin.accumulate(_contenders(result))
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
    if (broken := ~history.failed & np.isnan(_within_limits(history))).any():
        where = counts[broken], history.fun[broken]
        ax.scatter(
            *where,
            s=50,
            facecolors="none",
            edgecolors="tab:red",
            linewidths=0.7,
            label="breaks a limit",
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
