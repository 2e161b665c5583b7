"""Finite differences for the continuous problem: what a careful general method achieves.

It shares nothing with the core, so it is also an independent check. With z = log a, τ = T − t and
ν = μ − σ²/2, the unknowns g = G / a and v = V / a start at 1 and solve

    g_τ = ½σ² g_zz − ν g_z + Q g,
    v_τ = ½σ² v_zz + (σ² − ν) v_z + (σ² − μ) v + Q v    where v < g,

with f_z = −f at z = 0, and f_z = 0 far away. Solving for v, not for g − v, keeps V's relative
accuracy where G is far larger. The mesh is graded towards z = 0, the steps are BDF2 in √τ, and
policy iteration finds a stopping set of any shape. The error is of second order in cells and steps
together.
"""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import CubicSpline

import ultimax as um

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
# Numba knows a tuple's length when it compiles, and so unrolls the loops over regimes.
Generator = tuple[tuple[float, ...], ...]

DEVIATIONS = 6.5
# Smaller gains are rounding, which would scatter stops over the far field when μ = σ².
TIE = 1e-11
# On a monotone scheme, later rounds only release nodes. Insisting on it rules out cycles.
ROUNDS_THAT_MAY_STOP = 4


class Baseline:
    """The seller's G, V and boundary at the dates in `times`.

    Those are T (1 − (k / dates)²) for k = dates, ..., 1 at every resolution, so `steps` must be a
    multiple of `dates`. About two cells a step balance the errors of space and time.
    """

    def __init__(
        self, model: um.Model, horizon: float, cells: int, steps: int, dates: int = 10
    ) -> None:
        if steps % dates:
            raise ValueError(f"steps must be a multiple of dates ({dates}), not {steps}")
        drift, variance = model.drift, model.volatility**2
        growth = variance - drift
        if steps < fewest_steps(model, horizon):
            raise ValueError(f"steps={steps} is too few to follow this model's growth")
        self.times = horizon * (1 - (np.arange(dates, 0, -1) / dates) ** 2)
        self._horizon = horizon
        self._z = _mesh(model, horizon, cells)
        self._g, self._v, self._stops = _march(
            _stencil(self._z, variance / 2, variance / 2 - drift, 0),
            _stencil(self._z, variance / 2, variance / 2 + growth, growth),
            tuple(map(tuple, model.generator.tolist())),
            float(horizon),
            steps,
            dates,
        )

    def stop_value(self, t: float, a: ArrayLike, regime: int = 0) -> Floats:
        return self._interpolate(self._g, t, a, regime)

    def value(self, t: float, a: ArrayLike, regime: int = 0) -> Floats:
        return np.minimum(self._interpolate(self._v, t, a, regime), self.stop_value(t, a, regime))

    def read(self, ratios: Floats) -> Floats:
        """G and V at a row of ratios for each date, indexed [field][date][ratio][regime]."""
        return _read(self._z, self._g, self._v, ratios)

    def boundary(self, t: float, regime: int = 0) -> float:
        """The smallest `a` that stops."""
        line = np.s_[self.date(t), :, regime]
        if not self._stops[line].any():
            return np.inf
        first = int(self._stops[line].argmax())
        edge = self._z[first]
        if first >= 3:
            # The gain from waiting has zero slope at the boundary, which places it between nodes.
            near = np.s_[first - 3 : first]
            gain = self._g[line][near] - self._v[line][near]
            curvature, slope, _ = np.polyfit(self._z[near] - edge, gain, 2)
            if abs(slope) < 4 * curvature * (edge - self._z[first - 1]):
                edge -= slope / (2 * curvature)
        return float(np.exp(edge))

    def date(self, t: float) -> int:
        """The index of one of `times`."""
        index = int(np.abs(self.times - t).argmin())
        if not abs(self.times[index] - t) <= 1e-12 * self._horizon:
            raise ValueError(f"t must be one of the dates in `times`, not {t}")
        return index

    def _interpolate(self, field: Floats, t: float, a: ArrayLike, regime: int) -> Floats:
        a = np.asarray(a, dtype=float)
        if not np.all(a >= 1):
            raise ValueError("a must be at least 1")
        spline = CubicSpline(self._z, np.log(field[self.date(t), :, regime]))
        return a * np.exp(spline(np.minimum(np.log(a), self._z[-1])))


def fewest_steps(model: um.Model, horizon: float) -> float:
    """With fewer, a step cannot follow the growth of g and v."""
    return float(4 * horizon * np.abs([model.drift, model.volatility**2 - model.drift]).max())


