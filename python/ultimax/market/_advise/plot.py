"""The picture of a piece of advice. Importing this module needs Matplotlib."""

from typing import Any, NamedTuple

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
from ultimax._support.arguments import Floats
from ultimax._text.sides import SIDES
from ultimax.market._advise import plan
from ultimax.market._advise.findings import Findings
from ultimax.market._advise.summary import headline
from ultimax.market._labels import label
from ultimax.market._rule.rule import Rule

_MOST_POINTS, _MOST_STOP_DATES = 4000, 300
_LEAST_CONTEXT = 20
# One colour over this share of a panel leaves only a sliver at its edge.
_BLANK = 0.99


class _Regions(NamedTuple):
    """The parts that have `gone` at each ratio `a` and each of the last regime's `chances`."""

    chances: Floats
    a: Floats
    gone: Any


def plot(advice: Findings) -> Figure:
    """Return the figure of `Advice.plot`."""
    rule = Rule(advice._rule) if advice._rule else None
    regimes, dates = advice.model.regimes > 1, advice._prices.index
    regions = _regions(advice, rule) if rule and regimes else None
    # One narrow column, so that the words can still be read on a phone.
    heights = {"price": 3.3} | ({"regime": 1.3} if regimes else {})
    heights |= {"rule": 2} if regions else {}
    figure = new_figure(6.4, 0.9 + sum(heights.values()))
    mosaic: Any = [[name] for name in heights]
    axes = figure.subplot_mosaic(mosaic, height_ratios=[*heights.values()])
    start = max(0, advice._first - max(_LEAST_CONTEXT, (len(dates) - advice._first) // 4))
    rows = np.unique(np.linspace(start, len(dates) - 1, _MOST_POINTS).round().astype(int))
    _draw_prices(advice, rows, axes["price"])
    if rule and advice.holding and advice._closes is not None:
        _draw_stops(advice, rule, axes["price"])
    _shade_blackouts(advice, axes["price"])
    _legend_above(axes["price"])
    if regimes:
        axes["regime"].sharex(axes["price"])
        axes["price"].tick_params(labelbottom=False)
        _draw_probabilities(advice, rows, axes["regime"])
    label_dates(axes["regime" if regimes else "price"], isinstance(dates, pd.DatetimeIndex))
    if regions:
        _draw_rule(advice, regions, axes["rule"])
    for ax in axes.values():
        ax.spines[["top", "right"]].set_visible(False)
    name = advice._prices.attrs.get("name") or "Prices"
    title = f"{name}: {headline(advice)},\nafter the close of {label(advice.date)}"
    figure.suptitle(title, parse_math=False)
    return figure


def _legend_above(ax: Axes, **options: Any) -> None:
    place: Any = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1}
    ax.legend(
        ncols=6,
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
    ax.set_ylabel("price")


def _draw_stops(advice: Findings, rule: Rule, ax: Axes) -> None:
    """The plan's stops, and how they go on if the peak and the probabilities stay."""
    is_open, sign = advice._is_open[1:], rule.side.sign
    chances = np.flatnonzero(is_open)
    ahead = np.linspace(chances[0], chances[-1], _MOST_STOP_DATES).round().astype(int)
    edges = np.flatnonzero(np.diff(is_open))
    ahead = np.unique([*ahead, *edges, *(edges + 1)])
    ahead = ahead[(chances[0] <= ahead) & (ahead <= chances[-1])]
    first = advice.sold + advice.parts_today
    stops = rule.stops(advice.bars_left - 1 - ahead, advice.peak, advice.probabilities)[:, first:]
    stops[0] = plan.next_stops(advice)
    # "Any price" is drawn at the peak, and stops that are far off would squeeze the picture.
    stops[stops == (np.inf if sign > 0 else 0)] = advice.peak
    reach = 3 * advice.model.volatility.max() * np.sqrt(rule.solution.horizon)
    with np.errstate(divide="ignore"):
        gaps = sign * np.log(advice.peak / stops)
    stops[(gaps >= reach + advice.fall) | ~is_open[ahead, np.newaxis]] = np.nan
    # A stop that exists only at the last chance is no line.
    shown = np.flatnonzero(np.isfinite(stops[:-1]).any(axis=0))
    for k in shown:
        name = f"{rule.side.verb} {plan.beyond(advice)}" if k == shown[-1] else None
        style: Any = {"color": part_colours(rule.parts)[first + k], "marker": "o", "markersize": 4}
        ax.plot(advice._closes[ahead], stops[:, k], label=name, markevery=[0], **style)


def _shade_blackouts(advice: Findings, ax: Axes) -> None:
    start, name = advice._prices.index[advice._first], "blackout"
    step = pd.Timedelta(days=1) if isinstance(start, pd.Timestamp) else 1
    for low, high in advice.blackouts:
        # A window includes all of its last day.
        is_whole = not isinstance(high, pd.Timestamp) or high == high.normalize()
        low, high = max(low, start), min(high + step if is_whole else high, advice.deadline + step)
        if low < high:
            style: Any = {"facecolor": "0.85", "edgecolor": "0.7", "hatch": "//", "linewidth": 0}
            ax.axvspan(low, high, zorder=0.5, label=name, **style)
            name = "_blackout"


def _draw_probabilities(advice: Findings, rows: Any, ax: Axes) -> None:
    for j in range(1, advice.model.regimes):
        ax.plot(
            advice._prices.index[rows],
            advice._filtered[rows, j],
            color=COLOURS[2 * j - 1],
            label=_market(advice, j),
        )
    ax.set(ylim=(-0.03, 1.03), ylabel="chance")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    _legend_above(ax)


def _market(advice: Findings, regime: int) -> str:
    """A regime in everyday words, by what tells it from the others."""
    volatility = advice.model.volatility
    if np.count_nonzero(volatility == (own := volatility[regime])) > 1:
        return f"a market that drifts {advice.model.drift[regime]:+.0%} a year"
    kind = {volatility.min(): "calm", volatility.max(): "rough"}.get(own, "middling")
    return f"a {kind} market (volatility {own:.0%})"


def _regions(advice: Findings, rule: Rule) -> _Regions | None:
    """Today's rule, as the last regime's probability varies and the others keep their odds.

    It is None if it says the same nearly everywhere, so that its panel would be blank.
    """
    side, chances = rule.side, np.linspace(0, 1, 201)
    others = advice.probabilities[:-1] + 1e-12
    states = np.column_stack([np.outer(1 - chances, others / others.sum()), chances])
    spread = rule.model.volatility.max() * np.sqrt(rule.solution.horizon)
    a = np.geomspace(
        1, max(np.exp(2.2 * spread), side.ratio_of(advice.peak, advice.price) ** 1.3), 300
    )
    gone = rule.parts - rule.parts_to_keep(advice.bars_left, a[:, np.newaxis], states)
    is_blank = np.bincount(gone.ravel()).max() > _BLANK * gone.size
    return None if is_blank else _Regions(chances, a, gone)


def _draw_rule(advice: Findings, regions: _Regions, ax: Axes) -> None:
    (chances, a, gone), side = regions, SIDES[advice.side]
    colours = [WAIT_COLOUR, *(part_colours(advice.parts) if advice.parts > 1 else [STOP_COLOUR])]
    levels = np.arange(advice.parts + 2) - 0.5
    ax.contourf(chances, side.percent(a) / 100, gone, levels=levels, colors=colours)
    style: Any = {"color": "0.1", "markeredgecolor": "white", "clip_on": False, "label": "today"}
    (today,) = ax.plot(advice.probabilities[-1], advice.fall, "o", **style)
    names = {
        0: side.idle,
        1: f"{side.verb} 1",
        advice.parts: "all" if advice.parts > 1 else side.verb,
    }
    _legend_above(ax, handles=[*(Patch(color=colours[k], label=names[k]) for k in names), today])
    ax.set_xlabel(f"today's rule, by the chance of {_market(advice, advice.model.regimes - 1)}")
    ax.set_ylabel(f"{side.move} from the {side.extreme}")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    if side.sign > 0:
        ax.invert_yaxis()
