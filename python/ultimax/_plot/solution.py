"""Pictures of a solution. Importing this module needs Matplotlib."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ultimax._plot import frame
from ultimax._plot.colours import COLOURS, STOP_COLOUR, WAIT_COLOUR
from ultimax._support.arguments import Floats
from ultimax._text.objective import loss_of, power_of, within_of
from ultimax._text.phases import Phase, find_phases, sample_times
from ultimax._text.protocols import Solved
from ultimax._text.sides import SIDES

_WIRE_COLOUR = "0.25"
_WIRE_STYLE = {"rstride": 4, "cstride": 4, "color": _WIRE_COLOUR, "linewidth": 0.5, "zorder": 3}
_MESH = 41


def plot(solution: Solved, kind: str, ax: Any) -> Figure:
    """Return the figure of `Solution.plot`."""
    if kind not in ("rule", "values"):
        raise ValueError(f'kind must be "rule" or "values", not {kind!r:.60}')
    given = None if ax is None else _checked_axes(ax, kind, solution.model.regimes)
    regions = [
        list(_regions(find_phases(solution, j), solution.horizon))
        for j in range(solution.model.regimes)
    ]
    draw = _plot_rule if kind == "rule" else _plot_values
    axes = draw(solution, regions, frame.top_of_view(solution, regions), given)
    # The figure of a subfigure is the whole figure, and that of a figure is itself.
    figure: Figure = axes[0].figure.figure
    return figure


def _checked_axes(ax: Any, kind: str, regimes: int) -> list[Any]:
    axes = list(np.ravel(ax))
    if not all(isinstance(item, Axes) for item in axes):
        raise TypeError(f"ax must be a Matplotlib Axes, or one for each regime, not {ax!r:.60}")
    if len(axes) != regimes and (kind == "values" or len(axes) != 1):
        raise ValueError(f"ax must hold one Axes for each regime: {regimes}, not {len(axes)}")
    if any((item.name == "3d") != (kind == "values") for item in axes):
        need = "with" if kind == "values" else "without"
        raise ValueError(f'for kind="{kind}", ax must be made {need} projection="3d"')
    return axes


def _regions(phases: list[Phase], horizon: float) -> Iterator[frame.Region]:
    """Yield the pieces of a stopping set, each drawn on until their number changes."""
    runs = [list(run) for _, run in itertools.groupby(phases, key=lambda phase: len(phase.lows))]
    ends = [*(run[0].times[0] for run in runs[1:]), horizon]
    for k, (run, end) in enumerate(zip(runs, ends, strict=True)):
        times = np.hstack([*(phase.times for phase in run), end])
        lows, highs = np.hstack([p.lows for p in run]), np.hstack([p.highs for p in run])
        if k > 0 and not runs[k - 1][0].lows.size and highs[:, 0].tolist() == [math.inf]:
            # A threshold that comes from infinity enters at the top of the view.
            times, highs = np.hstack([times[0], times]), np.hstack([highs[:, :1], highs])
            lows = np.hstack([frame.OUT_OF_VIEW * lows[:, :1], lows])
        for low, high in zip(lows, highs, strict=True):
            # Every ratio stops at the deadline.
            yield times, np.append(low, 1 if end == horizon else low[-1]), np.append(high, high[-1])


def _with_objective(solution: Solved, label: str, joint: str = "\n") -> str:
    if within := within_of(solution):
        return f"{label}{joint}for the best chance {within}"
    power = power_of(solution)
    return label if power == 1 else f"{label}{joint}power $p = {power:g}$"


def _plot_rule(
    solution: Solved, regions: list[list[frame.Region]], top: float, given: list[Any] | None
) -> list[Any]:
    side, count = SIDES[solution.side], len(regions)
    # A regime that never stops early would have an empty panel. If none does, one says so.
    shown = range(count) if given else [j for j in range(count) if regions[j]] or [0]
    axes = given or frame.make_panels(len(shown), 4.8, 3.0)
    for ax in axes:
        frame.draw_frame(ax, side, solution.horizon, top)
    if len(axes) < len(shown):
        _overlay(axes[0], solution, regions, top)
        return axes
    for regime, ax in zip(shown, axes, strict=True):
        frame.shade(ax, solution, regions[regime], top, COLOURS[0], opacity=0.2)
        lines = list(_points(regions[regime]))
        frame.name_areas(ax, side, lines)
        _name_points(ax, side.verb, lines)
        alike = len(shown) < count and not any(regions)
        name = "every regime" if alike else frame.regime_label(solution, regime)
        ax.set_title(_with_objective(solution, name), fontsize="medium" if count <= 4 else "small")
    if given is None:
        _keep_outer_labels(axes)
    if any(regions) and (idle := [str(j) for j in range(count) if j not in shown]):
        where = f"regime{'s' * (len(idle) > 1)} {', '.join(idle)}"
        frame.footnote(axes[0], f"In {where}, {side.idle} until the deadline at any price.")
    return axes


def _points(regions: list[frame.Region]) -> Iterator[tuple[Floats, Floats]]:
    """Yield the times and ratios of each stretch in which a piece is one point, and so a line."""
    for times, low, high in regions:
        for is_point, run in itertools.groupby(range(times.size), key=(low == high).item):
            stretch = list(run)
            if is_point and np.ptp(times[stretch]) > 1e-3 * times[-1]:
                yield times[stretch], low[stretch]


def _name_points(ax: Any, verb: str, lines: list[tuple[Floats, Floats]]) -> None:
    start, end = ax.get_xlim()
    for times, ratios in lines:
        if np.ptp(times) > (end - start) / 4:
            middle = (times[0] + times[-1]) / 2
            spot = middle, np.interp(middle, times, ratios)
            style = {"color": COLOURS[0], "ha": "center", "textcoords": "offset points"}
            # A threshold comes down on a point from above, so below is clearer if there is room.
            below = ax.transLimits.transform(ax.transScale.transform(spot))[1] > 0.1
            ax.annotate(f"{verb} on touching", spot, (0, -12 if below else 4), **style)


def _keep_outer_labels(axes: list[Any]) -> None:
    columns = axes[0].get_gridspec().ncols
    for k, ax in enumerate(axes):
        (moves,) = ax.child_axes
        if k % columns > 0:
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)
        if k % columns < columns - 1:
            moves.set_visible(False)
        if k + columns < len(axes):
            ax.set_xlabel("")
            ax.tick_params(labelbottom=False)


def _overlay(ax: Any, solution: Solved, regions: list[list[frame.Region]], top: float) -> None:
    """Draw every regime on one axes, with a legend or, for many, a colour bar."""
    count, verb = len(regions), SIDES[solution.side].verb
    lines = " or on touching a line" * any(list(_points(pieces)) for pieces in regions)
    meaning = _with_objective(solution, f"{verb} where shaded{lines}", "\n" if lines else ", ")
    few = count <= len(COLOURS)
    colours = COLOURS[:count] if few else colormaps["viridis"](np.linspace(0, 0.9, count))
    opacity = 0.3 / count
    for pieces, colour in zip(regions, colours, strict=True):
        frame.shade(ax, solution, pieces, top, colour, opacity)
    if few:
        keys = [
            Patch(
                facecolor=to_rgba(colour, opacity) if regions[j] else "none",
                edgecolor=colour,
                label=frame.regime_label(solution, j) + ("" if regions[j] else " (never)"),
            )
            for j, colour in enumerate(colours)
        ]
        ax.legend(handles=keys, title=meaning, fontsize="small", loc="upper right")
    else:
        scale = ScalarMappable(
            BoundaryNorm(np.arange(count + 1) - 0.5, count), ListedColormap(colours)
        )
        label = f"regime ({meaning})"
        ticks = MaxNLocator(integer=True)
        bar = ax.figure.colorbar(scale, ax=ax, location="top", label=label, ticks=ticks, aspect=40)
        bar.minorticks_off()


def _plot_values(
    solution: Solved, regions: list[list[frame.Region]], top: float, given: list[Any] | None
) -> list[Any]:
    side, count = SIDES[solution.side], len(regions)
    axes = given or frame.make_panels(count, 5.2, 4.6, projection="3d")
    ratios, sheets = _ratios_between_breaks(solution, top)
    t, a = np.meshgrid(sample_times(solution, _MESH), ratios, indexing="ij")
    # One call for all regimes, since the cost is in reaching each date.
    regimes = np.arange(count)[:, None, None]
    stop, best = solution.stop_value(t, a, regimes), solution.value(t, a, regimes)
    height = "expected ratio" if power_of(solution) == 1 else "power mean of the ratio"
    limits = 1, stop.max()
    if loss_of(solution) is not None:
        height = "chance of a miss" if within_of(solution) else "expected loss"
        # A loss may be constant over the whole view.
        limits = best.min(), stop.max() if stop.max() > best.min() else best.min() + 1
    for regime, ax in enumerate(axes):
        # V lies under G and touches it, which Matplotlib's own depth order cannot show.
        ax.computed_zorder = False
        for sheet in sheets:
            _surface(ax, t[sheet], a[sheet], best[regime][sheet], WAIT_COLOUR)
            ax.plot_wireframe(t[sheet], a[sheet], stop[regime][sheet], **_WIRE_STYLE)
        for region in regions[regime]:
            _drape(ax, solution, regime, region, top)
        ax.set(xlim=(0, solution.horizon), ylim=(1, top), zlim=limits)
        ax.set(xlabel=frame.TIME_LABEL, ylabel=f"$a$ = {side.ratio}", zlabel=height)
        title = _with_objective(solution, frame.regime_label(solution, regime))
        ax.set_title(title, fontsize="medium", y=1)
        ax.view_init(elev=22, azim=-128)
        ax.set_box_aspect((1, 1, 0.75), zoom=0.85)
        ax.locator_params(nbins=5, steps=[1, 2, 5, 10])
        # The first time would be printed over the first ratio.
        ax.locator_params(axis="x", prune="lower")
        ax.tick_params(labelsize="small", pad=1)
        for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
            axis.set_pane_color("white")
    keys = [
        Line2D([], [], color=_WIRE_COLOUR, linewidth=0.7, label=f"$G$: {side.gerund} now"),
        Patch(color=WAIT_COLOUR, label=f"$V < G$: {side.idle}"),
        Patch(color=STOP_COLOUR, label=f"$V = G$: {side.verb}"),
        Line2D([], [], color=COLOURS[0], label="boundary"),
    ]
    style = {"handles": keys, "fontsize": "small", "frameon": False}
    if given is None:
        # The layout engine does not see the labels of 3D axes.
        axes[0].figure.get_layout_engine().set(w_pad=0.2)
        axes[0].figure.legend(loc="outside lower center", ncols=4, **style)
    else:
        # Below the axes, where it covers neither the title nor the surfaces at any size.
        style |= {"fontsize": "x-small", "borderpad": 0, "borderaxespad": 0, "labelspacing": 0.1}
        axes[0].legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, **style)
    return axes


def _ratios_between_breaks(solution: Solved, top: float) -> tuple[Floats, list[Any]]:
    """Return the mesh's ratios, and an index for each sheet, so that none bridges a jump."""
    loss = loss_of(solution)
    ends = [1, *(a for a in (loss.breaks if loss else ()) if 1 < a < top), top]
    pieces = []
    for low, high in itertools.pairwise(ends):
        wires = math.ceil((_MESH // 4) * ((high - low) / (top - 1)))
        # A break itself belongs to the sheet below it.
        pieces.append(np.linspace(low if low == 1 else low * (1 + 1e-9), high, 4 * wires + 1))
    starts = np.cumsum([0, *map(len, pieces)])
    return np.hstack(pieces), [np.s_[:, k:end] for k, end in itertools.pairwise(starts)]


def _surface(ax: Any, t: Floats, a: Floats, values: Floats, colour: str, zorder: int = 1) -> None:
    # Edges in the faces' colour hide the seams between them.
    style = {"color": colour, "edgecolor": colour, "linewidth": 0.3, "shade": False}
    ax.plot_surface(t, a, values, rcount=_MESH, ccount=_MESH // 4, zorder=zorder, **style)


def _drape(ax: Any, solution: Solved, regime: int, region: frame.Region, top: float) -> None:
    """Lay a piece of the stopping set, and its edges, on the surface."""
    times, low, high = region
    a = np.linspace(np.minimum(low, top), np.minimum(high, top), _MESH // 2, axis=1)
    t = np.broadcast_to(times[:, None], a.shape)
    values = solution.stop_value(t, a, regime)
    seen = low < top
    if seen.any():
        _surface(ax, t[seen], a[seen], values[seen], STOP_COLOUR, zorder=2)
    for edge, k in ((low, 0), (high, -1)):
        # One more point each way takes an edge right up to the frame.
        drawn = np.convolve(edge <= top, [1, 1, 1])[1:-1] > 0
        if drawn.any():
            heights = np.where(drawn, values[:, k], np.nan)
            ax.plot(times, a[:, k], heights, color=COLOURS[0], linewidth=1.8, zorder=4)