def _mesh(model: um.Model, horizon: float, cells: int) -> Floats:
    """Nodes in z: even across the thinnest layer at z = 0, and geometric beyond it."""
    drift, volatility = model.drift, model.volatility
    spreads = volatility * np.sqrt(horizon)
    top = DEVIATIONS * spreads.max() + horizon * max(0, (drift + volatility**2 / 2).max())
    # A strong drift makes a layer of width σ²/2|μ|, and a quick exit one of σ/√(2 rate).
    thinness = np.maximum(
        2 * np.abs(drift) / volatility**2, np.sqrt(-2 * model.generator.diagonal()) / volatility
    )
    scale = 1 / max(2 / spreads.min(), thinness.max() / 2)
    return scale * np.sinh(np.linspace(0, np.arcsinh(top / scale), cells + 1))


def _stencil(z: Floats, diffusion: Floats, velocity: Floats, growth: Floats | float) -> Floats:
    """Weights of the node below, the node and the node above, indexed [node][regime][weight].

    They are exact on 1, z and exp(−z): values that are flat in `a`, or proportional to it, are
    carried without error however long the horizon.
    """
    h = np.diff(z)[:, None]
    below, above = h[:-1], h[1:]
    bend_below, bend_above = np.expm1(below) - below, np.expm1(-above) + above
    determinant = above * bend_below + below * bend_above
    weights = np.zeros((z.size, diffusion.size, 3))
    lower, centre, upper = np.moveaxis(weights, 2, 0)
    lower[1:-1] = (diffusion * above - velocity * bend_above) / determinant
    upper[1:-1] = (diffusion * below + velocity * bend_below) / determinant
    lower[-1] = 2 * diffusion / h[-1] ** 2
    # The first row is exact on 1 − z and exp(−z), which meet the boundary condition.
    upper[0] = diffusion / (np.expm1(-h[0]) + h[0])
    centre[:] = growth - lower - upper
    centre[0] += upper[0] * h[0] - velocity
    return weights


