"""Axes of time and ratio, and stopping sets on them. Importing this module needs Matplotlib."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from ultimax._plot.colours import COLOURS
from ultimax._plot.figure import new_figure
from ultimax._support.arguments import Floats
from ultimax._text.hidden import shut_runs
from ultimax._text.protocols import Modelled, Posed, SolvedHidden
from ultimax._text.sides import Side

# The times, lower edge and upper edge of one piece of a stopping set.
Region: TypeAlias = tuple[Floats, Floats, Floats]

OUT_OF_VIEW = 1e6
TIME_LABEL = "time $t$ (years)"
SHUT_STYLE: dict[str, Any] = {"facecolor": "white", "edgecolor": "0.75", "hatch": "//", "lw": 0}

_MOST_MARKED_STEPS = 25
_LONGEST_LINEAR_AXIS = 3.2


def top_of_view(solution: Posed, regions: list[list[Region]]) -> float:
    """Return a ratio above every edge, but for the tips of those that run to infinity."""
    heights = []
    for times, *edges in (region for pieces in regions for region in pieces):
        for edge in edges:
            inside = (edge > 1) & (edge < math.inf)
            if inside.any():
                t, z = times[inside], np.log(edge[inside])
                height = z.max()
                if t[0] > 0 or edge.max() == math.inf:
                    usual = np.median(np.interp(np.linspace(t[0], t[-1]), t, z))
                    today = z[0] if t[0] == 0 else 0
                    height = max(today, min(height, 1.6 * usual))
                heights.append(1.12 * height)
    spread = solution.model.volatility.max() * math.sqrt(solution.horizon)
    return math.exp(max([spread / 2, *heights]))


def make_panels(count: int, width: float, height: float, **options: Any) -> list[Any]:
    """Make a figure with a grid of axes, which shrink as they multiply."""
    columns = count if count <= 3 else math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    scale = max(columns**-0.35, 0.55)
    size = (width * scale * columns + 0.8, height * scale * rows + 0.8)
    figure = new_figure(*size)
    return [figure.add_subplot(rows, columns, k + 1, **options) for k in range(count)]


def footnote(ax: Any, text: str) -> None:
    """Say under the whole figure what a panel that is left out would have shown."""
    ax.figure.supxlabel(text, fontsize="medium", color="0.35", wrap=True)


def regime_label(solution: Modelled, regime: int) -> str:
    """Return a regime's number, drift and volatility, for a title or a legend."""
    drift, volatility = solution.model.drift[regime], solution.model.volatility[regime]
    parameters = rf"$\mu = {drift:.4g}$, $\sigma = {volatility:.4g}$".replace(
        "e-", r"\mathrm{e}{-}"
    )
    return parameters if solution.model.regimes == 1 else f"regime {regime}: {parameters}"


def draw_frame(ax: Axes, side: Side, horizon: float, top: float) -> None:
    """Set up the axes of time and ratio, and one of the move in percent."""
    # The margin below 1 keeps a boundary at 1 clear of the frame.
    if top <= _LONGEST_LINEAR_AXIS:
        ax.set_ylim(1 - 0.015 * (top - 1), top)
        ax.ticklabel_format(axis="y", useOffset=False)
        ax.locator_params(axis="y", nbins=6)
        percents = np.array(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, side.percent(top)))
        ratios = side.ratio_at(percents[percents <= side.percent(top)])
    else:
        ax.set_yscale("log")
        # These ratios are round in percent too.
        subs = (1, 1.25, 2, 4) if top <= 8 else (1, 2, 5) if top < 300 else (1,)
        ticks = np.array(LogLocator(subs=subs).tick_values(1, top))
        ratios = ticks[(ticks >= 1) & (ticks <= top)]
        ax.set_yticks(ratios, [f"{a:g}" for a in ratios])
        ax.yaxis.set_minor_locator(NullLocator())
        ax.set_ylim(top**-0.015, top)
    ax.set(xlim=(0, horizon), xlabel=TIME_LABEL, ylabel=f"$a$ = {side.ratio}")
    ax.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
    moves = ax.secondary_yaxis("right")
    moves.set_yticks(ratios, [f"{percent:g}%" for percent in side.percent(ratios)])
    moves.yaxis.set_minor_locator(NullLocator())
    moves.set_ylabel(f"{side.move} from the {side.extreme}")


def shade(
    ax: Axes, solution: Posed, regions: list[Region], top: float, colour: Any, opacity: float
) -> None:
    """Fill the pieces of a stopping set, and draw their edges."""
    marker = "o" if solution.steps and solution.steps <= _MOST_MARKED_STEPS else ""
    for times, low, high in regions:
        # Far above the view, so that the shading survives a change of limits.
        ceiling = np.minimum(high, 100 * max(top, low.max()))
        ax.fill_between(times, low, ceiling, color=colour, alpha=opacity, linewidth=0)
        for edge in (low, ceiling):
            ax.plot(times, edge, color=colour, marker=marker, markersize=3, markevery=slice(0, -1))


def hatch_shut(ax: Axes, solution: SolvedHidden, lead: float = 0.5) -> None:
    """Mark the closes at which nothing can be traded. Each takes a bar, from `lead` bars before."""
    bar = solution.horizon / solution.steps
    for k, (first, last) in enumerate(shut_runs(solution)):
        span = max(first - lead, 0) * bar, min(last + 1 - lead, solution.steps) * bar
        label = None if k else "shut"
        ax.axvspan(*span, **SHUT_STYLE, zorder=2.2, label=label)


def name_areas(ax: Axes, side: Side, lines: Sequence[tuple[Floats, Floats]] = ()) -> None:
    """Write the action in the roomiest spot of the shaded area and the blank one, off `lines`."""
    shares = (np.arange(24) + 0.5) / 24
    spots = np.stack(np.meshgrid(shares, shares), axis=-1).reshape(-1, 2)
    points = ax.transData.inverted().transform(ax.transAxes.transform(spots))
    shaded = np.zeros(len(spots), dtype=bool)
    for area in ax.collections:
        shaded |= area.get_paths()[0].contains_points(points)
    to_frame = np.minimum(spots, 1 - spots).min(axis=1)
    for line in lines:
        dots = ax.transAxes.inverted().transform(ax.transData.transform(np.transpose(line)))
        to_frame = np.minimum(to_frame, np.linalg.norm(spots[:, None] - dots, axis=2).min(axis=1))
    for word, inside, colour in ((side.verb, shaded, COLOURS[0]), (side.idle, ~shaded, "0.35")):
        to_outside = np.linalg.norm(spots[:, None] - spots[~inside], axis=2).min(axis=1, initial=1)
        room = np.minimum(to_frame, to_outside)
        if room.max() > 0.1:
            x, y = spots[room.argmax()]
            ax.text(x, y, word, color=colour, ha="center", va="center", transform=ax.transAxes)
