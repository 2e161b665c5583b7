"""The picture of a backtest. Importing this module needs Matplotlib."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ultimax._plot.colours import COLOURS
from ultimax._plot.figure import new_figure
from ultimax._plot.prices import label_dates, scale_prices
from ultimax._text.sides import Side
from ultimax.market._backtest.rules import RULES, column_name, rule_names
from ultimax.market._backtest.statistics import CONFIDENCE

_COLOUR = dict(zip(RULES, COLOURS, strict=False))
_MOST_POINTS, _MOST_MARKED_PERIODS = 10_000, 300


def plot(
    name: str,
    closes: "pd.Series[float]",
    trades: pd.DataFrame,
    comparison: pd.DataFrame,
    side: Side,
) -> Figure:
    """Return the figure of `Backtest.plot`."""
    figure = new_figure(10, 6.5)
    rivals = dict(list(rule_names(trades, side).items())[1:])
    grid = figure.add_gridspec(2, 2, width_ratios=(3, 2), height_ratios=(5, 4))
    price, running = figure.add_subplot(grid[0, :]), figure.add_subplot(grid[1, 0])
    figure.suptitle(f"Backtest of {name}", parse_math=False, usetex=False)
    _draw_sales(price, closes, trades, side)
    _draw_running_totals(running, trades, rivals)
    _draw_intervals(figure.add_subplot(grid[1, 1]), comparison, rivals)
    for ax in (price, running):
        label_dates(ax, isinstance(closes.index, pd.DatetimeIndex))
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_sales(ax: Axes, closes: "pd.Series[float]", trades: pd.DataFrame, side: Side) -> None:
    shown = closes.iloc[:: -(-len(closes) // _MOST_POINTS)]
    ax.plot(shown.index, shown.to_numpy(), color="0.45", linewidth=0.7, label="close")
    first, start = closes.index[0], trades["start_date"].iloc[0]
    ax.axvspan(first, start, color="0.93", label="first window")
    if len(trades) <= _MOST_MARKED_PERIODS:
        ax.plot(trades["peak_date"], trades["peak_price"], "k_", label=f"a period's {side.extreme}")
        sales = trades["sale_date"], trades["sale_price"]
        ax.plot(*sales, "v", color=_COLOUR["rule"], markersize=4, label=f"our rule's {side.trade}")
    scale_prices(ax, closes)
    ax.set_ylabel("price")
    ax.margins(x=0.01)
    ax.legend(frameon=False, ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))


def _draw_running_totals(ax: Axes, trades: pd.DataFrame, rivals: dict[str, str]) -> None:
    dates = np.append(trades["start_date"].iloc[:1], trades["deadline"])
    for rule in rivals:
        excess = trades[column_name(rule, "shortfall")] - trades["shortfall"]
        ax.plot(dates, np.append(0, excess.cumsum()), color=_COLOUR[rule])
    ax.axhline(0, color=_COLOUR["rule"], linewidth=1)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set_title("Shortfall less ours, summed (above 0 favours ours)", fontsize="medium")


def _draw_intervals(ax: Axes, comparison: pd.DataFrame, rivals: dict[str, str]) -> None:
    labels = []
    for height, rule in enumerate(rivals):
        row: Any = comparison.loc[("shortfall", rule)]
        ax.plot([row["low"], row["high"]], [height, height], color=_COLOUR[rule], linewidth=2)
        ax.plot(row["difference"], height, "o", color=_COLOUR[rule])
        labels.append(rivals[rule] + ("\n(too few periods)" if np.isnan(row["low"]) else ""))
    ax.axvline(0, color=_COLOUR["rule"], linewidth=1)
    ax.set_yticks(range(len(labels)), labels)
    # These name the colours for both panels, where a legend would cover the lines.
    for rule, text in zip(rivals, ax.get_yticklabels(), strict=True):
        text.set_color(_COLOUR[rule])
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set_title(f"Its mean, with a {CONFIDENCE:.0%} interval", fontsize="medium")
