"""The picture of a lookback option. Importing this module needs Matplotlib."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ultimax._plot import frame
from ultimax._plot.colours import COLOURS
from ultimax._plot.figure import new_figure
from ultimax._text.lookback import name_of, side_of
from ultimax._text.protocols import Option


def plot(option: Option) -> Figure:
    """Return the figure of `Lookback.plot`."""
    regions = [list(_regions(option, j)) for j in range(option.model.regimes)]
    spread = option.model.volatility.max() * math.sqrt(option.horizon)
    # Each edge is in view at its usual height, since at its highest it may be far away.
    usual = [np.median(edge) for pieces in regions for _, *edges in pieces for edge in edges]
    top = max([math.exp(1.5 * spread), *(a**1.6 for a in usual if a < frame.OUT_OF_VIEW)])
    panels = 1 + any(regions)
    figure = new_figure(5.2 * panels, 3.8)
    figure.suptitle(name_of(option.kind, option.strike, option.american))
    _draw_prices(figure.add_subplot(1, panels, 1), option, min(top, math.exp(3 * spread)))
    if any(regions):
        ax = figure.add_subplot(1, 2, 2)
        frame.draw_frame(ax, side_of(option.kind, option.fixed_strike), option.horizon, top)
        for pieces, colour in zip(regions, itertools.cycle(COLOURS)):
            for times, low, high in pieces:
                ceiling = np.minimum(high, 100 * max(top, low.max()))
                ax.fill_between(times, low, ceiling, color=colour, alpha=0.3 / len(regions), lw=0)
                ax.plot(times, np.transpose([low, ceiling]), color=colour)
        ax.set_title("exercise where shaded", fontsize="medium")
    return figure


def _regions(option: Option, regime: int) -> Iterator[frame.Region]:
    """Yield the pieces of the region of exercise, each for as long as their number lasts."""
    # Even in the root of the time left, as boundaries are near expiry.
    dates = option.horizon * (1 - np.linspace(1, 1e-3, 200) ** 2)
    sets = [(t, option.stop_intervals(t, regime)) for t in dates]
    for count, run in itertools.groupby(sets, key=lambda dated: len(dated[1])):
        times, intervals = map(np.array, zip(*run, strict=True))
        for k in range(count):
            yield times, intervals[:, k, 0], intervals[:, k, 1]


def _draw_prices(ax: Axes, option: Option, top: float) -> None:
    side = side_of(option.kind, option.fixed_strike)
    if option.fixed_strike is None:
        spots, extremes = np.geomspace(1, top, 200) ** -side.sign, np.ones(200)
        ax.set(xlabel=f"spot / {side.extreme}", ylabel=f"option's price / {side.extreme}")
    else:
        # An odd count puts a point on the payoff's corner.
        spots = extremes = option.fixed_strike * np.geomspace(1 / top, top, 201)
        ax.set(xlabel=f"spot, which is also the {side.extreme} so far", ylabel="option's price")
    for regime, colour in zip(range(option.model.regimes), itertools.cycle(COLOURS)):
        label = frame.regime_label(option, regime) if option.model.regimes <= len(COLOURS) else None
        ax.plot(spots, option.price(spots, extremes, regime), color=colour, label=label)
    payoffs = option.price(spots, extremes, 0, option.horizon)
    ax.plot(spots, payoffs, "--", color="0.35", label="payoff")
    ax.set_title("price at $t = 0$", fontsize="medium")
    ax.margins(x=0)
    ax.legend(fontsize="small", frameon=False)
