"""Pictures of the rule for hidden regimes. Importing this module needs Matplotlib."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ultimax._plot import frame
from ultimax._plot.colours import COLOURS, WAIT_COLOUR
from ultimax._support.arguments import Floats
from ultimax._text.hidden import open_closes
from ultimax._text.protocols import SolvedHidden
from ultimax._text.sides import SIDES

_MOST_DATES = 250
_TRIANGLES = 3
_SHARES = np.linspace(0, 1, 201)
_AT_ONCE_COLOUR = "#08264f"
_CORNERS = np.array([[0, 0], [1, 0], [0.5, math.sqrt(0.75)]])


def plot(solution: SolvedHidden, ax: Any) -> Figure:
    """Return the figure of `HiddenSolution.plot`."""
    regimes = solution.model.regimes
    if ax is None:
        axes = [] if regimes == 3 else frame.make_panels(1, 5.8, 3.6)
    else:
        axes = list(np.ravel(ax))
        if not axes or not all(isinstance(item, Axes) and item.name != "3d" for item in axes):
            raise TypeError(f"ax must be a two-dimensional Matplotlib Axes, not {ax!r:.60}")
        if len(axes) > 1 and regimes < 3:
            raise ValueError(f"ax must be one Axes, not {len(axes)}: only three regimes take more")
    if regimes == 3:
        axes = _plot_triangles(solution, axes)
    else:
        (_plot_curve if regimes == 1 else _plot_map)(solution, axes[0])
    figure: Figure = axes[0].figure.figure
    return figure


def _dates(solution: SolvedHidden, most: int) -> Floats:
    """Return evenly spread closes, from the first to the last before the deadline."""
    chosen = np.linspace(0, solution.steps - 1, min(most, solution.steps))
    return np.take(solution.times, chosen.round().astype(np.intp))


def _plot_curve(solution: SolvedHidden, ax: Any) -> None:
    side, times = SIDES[solution.side], np.append(_dates(solution, _MOST_DATES), solution.horizon)
    low = solution.boundary(times)
    early = np.isfinite(low[:-1]).any()
    regions = (
        [(times, np.minimum(low, frame.OUT_OF_VIEW), np.full_like(low, math.inf))] if early else []
    )
    top = frame.top_of_view(solution, [[(times, low, high) for _, _, high in regions]])
    frame.draw_frame(ax, side, solution.horizon, top)
    frame.shade(ax, solution, regions, top, COLOURS[0], opacity=0.2)
    frame.name_areas(ax, side)
    frame.hatch_shut(ax, solution)
    if solution.shut:
        ax.legend(loc="upper right", fontsize="small")
    ax.set_title(frame.regime_label(solution, 0), fontsize="medium")


def _plot_map(solution: SolvedHidden, ax: Any) -> None:
    times = _dates(solution, _MOST_DATES)
    probabilities = np.stack([1 - _SHARES, _SHARES], axis=-1)
    moves = _moves(solution, times, probabilities[:, np.newaxis])
    scale = _colour_scale(solution, moves, [ax])
    edges = np.concatenate([[0], (_SHARES[1:] + _SHARES[:-1]) / 2, [1]])
    _paint(ax, np.append(times, solution.horizon), edges, moves, scale)
    frame.hatch_shut(ax, solution, lead=0)
    ax.set(xlabel=frame.TIME_LABEL, ylabel="probability of regime 1")
    ax.set_title(
        f"{frame.regime_label(solution, 0)};  {frame.regime_label(solution, 1)}", fontsize="medium"
    )


def _plot_triangles(solution: SolvedHidden, axes: list[Any]) -> list[Any]:
    def mesh(shares: Floats) -> Floats:
        u, v = np.meshgrid(shares, shares)
        return np.stack([(1 - u) * v, (1 - u) * (1 - v), u], axis=-1)

    closes = open_closes(solution)
    count = len(axes) or min(_TRIANGLES, solution.steps)
    times = solution.times[closes[np.arange(count) * (len(closes) - 1) // count]]
    edges = _SHARES[::2]
    moves = _moves(solution, times[:, np.newaxis, np.newaxis], mesh(_SHARES[1::2]))
    if not axes:
        # A date on which nothing stops would have an empty triangle. If all are so, one stays.
        shown = np.array([not np.isnan(panel).all() for panel in moves])
        shown[0] |= not shown.any()
        axes = frame.make_panels(int(shown.sum()), 4.6, 4.8)
        if idle := ", ".join(f"{t:.3g}" for t in times[~shown]):
            frame.footnote(axes[0], f"At $t$ = {idle}, {SIDES[solution.side].idle} at any price.")
        times, moves = times[shown], moves[shown]
    scale = _colour_scale(solution, moves, axes)
    x, y = np.moveaxis(mesh(edges) @ _CORNERS, -1, 0)
    for ax, t, panel in zip(axes, times, moves, strict=True):
        _paint(ax, x, y, panel, scale)
        ax.fill(*_CORNERS.T, fill=False, edgecolor="0.25", linewidth=0.8)
        for regime, corner in enumerate(_CORNERS):
            label = "sure of " + frame.regime_label(solution, regime).replace(": ", "\n")
            offset = (0, 4 if regime == 2 else -4)
            place = {
                "ha": ("left", "right", "center")[regime],
                "va": ("top", "bottom")[regime // 2],
            }
            ax.annotate(label, corner, offset, textcoords="offset points", size="x-small", **place)
        ax.set(aspect="equal", xlim=(-0.03, 1.03), ylim=(-0.12, 1.02))
        ax.set_title(f"$t = {t:.3g}$", fontsize="medium")
        ax.set_axis_off()
    return axes


def _moves(solution: SolvedHidden, times: Floats, probabilities: Floats) -> Floats:
    """Return the least move in percent that stops, or NaN where none does."""
    low = solution.boundary(times, probabilities)
    return np.where(np.isfinite(low), SIDES[solution.side].percent(low), np.nan)


def _paint(ax: Any, x: Floats, y: Floats, moves: Floats, scale: ScalarMappable) -> None:
    ax.pcolormesh(x, y, moves, cmap=scale.cmap, norm=scale.norm, rasterized=True)


def _colour_scale(solution: SolvedHidden, moves: Floats, axes: list[Any]) -> ScalarMappable:
    """Choose bands of colour for the moves, and explain them beside the axes."""
    side, triggers = SIDES[solution.side], moves[moves > 0]
    # Thresholds run to infinity at the edge of where they exist, so the largest are left over.
    top = np.quantile(triggers, 0.97) if triggers.size else 1
    levels = np.array(MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, top))
    shades = colormaps["Blues_r"](np.linspace(0.2, 0.92, len(levels)))
    colours = ListedColormap(shades[:-1]).with_extremes(
        under=_AT_ONCE_COLOUR, over=shades[-1], bad=WAIT_COLOUR
    )
    # A move of exactly 0 then falls under the scale.
    bounds = np.maximum(levels, 1e-9 * top)
    scale = ScalarMappable(BoundaryNorm(bounds, len(levels) - 1), colours)
    figure = axes[0].figure
    if triggers.size:
        label = f"{side.verb} at this {side.move} from the {side.extreme}"
        percents = PercentFormatter(decimals=max(0, -math.floor(math.log10(levels[1]))))
        figure.colorbar(scale, ax=axes, label=label, format=percents, extend="max", ticks=bounds)
    keys = [
        Patch(facecolor=_AT_ONCE_COLOUR, label=f"{side.verb} at once"),
        Patch(facecolor=WAIT_COLOUR, edgecolor="0.6", label=f"{side.idle} at any price"),
    ]
    if solution.shut and solution.model.regimes == 2:
        keys.append(Patch(**frame.SHUT_STYLE, label="shut"))
    below = (0.5, 0 if solution.model.regimes == 3 else -0.14)
    axes[len(axes) // 2].legend(
        handles=keys, loc="upper center", bbox_to_anchor=below, ncols=len(keys), frameon=False
    )
    return scale
