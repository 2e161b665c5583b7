"""A benchmark's picture, from its `to_dict`: time against n, and error against time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ultimax._plot.colours import COLOURS
from ultimax._plot.figure import new_figure
from ultimax._text.benchmark import QUANTITIES, label

_MARKERS = "os^Dv"
_GUIDE: dict[str, Any] = {"color": "0.45", "linewidth": 0.9}
# A guide line runs this far below its curve, so that both can be seen.
_GUIDE_OFFSET = 0.7
_PROBLEMS = {1: "One regime", 2: "Two regimes"}


def plot(data: dict[str, Any]) -> Figure:
    """Return a panel of time against n, beside one for each problem and quantity."""
    figure = new_figure(12, 5.8)
    grid = figure.add_gridspec(len(_PROBLEMS), 1 + len(QUANTITIES), width_ratios=(1.6, 1, 1))
    methods = dict.fromkeys(run["method"] for run in data["runs"])
    styles = {
        method: {"color": colour, "marker": marker, "markersize": 4}
        for method, colour, marker in zip(methods, COLOURS, _MARKERS, strict=False)
    }
    _time_against_steps(figure.add_subplot(grid[:, 0]), data, styles)
    for row, regimes in enumerate(_PROBLEMS):
        for column, quantity in enumerate(QUANTITIES, start=1):
            axes = figure.add_subplot(grid[row, column])
            _error_against_time(axes, data, styles, regimes, quantity)
    for axes in figure.axes:
        axes.set(xscale="log", yscale="log")
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    handles, labels = figure.axes[1].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower right", ncols=len(labels), frameon=False)
    return figure


def _columns(data: dict[str, Any], regimes: int, method: str, *keys: str) -> Any:
    runs = [run for run in data["runs"] if (run["regimes"], run["method"]) == (regimes, method)]
    return np.array([[run[key] for run in runs] for key in keys], float)


def _time_against_steps(axes: Axes, data: dict[str, Any], styles: dict[str, Any]) -> None:
    for method, order, dashes in (("recursion", 1, "--"), ("volterra", 2, ":")):
        steps, seconds = _columns(data, 1, method, "setting", "boundary_seconds")
        name = f"{label(method)}, fitted slope {data['slopes'][method]:.2f}"
        axes.plot(steps, 1e3 * seconds, label=name, **styles[method])
        unit = (seconds / steps**order).min()
        ends = np.array([(seconds.min() / unit) ** (1 / order), steps[-1]])
        guide = _GUIDE_OFFSET * 1e3 * unit * ends**order
        axes.plot(ends, guide, label=f"slope {order}", linestyle=dashes, **_GUIDE)
    if (crossing := data["overtakes_at"]) is not None:
        name = f"the recursion overtakes, n ≈ {crossing:,}"
        axes.axvline(crossing, color="0.75", linewidth=0.9, zorder=0, label=name)
    axes.legend(loc="upper left", edgecolor="none", fontsize="small")
    axes.set(title="One regime: time against steps", xlabel="Steps $n$", ylabel="Time (ms)")


def _error_against_time(
    axes: Axes, data: dict[str, Any], styles: dict[str, Any], regimes: int, quantity: str
) -> None:
    goals = [g for g in data["equal_error"] if (g["regimes"], g["quantity"]) == (regimes, quantity)]
    # Smaller errors may be the reference's own.
    floor = min(goal["error"] for goal in goals) / 10
    for method in goals[0]["methods"]:
        seconds, errors = _columns(
            data, regimes, method, f"{quantity}_seconds", f"{quantity}_error"
        )
        axes.plot(1e3 * seconds, np.maximum(errors, floor), label=label(method), **styles[method])
    axes.axhspan(floor / 3, floor, color="0.92", zorder=0, label="too small to measure")
    axes.set(
        title=f"{_PROBLEMS[regimes]}: {QUANTITIES[quantity]}",
        xlabel="Time (ms)",
        ylabel="Relative error",
    )
