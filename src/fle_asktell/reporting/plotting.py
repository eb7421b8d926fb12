"""A picture of a run. matplotlib is imported only when a new figure is needed."""

import math
from typing import TYPE_CHECKING

import numpy as np

from fle_asktell.answer.progress import eligible_values
from fle_asktell.arrays import Mask, Vector
from fle_asktell.errors import InputError, require
from fle_asktell.problem.inputs import show
from fle_asktell.problem.limits import output_term
from fle_asktell.result import Purpose, Result, terms_of
from fle_asktell.wording.messages import Term

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_PANELS = 40

# Red is kept for failures and limits.
_COLOURS = ["gray", "brown", "blue", "orange", "purple", "green", "cyan", "pink", "olive"]
_MARKERS = "os^D"
_GAP = 30  # A level that is this many times as far from the best as all before it is off scale.
WIDE = 100  # Magnitudes that differ by more than this factor get a logarithmic axis.


def plot(
    result: Result, ax: "Axes | None" = None, *, outputs: bool = False, variables: bool = False
) -> "Axes":
    """Draw each value, coloured by its purpose, and the best so far, against the evaluations.

    Failures are crosses along the top, and points that break a limit are ringed. It needs the
    extra `plot`.

    Parameters
    ----------
    result : Result
        Of a finished run, or of one that goes on.
    ax : matplotlib.axes.Axes, optional
        Where to draw, by default in a new figure.
    outputs, variables : bool, default False
        Add a panel for each of these.

    Returns
    -------
    matplotlib.axes.Axes
        Those of the values.
    """
    if not isinstance(result, Result):
        raise InputError(f"plot needs a Result, such as optimizer.result, not {show(result)}")
    output_names = _output_names(result) if outputs else []
    if (panels := len(output_names) + len(result.x) * variables) > MAX_PANELS:
        raise InputError(f"that would be {panels} panels; the most is {MAX_PANELS}")
    if ax is None:
        pyplot = require("matplotlib.pyplot", "plot")
        _, ax = pyplot.subplots(figsize=figure_size(panels), layout="constrained")
    _draw_progress(ax, result)
    if panels:
        rows = _split(ax, panels)
        for index, name in enumerate(output_names):
            draw_output(rows[index], result, index, name)
        for index, row in enumerate(rows[len(output_names) :]):
            _draw_variable(row, result, index)
    return ax


def figure_size(panels: int) -> tuple[float, float]:
    return 8, 4 + 1.2 * panels


def _output_names(result: Result) -> list[str]:
    terms, told = terms_of(result), result.history.outputs
    count = len(terms.outputs) if told is None else told.shape[1] or len(terms.outputs)
    return [terms.word(output_term(index)) for index in range(count)]


def _draw_progress(ax: "Axes", result: Result) -> None:
    history = result.history
    counts = np.arange(1.0, len(history) + 1)
    if not history.failed.all():
        _draw_values(ax, counts, result)
        _mark_minima(ax, counts, result)
    frame_values(ax, counts, result)
    if len(history):
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    ax.set(xlabel="evaluations", ylabel="value")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)


def frame_values(ax: "Axes", places: Vector, result: Result) -> None:
    """Fit the axis to values that are drawn at these `places`, and mark those that it lacks."""
    history = result.history
    if history.failed.all():
        ax.text(0.5, 0.5, "no successful evaluation", ha="center", transform=ax.transAxes)
        ax.set_yticks([])
    else:
        is_far = _are_far_out(history.fun, result.fun)
        _choose_scale(ax, history.fun[~history.failed & ~is_far])
        _leave_out(ax, places, history.fun, is_far)
    if history.failed.any():
        _mark_edge(ax, places[history.failed], 1, "x", "tab:red", "failed")


def draw_output(ax: "Axes", result: Result, index: int, name: str = "") -> None:
    """An output's path, and its limits as dashed lines. Nothing, before any output is told."""
    told, limits = result.history.outputs, result.limits
    if told is not None and limits is not None and index < told.shape[1]:
        _draw_path(ax, name, told[:, index], result)
        for limit in filter(math.isfinite, (limits.lb[index], limits.ub[index])):
            ax.axhline(limit, color="tab:red", linewidth=1, linestyle="--")


