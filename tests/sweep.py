"""Random models, and the error of a solution against a much finer one.

The tests run the first few models, and bench/accuracy.py runs them all.
"""

import warnings
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

import ultimax as um
from cases import generator_of

# The tightest come least often, because their finer solves take seconds.
TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-3, 1e-4, 1e-5, 1e-6, 1e-5, 1e-6, 1e-7, 1e-8)

# From a tol of 1e-6, a boundary is within HEIGHT in log a after a shift of at most SHIFT horizons,
# unless μ / σ² is within FLAT of 1.
HEIGHT, SHIFT, FLAT = 2e-4, 1e-3, 1e-2


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def random_power(index):
    """The power with this number. Two in three are negative, since those are a new problem."""
    rng = np.random.default_rng([2009, index])
    size = rng.choice([log_uniform(rng, 0.1, 5), 1, 0.1, 5], p=[0.6, 0.2, 0.1, 0.1])
    return float(-size if size == 1 or rng.random() < 0.6 else size)


def critical_shares(power):
    """The two μ / σ² at which waiting neither gains nor loses: at the peak, and far below it."""
    return (1 - power) / 2, (1 + power) / 2


def random_problem(index, power=1, most_regimes=8):
    """The model, horizon and tol with this number."""
    rng = np.random.default_rng([2017, index])
    regimes = rng.choice(np.arange(1, 9), p=[0.12, 0.3, 0.2, 0.12, 0.08, 0.06, 0.05, 0.07])
    regimes = 1 + (regimes - 1) % most_regimes
    volatility = log_uniform(rng, 0.05, 1.2, regimes)
    if regimes > 1 and rng.random() < 0.15:
        volatility[:2] = 0.05, 1.2
    size = max(abs(power), 1)
    longest = min(30 / size, (3 / size / volatility.max()) ** 2)
    horizon = rng.choice(
        [log_uniform(rng, 1 / 252, longest), rng.uniform(0.1, longest), 1 / 252, longest],
        p=[0.6, 0.3, 0.03, 0.07],
    )
    near = log_uniform(rng, 1e-9, 1e-1, regimes) * rng.choice([-1, 1], regimes)
    shares = [0 * near, near, 1 + 0 * near, 1 + near, rng.random(regimes)]
    drifts = [(critical_shares(power)[0] + power * share) * volatility**2 for share in shares]
    drifts.append(rng.uniform(-0.4, 0.4, regimes))
    drift = np.choose(rng.choice(6, regimes, p=[0.07, 0.1, 0.07, 0.1, 0.26, 0.4]), drifts)
    fastest = rng.choice([3, 30, 1000], p=[0.4, 0.3, 0.3])
    rates = log_uniform(rng, fastest / 100, fastest, (regimes, regimes))
    rates *= rng.random((regimes, regimes)) > 0.2
    return (
        um.Model(drift, volatility, generator_of(rates)),
        horizon,
        TOLERANCES[index % len(TOLERANCES)],
    )


def probe_points(finer, rng, more_times_left=()):
    """(t, a, regime): all over, and crowded near the deadline, a = 1 and every edge."""
    horizon, model, loss = finer.horizon, finer.model, getattr(finer, "loss", None)
    left = horizon * np.r_[1, rng.random(9), rng.random(4) ** 2, log_uniform(rng, 1e-12, 1e-2, 5)]
    for t in horizon - np.r_[left, more_times_left]:
        spread = model.volatility.max() * np.sqrt(horizon - t)
        reach = 5 * spread + max(model.drift.max(), 0) * (horizon - t)
        z = [
            [0, 30 if loss else 300],
            reach * rng.random(60) ** 2,
            spread * log_uniform(rng, 1e-4, 1, 20),
        ]
        z.append(2 * reach * rng.random(40))
        for point in np.log(loss.breaks) if loss else ():
            z.append(point + spread * log_uniform(rng, 1e-4, 3, 30) * np.resize([-1, 1], 30))
        for regime in range(model.regimes):
            edges = np.log(np.ravel(finer.stop_intervals(t, regime)))
            for edge in edges[(edges > 0) & (edges < (30 if loss else np.inf))]:
                z.append(edge + spread * log_uniform(rng, 1e-4, 0.3, 24) * np.resize([-1, 1], 24))
        yield t, np.exp(np.abs(np.concatenate(z))), np.arange(model.regimes)[:, None]


