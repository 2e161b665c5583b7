"""The picture of the maximum drawdown's law."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from numpy.typing import ArrayLike

from ultimax._plot.colours import COLOURS
from ultimax._plot.figure import new_figure
from ultimax._text.drawdown import percent, setting

Reading = Callable[[ArrayLike], Any]


def plot(answer: dict[str, Any], sf: Reading, ppf: Reading, ax: Any) -> Figure:
    """Return the figure of `MaxDrawdown.plot`, from its `to_dict` and two of its methods."""
    if ax is None:
        ax = new_figure(6.4, 3.8).subplots()
    if not isinstance(ax, Axes) or ax.name == "3d":
        raise TypeError(f"ax must be a two-dimensional Matplotlib Axes, not {ax!r:.60}")
    # The quantiles put points where the curve is steep, and on its corner at the present fall.
    quantiles = ppf(np.linspace(0, 0.999, 200))
    widest = min(1.05 * max(quantiles[-1], answer["mean"]), 1)
    falls = np.union1d(quantiles, np.linspace(0, widest, 200))
    ax.plot(falls, sf(falls), color=COLOURS[0])
    ax.axvline(
        answer["mean"], color=COLOURS[1], linestyle="--", label=f"mean: {percent(answer['mean'])}"
    )
    if present := answer["fall"]:
        ax.axvline(present, color="0.35", linestyle=":", label=f"now: {percent(present)}")
    ax.set(xlim=(0, widest), ylim=(0, 1.02))
    ax.set(xlabel="fall from a peak", ylabel="chance of a larger fall")
    ax.set_title(f"The largest fall {setting(answer)}", fontsize="medium")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    ax.grid(color="0.9")
    ax.legend(frameon=False)
    figure: Figure = ax.figure.figure
    return figure
