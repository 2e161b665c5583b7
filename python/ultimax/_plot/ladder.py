"""The picture of a ladder."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ultimax._plot import frame
from ultimax._text.protocols import SolvedInParts
from ultimax._text.sides import SIDES

_MOST_DATES, _MOST_LABELS = 250, 5


def part_colours(parts: int) -> Any:
    """Return a colour for each part, the last to go the darkest."""
    return colormaps["Blues"](np.linspace(0.95, 0.4, parts)[::-1])


def plot(solution: SolvedInParts, ax: Any) -> Figure:
    """Return the figure of `LadderSolution.plot`."""
    side, parts, regimes = SIDES[solution.side], solution.parts, solution.model.regimes
    axes = frame.make_panels(regimes, 5.2, 3.4) if ax is None else list(np.ravel(ax))
    if not all(isinstance(item, Axes) and item.name != "3d" for item in axes):
        raise TypeError(f"ax must be a two-dimensional Matplotlib Axes, not {ax!r:.60}")
    if len(axes) != regimes:
        raise ValueError(f"ax must hold one Axes for each regime: {regimes}, not {len(axes)}")
    times = solution.times[np.unique(np.linspace(0, solution.steps, _MOST_DATES).astype(int))]
    stops = solution.boundary(times, np.eye(regimes)[:, np.newaxis])
    # A single open close has no stop to take the scale from.
    top = float(stops[np.isfinite(stops)].max(initial=1)) ** 1.08
    top = top if top > 1 else frame.top_of_view(solution, [])
    named = np.linspace(0, parts - 1, _MOST_LABELS).round()
    for regime, panel in enumerate(axes):
        frame.draw_frame(panel, side, solution.horizon, top)
        for part, colour in enumerate(part_colours(parts)):
            name = f"part {part + 1}" if part in named else None
            panel.plot(times, stops[regime, :, part], color=colour, label=name)
        frame.hatch_shut(panel, solution)
        sure = f"sure of regime {regime}: " * (regimes > 1)
        volatility = solution.model.volatility[regime]
        panel.set_title(rf"{sure}$\sigma = {volatility:.4g}$, no log drift", fontsize="medium")
    # The stops shrink toward the deadline, which leaves this corner free.
    title = f"{side.verb} above its line"
    axes[0].legend(loc="upper right", title=title, fontsize="small", frameon=False, reverse=True)
    figure: Figure = axes[0].figure.figure
    return figure