@njit(cache=True, error_model="numpy")
def _march(
    g_stencil: Floats, v_stencil: Floats, rates: Generator, horizon: float, steps: int, dates: int
) -> tuple[Floats, Floats, Flags]:
    """Return g, v and the stopping set, indexed [date][node][regime]."""
    nodes, regimes = len(g_stencil), len(rates)
    shape = (nodes, regimes)
    g, g_before, v, v_before = np.ones(shape), np.ones(shape), np.ones(shape), np.ones(shape)
    source, offsets, links = np.empty(shape), np.empty(shape), np.empty((nodes, regimes, regimes))
    stops, never = np.zeros(shape, np.bool_), np.zeros(shape, np.bool_)
    stopped_before = stops.copy()
    kept_g, kept_v = np.empty((dates, *shape)), np.empty((dates, *shape))
    kept_stops = np.empty((dates, *shape), np.bool_)

    for step in range(1, steps + 1):
        # Each step solves (shift − L) f = source. The first is Euler's, as the history is flat.
        shift = steps**2 / horizon * (1.0 if step == 1 else 0.75 / step)
        _set_source(source, shift, g, g_before)
        g, g_before = g_before, g
        _eliminate(g_stencil, rates, shift, source, never, g, 0, links, offsets)
        _substitute(links, offsets, rates, g)

        _set_source(source, shift, v, v_before)
        v, v_before = v_before, v
        _extrapolate(stops, stopped_before)
        changed, rounds = 0, 0
        while changed < nodes:
            _eliminate(v_stencil, rates, shift, source, stops, g, changed, links, offsets)
            _substitute(links, offsets, rates, v)
            may_stop = rounds < ROUNDS_THAT_MAY_STOP
            changed = _improve(v_stencil, rates, shift, source, stops, g, v, may_stop)
            rounds += 1

        if step % (steps // dates) == 0:
            date = dates - step // (steps // dates)
            for i in range(nodes):
                for j in range(regimes):
                    kept_g[date, i, j], kept_v[date, i, j] = g[i, j], v[i, j]
                    kept_stops[date, i, j] = stops[i, j]
    return kept_g, kept_v, kept_stops


@njit(cache=True, error_model="numpy")
def _read(z: Floats, g: Floats, v: Floats, ratios: Floats) -> Floats:
    """Cubic interpolation, whose error is of higher order than one Richardson step leaves."""
    result = np.zeros((2, *ratios.shape, g.shape[2]))
    for date in range(len(ratios)):
        for k, a in enumerate(ratios[date]):
            x = min(np.log(a), z[-1])
            first = min(max(np.searchsorted(z, x) - 2, 0), len(z) - 4)
            for i in range(first, first + 4):
                weight = a
                for other in range(first, first + 4):
                    if other != i:
                        weight *= (x - z[other]) / (z[i] - z[other])
                for j in range(g.shape[2]):
                    result[0, date, k, j] += weight * g[date, i, j]
                    result[1, date, k, j] += weight * v[date, i, j]
    return result


@njit(cache=True)
def _set_source(source: Floats, shift: float, last: Floats, before: Floats) -> None:
    flat, newer, older = source.ravel(), last.ravel(), before.ravel()
    for k in range(flat.size):
        flat[k] = shift * (newer[k] + (newer[k] - older[k]) * (1 / 3))


@njit(cache=True)
def _extrapolate(stops: Flags, before: Flags) -> None:
    """Guess that a rising edge rises as far again: policy iteration moves it one node a round."""
    for j in range(stops.shape[1]):
        rise = 0
        for i in range(len(stops)):
            stop, stopped = stops[i, j], before[i, j]
            before[i, j] = stop
            if not stop:
                rise = rise + 1 if stopped else 0
            elif rise > 0:
                stops[i, j] = False
                rise -= 1


@njit(cache=True, error_model="numpy", fastmath={"contract"})
def _eliminate(
    stencil: Floats,
    rates: Generator,
    shift: float,
    source: Floats,
    stops: Flags,
    obstacle: Floats,
    start: int,
    links: Floats,
    offsets: Floats,
) -> None:
    """Reduce the rows from `start` on to f[i] = offsets[i] + links[i] f[i + 1]."""
    regimes = len(rates)
    block, right = np.empty((regimes, regimes)), np.empty(regimes)
    for i in range(start, len(stencil)):
        waiting = 0
        for j in range(regimes):
            waiting += not stops[i, j]
        if not waiting:
            for j in range(regimes):
                offsets[i, j] = obstacle[i, j]
                for k in range(regimes):
                    links[i, j, k] = 0.0
            continue

        for j in range(regimes):
            if stops[i, j]:
                for k in range(regimes):
                    block[j, k] = j == k
                right[j] = obstacle[i, j]
                continue
            lower = stencil[i, j, 0]
            for k in range(regimes):
                block[j, k] = -rates[j][k] - (lower * links[i - 1, j, k] if i else 0.0)
            block[j, j] += shift - stencil[i, j, 1]
            right[j] = source[i, j] + (lower * offsets[i - 1, j] if i else 0.0)

        # Gauss–Jordan inversion in place. The diagonal dominates, so it needs no pivoting.
        for p in range(regimes):
            reciprocal = 1 / block[p, p]
            block[p, p] = 1.0
            for k in range(regimes):
                block[p, k] *= reciprocal
            for j in range(regimes):
                if j != p:
                    factor = block[j, p]
                    block[j, p] = 0.0
                    for k in range(regimes):
                        block[j, k] -= factor * block[p, k]

        for j in range(regimes):
            total = 0.0
            for k in range(regimes):
                total += block[j, k] * right[k]
                links[i, j, k] = 0.0 if stops[i, k] else block[j, k] * stencil[i, k, 2]
            offsets[i, j] = total


@njit(cache=True, fastmath={"contract"})
def _substitute(links: Floats, offsets: Floats, rates: Generator, f: Floats) -> None:
    last = len(f) - 1
    for i in range(last, -1, -1):
        for j in range(len(rates)):
            total = offsets[i, j]
            if i < last:
                for k in range(len(rates)):
                    total += links[i, j, k] * f[i + 1, k]
            f[i, j] = total


@njit(cache=True, fastmath={"contract"})
def _improve(
    stencil: Floats,
    rates: Generator,
    shift: float,
    source: Floats,
    stops: Flags,
    g: Floats,
    v: Floats,
    may_stop: bool,
) -> int:
    """Take the better action at each node. Return the first that changed, or their number."""
    nodes = len(v)
    changed = nodes
    for i in range(nodes):
        below, above = max(i - 1, 0), min(i + 1, nodes - 1)
        for j in range(len(rates)):
            if stops[i, j]:
                excess = source[i, j] + (stencil[i, j, 1] - shift) * v[i, j]
                excess += stencil[i, j, 0] * v[below, j] + stencil[i, j, 2] * v[above, j]
                for k in range(len(rates)):
                    excess += rates[j][k] * v[i, k]
                flips = excess < 0
            else:
                flips = may_stop and v[i, j] > g[i, j] * (1 + TIE)
            if flips:
                stops[i, j] = not stops[i, j]
                changed = min(changed, i)
    return changed