def _draw_variable(ax: "Axes", result: Result, index: int) -> None:
    terms = terms_of(result)
    _draw_path(ax, terms.word(Term.variable(index)), result.history.x[:, index], result)
    if texts := terms.texts(index):
        ax.set_yticks(range(len(texts)), texts, parse_math=False)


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
    counts, values = np.arange(1.0, len(levels) + 1), eligible_values(result)
    is_record = values == np.fmin.accumulate(values)
    leaders = np.maximum.accumulate(np.where(is_record, np.arange(len(levels)), -1))
    ax.plot(counts, levels, ".", color="tab:gray", markersize=3)
    ax.step(counts, np.append(levels, np.nan)[leaders], where="post", color="black", linewidth=1)
    ax.set_ylabel(name, parse_math=False)
    _leave_out(ax, counts, levels, _are_far_out(levels, np.append(levels, np.nan)[leaders[-1:]]))


def _are_far_out(levels: Vector, best: Vector | float) -> Mask:
    """The few levels that lie beyond a wide gap, and would squash all others into a line.

    Distances are from the `best`. A gap counts only in the outer quarter of them.
    """
    distances = np.abs(levels - best)
    ordered = np.sort(distances[distances > 0])
    outer = ordered[max(3 * (len(ordered) - 1) // 4, 1) :]
    gaps = np.flatnonzero(outer[1:] > _GAP * outer[:-1])
    return distances > (outer[gaps[0]] if len(gaps) else np.inf)


def _leave_out(ax: "Axes", counts: Vector, levels: Vector, is_far: Mask) -> None:
    """Fit the axis to the other levels, and mark those that are far out at its ends."""
    if not is_far.any():
        return
    scale, kept = ax.yaxis.get_transform(), levels[~is_far & ~np.isnan(levels)]
    low, high = scale.transform([kept.min(), kept.max()])
    ax.set_ylim(*scale.inverted().transform([low - (high - low) / 20, high + (high - low) / 20]))
    for end, marker, is_beyond in ((1, "^", levels > kept.max()), (0, "v", levels < kept.min())):
        if is_beyond.any():
            farthest = max(levels[is_beyond], key=abs)
            _mark_edge(ax, counts[is_beyond], end, marker, "black", f"off scale, to {farthest:.3g}")


def _choose_scale(ax: "Axes", values: Vector) -> None:
    sizes = np.abs(values[values != 0])
    if not sizes.size:
        return
    best = values.min()
    # Values that pass zero on their way down are small by chance, and deserve no decades.
    smallest = sizes.min() if best >= 0 else min(-best, np.quantile(sizes, 0.1))
    if sizes.max() / WIDE <= smallest:
        return
    if best > 0:
        ax.set_yscale("log")
    else:
        low, high = math.floor(math.log10(smallest)), math.log10(sizes.max())
        # The linear part widens with the decades, or the labels around zero would overlap.
        ax.set_yscale("symlog", linthresh=10.0**low, linscale=max(1, (high - low) / 10))


def _draw_values(ax: "Axes", counts: Vector, result: Result) -> None:
    history, best = (
        result.history,
        terms_of(result).signed(np.fmin.accumulate(eligible_values(result))),
    )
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
    if (
        history.violation is not None
        and (broken := ~history.failed & (history.violation != 0)).any()
    ):
        where = counts[broken], history.fun[broken]
        ax.scatter(
            *where,
            s=50,
            facecolors="none",
            edgecolors="tab:red",
            linewidths=0.7,
            label="breaks a limit",
        )


def _mark_minima(ax: "Axes", counts: Vector, result: Result) -> None:
    history, label = result.history, "maxima" if terms_of(result).maximize else "minima"
    if len(result.minima) > 1:
        rows = [(history.x == each.x).all(axis=1).argmax() for each in result.minima]
        style = {"markersize": 11, "markerfacecolor": "gold", "markeredgewidth": 0.6, "zorder": 4}
        ax.plot(counts[rows], history.fun[rows], "k*", label=label, **style)  # type: ignore[arg-type]


def _mark_edge(ax: "Axes", counts: Vector, end: int, marker: str, colour: str, label: str) -> None:
    """Mark evaluations that have no height, at the top if `end` is 1, else at the bottom."""
    ax.plot(
        counts,
        np.full(len(counts), end),
        marker,
        color=colour,
        markersize=5,
        transform=ax.get_xaxis_transform(),
        clip_on=False,
        label=label,
    )
