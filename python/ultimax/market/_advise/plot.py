"""The picture of a piece of advice. Importing this module needs Matplotlib."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from ultimax._hidden import HiddenSolution
from ultimax._plot.colours import COLOURS, STOP_COLOUR, WAIT_COLOUR
from ultimax._plot.prices import label_dates
from ultimax.market._advise.findings import Findings
from ultimax.market._time.labels import label

_MOST_POINTS = 4000
_LEAST_CONTEXT = 20


def plot(advice: Findings) -> Figure:
    """Return the figure of `Advice.plot`."""
    figure = plt.figure(figsize=(10, 5), layout="constrained")
    mosaic: Any = (
        [["price", "rule"], ["regime", "rule"]] if advice._rule else [["price"], ["regime"]]
    )
    axes = figure.subplot_mosaic(
        mosaic, height_ratios=[2.2, 1], width_ratios=[2, 1] if advice._rule else None
    )
    axes["regime"].sharex(axes["price"])
    _draw_history(advice, axes["price"], axes["regime"])
    if advice._rule:
        _draw_rule(advice, advice._rule, axes["rule"])
    for ax in axes.values():
        ax.spines[["top", "right"]].set_visible(False)
    name = advice._prices.attrs.get("name") or "Prices"
    figure.suptitle(f"{name}: {advice.action} on {label(advice.date)}", parse_math=False)
    return figure


def _draw_history(advice: Findings, price_axes: Axes, regime_axes: Axes) -> None:
    dates, closes, first = advice._prices.index, advice._prices["close"].to_numpy(), advice._first
    start = max(0, first - max(_LEAST_CONTEXT, (len(closes) - first) // 4))
    rows = np.unique(np.linspace(start, len(closes) - 1, _MOST_POINTS).round().astype(int))
    within = rows[rows >= first]
    peaks = np.maximum.accumulate(closes[first:])[within - first]
    price_axes.plot(dates[rows], closes[rows], color="0.2", linewidth=1, label="close")
    price_axes.step(
        [*dates[within], advice.deadline],
        [*peaks, advice.peak],
        where="post",
        color=COLOURS[2],
        label="peak so far",
    )
    price_axes.plot([advice.date], [advice.price], "o", color="0.1")
    price_axes.axvspan(dates[first], advice.deadline, color="0.95", zorder=0, label="period")
    # Triggers that are far off would squeeze the picture.
    span = 1.5 * np.ptp(closes[rows]) + 0.05 * advice.price
    edges = [edge for pair in advice.triggers for edge in pair if abs(edge - advice.price) < span]
    if edges:
        style: Any = {"color": COLOURS[1], "markersize": 14, "label": "next close's trigger"}
        price_axes.plot([advice.date] * len(edges), edges, "_", markeredgewidth=2, **style)
    price_axes.set_ylabel("price")
    price_axes.tick_params(labelbottom=False)
    price_axes.legend(frameon=False, fontsize="small")

    for j in range(min(1, advice.model.regimes - 1), advice.model.regimes):
        name = f"regime {j} (σ = {advice.model.volatility[j]:.0%})"
        regime_axes.plot(dates[rows], advice._filtered[rows, j], color=COLOURS[j], label=name)
    regime_axes.set(ylim=(-0.03, 1.03), ylabel="probability")
    regime_axes.legend(frameon=False, fontsize="small")
    label_dates(regime_axes, isinstance(dates, pd.DatetimeIndex))


def _draw_rule(advice: Findings, rule: HiddenSolution, ax: Axes) -> None:
    """Today's rule, as the last regime's probability varies and the others keep their odds."""
    chances = np.linspace(0, 1, 201)
    others = advice.probabilities[:-1] + 1e-12
    states = np.column_stack([np.outer(1 - chances, others / others.sum()), chances])
    if rule.model.regimes == 1:
        states = np.ones_like(states)
    spread = rule.model.volatility.max() * np.sqrt(rule.horizon)
    falls = np.linspace(0, 1 - min(np.exp(-2 * spread), (1 - advice.fall) ** 1.3), 300)
    sells = rule.should_stop(0, 1 / (1 - falls[:, np.newaxis]), states)
    ax.contourf(chances, falls, sells, levels=[-1, 0.5, 2], colors=[WAIT_COLOUR, STOP_COLOUR])
    (today,) = ax.plot(
        advice.probabilities[-1], advice.fall, "o", color="0.1", clip_on=False, label="today"
    )
    areas = [Patch(color=WAIT_COLOUR, label="hold"), Patch(color=STOP_COLOUR, label="sell")]
    ax.legend(handles=[*areas, today], fontsize="small")
    ax.set(xlabel=f"probability of regime {rule.model.regimes - 1}", ylabel="fall from the peak")
    ax.set_title("today's rule", fontsize="medium")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.invert_yaxis()
