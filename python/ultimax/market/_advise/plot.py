"""The picture of a piece of advice. Importing this module needs Matplotlib."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from ultimax._plot.colours import COLOURS, STOP_COLOUR, WAIT_COLOUR
from ultimax._plot.figure import new_figure
from ultimax._plot.ladder import part_colours
from ultimax._plot.prices import label_dates
from ultimax._text.sides import SIDES
from ultimax.market._advise.findings import Findings
from ultimax.market._advise.summary import headline
from ultimax.market._rule.rule import Rule
from ultimax.market._time.labels import label

_MOST_POINTS, _MOST_STOP_DATES = 4000, 300
_LEAST_CONTEXT = 20


def plot(advice: Findings) -> Figure:
    """Return the figure of `Advice.plot`."""
    rule = Rule(advice._rule) if advice._rule else None
    regimes, dates = advice.model.regimes > 1, advice._prices.index
    beside = ["rule"] if rule and regimes else []
    mosaic: Any = [["price", *beside], ["regime", *beside]][: 1 + regimes]
    figure = new_figure(10, 5.4 if regimes else 4.2)
    axes = figure.subplot_mosaic(
        mosaic, height_ratios=[2.4, 1][: len(mosaic)], width_ratios=[2.2, 1][: 1 + len(beside)]
    )
    start = max(0, advice._first - max(_LEAST_CONTEXT, (len(dates) - advice._first) // 4))
    rows = np.unique(np.linspace(start, len(dates) - 1, _MOST_POINTS).round().astype(int))
    _draw_prices(advice, rows, axes["price"])
    if rule and advice.holding and advice._closes is not None:
        _draw_stops(advice, rule, axes["price"])
    _legend_above(axes["price"])
    if regimes:
        axes["regime"].sharex(axes["price"])
        axes["price"].tick_params(labelbottom=False)
        _draw_probabilities(advice, rows, axes["regime"])
    label_dates(axes["regime" if regimes else "price"], isinstance(dates, pd.DatetimeIndex))
    if rule and regimes:
        _draw_rule(advice, rule, axes["rule"])
    for ax in axes.values():
        ax.spines[["top", "right"]].set_visible(False)
    name = advice._prices.attrs.get("name") or "Prices"
    figure.suptitle(f"{name}: {headline(advice)} on {label(advice.date)}", parse_math=False)
    return figure


def _legend_above(ax: Axes, **options: Any) -> None:
    place: Any = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1}
    ax.legend(
        ncols=5,
        frameon=False,
        fontsize="small",
        columnspacing=1,
        handlelength=1.3,
        **place,
        **options,
    )


def _draw_prices(advice: Findings, rows: Any, ax: Axes) -> None:
    dates, closes, first = advice._prices.index, advice._prices["close"].to_numpy(), advice._first
    side, within = SIDES[advice.side], rows[rows >= first]
    peaks = side.extremes(closes[first:])[within - first]
    ax.plot(dates[rows], closes[rows], color="0.2", linewidth=1, label="close")
    style: Any = {"where": "post", "color": COLOURS[2], "label": f"{side.extreme} so far"}
    ax.step([*dates[within], advice.deadline], [*peaks, advice.peak], **style)
    ax.plot([advice.date], [advice.price], "o", color="0.1")
    ax.axvspan(dates[first], advice.deadline, color="0.95", zorder=0, label="period")
    # Triggers that are far off would squeeze the picture.
    span = 1.5 * np.ptp(closes[rows]) + 0.05 * advice.price
    ends = [end for pair in advice.triggers for end in pair if abs(end - advice.price) < span]
    if ends:
        style = {"color": COLOURS[1], "markersize": 14, "label": "next close's trigger"}
        ax.plot([advice.date] * len(ends), ends, "_", markeredgewidth=2, **style)
    ax.set_ylabel("price")


def _draw_stops(advice: Findings, rule: Rule, ax: Axes) -> None:
    """The stops of the parts that are left, if the peak and the probabilities stay."""
    ahead = np.unique(np.linspace(0, advice.bars_left - 1, _MOST_STOP_DATES).round().astype(int))
    stops = rule.stops(advice.bars_left - 1 - ahead, advice.peak, advice.probabilities)
    sign = rule.side.sign
    reach = 3 * advice.model.volatility.max() * np.sqrt(rule.solution.horizon)
    with np.errstate(divide="ignore"):
        gaps = np.maximum(sign * np.log(advice.peak / stops), 0)
    stops = np.where(gaps < reach + advice.fall, advice.peak * np.exp(-sign * gaps), np.nan)
    # A stop that exists only at the deadline is no line.
    shown = [
        k
        for k in range(advice.sold + advice.parts_today, rule.parts)
        if np.isfinite(stops[:-1, k]).any()
    ]
    for k in shown:
        name = ("stops" if len(shown) > 1 else "stop") if k == shown[-1] else None
        ax.plot(advice._closes[ahead], stops[:, k], color=part_colours(rule.parts)[k], label=name)


def _draw_probabilities(advice: Findings, rows: Any, ax: Axes) -> None:
    for j in range(1, advice.model.regimes):
        name = f"regime {j} (σ = {advice.model.volatility[j]:.0%})"
        ax.plot(
            advice._prices.index[rows],
            advice._filtered[rows, j],
            color=COLOURS[2 * j - 1],
            label=name,
        )
    ax.set(ylim=(-0.03, 1.03), ylabel="probability")
    _legend_above(ax)


def _draw_rule(advice: Findings, rule: Rule, ax: Axes) -> None:
    """Today's rule, as the last regime's probability varies and the others keep their odds."""
    side, chances = rule.side, np.linspace(0, 1, 201)
    others = advice.probabilities[:-1] + 1e-12
    states = np.column_stack([np.outer(1 - chances, others / others.sum()), chances])
    spread = rule.model.volatility.max() * np.sqrt(rule.solution.horizon)
    a = np.geomspace(
        1, max(np.exp(2.2 * spread), side.ratio_of(advice.peak, advice.price) ** 1.3), 300
    )
    gone = rule.parts - rule.parts_to_keep(advice.bars_left, a[:, np.newaxis], states)
    colours = [WAIT_COLOUR, *(part_colours(rule.parts) if rule.parts > 1 else [STOP_COLOUR])]
    levels = np.arange(rule.parts + 2) - 0.5
    ax.contourf(chances, side.percent(a) / 100, gone, levels=levels, colors=colours)
    style: Any = {"color": "0.1", "markeredgecolor": "white", "clip_on": False, "label": "today"}
    (today,) = ax.plot(advice.probabilities[-1], advice.fall, "o", **style)
    names = {0: side.idle, 1: f"{side.verb} 1", rule.parts: "all" if rule.parts > 1 else side.verb}
    _legend_above(ax, handles=[*(Patch(color=colours[k], label=names[k]) for k in names), today])
    ax.set_xlabel(f"probability of regime {rule.model.regimes - 1}")
    ax.set_ylabel(f"today's rule: {side.move} from the {side.extreme}")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    if side.sign > 0:
        ax.invert_yaxis()
