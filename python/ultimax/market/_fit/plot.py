"""The picture of a fit. Importing this module needs Matplotlib."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ultimax._model import Model
from ultimax._plot.colours import COLOURS
from ultimax._plot.figure import new_figure
from ultimax._plot.frame import footnote
from ultimax._plot.prices import scale_prices
from ultimax.market._time.calendar import is_dated

_MOST_POINTS = 10_000


def plot(prices: pd.DataFrame, probabilities: pd.DataFrame, model: Model) -> Figure:
    """Return the figure of `Fit.plot`."""
    # One regime always has a probability of 1, which needs no panel.
    heights = (2, 1) if model.regimes > 1 else (2,)
    figure = new_figure(8, 5 if model.regimes > 1 else 3.6)
    axes = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    above, below = axes[0], axes[-1]
    # A long series is drawn in groups of rows: the last close, and the mean probabilities.
    firsts = np.arange(0, len(prices), -(-len(prices) // _MOST_POINTS))
    counts = np.diff(firsts, append=len(prices))
    closes = prices["close"].iloc[firsts + counts - 1]
    shares = np.add.reduceat(probabilities.to_numpy(), firsts).T / counts

    above.plot(closes.index, closes.to_numpy(), color="0.15", linewidth=0.8)
    above.set_title(str(prices.attrs["name"]), parse_math=False)
    above.set_ylabel("close")
    scale_prices(above, closes)
    below.set_xlabel("" if is_dated(prices.index) else "bar")
    below.set_xlim(closes.index[0], closes.index[-1])
    if model.regimes == 1:
        footnote(above, f"one regime: μ {model.drift[0]:.0%}, σ {model.volatility[0]:.0%}")
        return figure

    labels = [
        f"regime {j}: μ {model.drift[j]:.0%}, σ {model.volatility[j]:.0%}"
        for j in range(model.regimes)
    ]
    below.stackplot(closes.index, shares, labels=labels, colors=COLOURS, linewidth=0)
    below.set(ylim=(0, 1), ylabel="probability")
    below.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside lower center", ncols=min(model.regimes, 3), frameon=False)
    return figure