def changes_of_shape(finer):
    """The times left at which some stopping set changes its shape, each to about 1e-4 of itself."""

    def shape(left):
        sets = (finer.stop_intervals(finer.horizon - left, j) for j in range(finer.model.regimes))
        return [[(low == 1, high == np.inf) for low, high in parts] for parts in sets]

    lefts = finer.horizon * np.geomspace(1e-4, 1, 25)
    for (low, before), (high, after) in pairwise((left, shape(left)) for left in lefts):
        if before != after:
            for _ in range(12):
                middle = (low + high) / 2
                low, high = (middle, high) if shape(middle) == before else (low, middle)
            yield high


def probe_everywhere(finer, rng):
    """Flat arrays of t and a: those of `probe_points`, and as many around each change of shape."""
    shares = 1 + np.array([-0.02, -0.004, 0.001, 0.004, 0.015, 0.04, 0.1])
    events = rng.permutation(list(changes_of_shape(finer)))[:4]
    lefts = np.r_[np.outer(events, shares).ravel(), finer.horizon * rng.random(10) ** 2]
    points = list(probe_points(finer, rng, lefts[lefts < finer.horizon]))
    t = np.concatenate([np.full(len(a), t) for t, a, _ in points])
    return t, np.concatenate([a for _, a, _ in points])


def largest_error(solution, finer, seed=0):
    return max(
        np.abs(getattr(solution, method)(*point) / getattr(finer, method)(*point) - 1).max()
        for point in probe_points(finer, np.random.default_rng(seed))
        for method in ("stop_value", "value")
    )


def lowest_stop(solution, times):
    return solution.boundary(times[..., None], np.arange(solution.model.regimes))


def end_of_stop_at_peak(solution, times):
    """The upper edge of the stopping set's part next to the peak, or 1 if there is none."""

    def edge(t, regime):
        parts = solution.stop_intervals(t, regime)
        return parts[0][1] if parts and parts[0][0] == 1 else 1.0

    return np.vectorize(edge)(times[..., None], np.arange(solution.model.regimes))


def edge_of(solution):
    """The edge that is promised. With a negative power, the seller stops below it."""
    return lowest_stop if solution.power > 0 else end_of_stop_at_peak


def boundary_limits(finer, dates=60):
    """Times, and the least and most log boundary at each that the promise allows, by regime."""
    times = finer.horizon * (np.arange(dates) / dates) ** 0.9
    shifted = times + SHIFT * finer.horizon * np.array([[-1], [0], [1]])
    logs = np.log(edge_of(finer)(finer, shifted.clip(0)))
    return times, logs.min(axis=0), logs.max(axis=0)


def boundary_errors(solution, times, least, most):
    """For each regime, the largest distance from those limits, over the height that is promised."""
    logs = np.log(edge_of(solution)(solution, times))
    with np.errstate(invalid="ignore"):
        return (
            np.where((least <= logs) & (logs <= most), 0, np.fmax(least - logs, logs - most)).max(
                axis=0
            )
            / HEIGHT
        )


def boundary_error(solution, limits):
    """The largest of those, but for regimes in which waiting and selling are almost the same."""
    model = solution.model
    flat = np.abs(model.drift / model.volatility**2 - critical_shares(solution.power)[1]) < FLAT
    return float(np.where(flat, 0, boundary_errors(solution, *limits)).max())


@dataclass(frozen=True)
class Outcome:
    index: int
    tol: float
    error: float
    estimate: float
    warned: bool
    finer_estimate: float
    boundary_error: float = 0.0


def finer_tol(tol):
    return min(max(tol / 30, 1e-9), 1e-6)


def check_power(index):
    return check(index, random_power(index))


def check(index, power=1):
    model, horizon, tol = random_problem(index, power)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solution = um.solve(model, horizon, tol=tol, power=power)
        warned = bool(caught)
        finer = um.solve(model, horizon, tol=finer_tol(tol), power=power)
    error = largest_error(solution, finer, index)
    in_boundary = boundary_error(solution, boundary_limits(finer)) if tol <= 1e-6 else 0.0
    estimate = solution.error_estimate
    return Outcome(index, tol, error, estimate, warned, finer.error_estimate, in_boundary)
