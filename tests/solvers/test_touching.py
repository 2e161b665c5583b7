"""Rules that sell on touching a point or a band, against the laws of Brownian first passage."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import ultimax as um
from cases import CONSTANT, MIXED

PATHS = 40_000
NU, SIGMA = 0.075, 0.5
RISING = um.solve(CONSTANT, 1, tol=1e-3)
# So long that almost every path sells early, and that one step spans a narrow gap.
DRIFTLESS = um.solve(um.Model(SIGMA**2 / 2, SIGMA), 4, tol=1e-3)


def paths_of(solution, a, *intervals, **options):
    return um.simulate(
        solution, a, paths=PATHS, rule=lambda t, j: intervals, per_path=True, **options
    )


def assert_mean(sample, expected):
    assert abs(np.mean(sample) - expected) < 4 * stats.sem(sample)


def passage_density(t, rise):
    return abs(rise) / t * stats.norm.pdf(rise, NU * t, SIGMA * math.sqrt(t))


def rises_by(rise, t):
    """The chance of that within t, by the reflection principle."""
    spread = SIGMA * math.sqrt(t)
    mirrored = math.exp(2 * NU * rise / SIGMA**2) * stats.norm.sf(rise, -NU * t, spread)
    return stats.norm.sf(rise, NU * t, spread) + mirrored


@pytest.mark.parametrize("band", [(1, 1), (1.1, 1.1), (1.1, 1.1001), (1, 1.1)])
def test_a_rising_price_is_sold_where_it_first_touches(band):
    paths, rise = paths_of(RISING, 1.3, band), math.log(1.3 / band[1])
    for t in (0.05, 0.3, 1):
        assert_mean(paths.sale_times < t, rises_by(rise, t))
    sold = paths.shortfalls[paths.sale_times < 1]
    assert sold.min() > band[1] - 1 - 1e-14

    def kept(t, ratio):  # The sale is at t, and the peak stays within this ratio of it.
        return passage_density(t, rise) * (1 - rises_by(math.log(ratio), 1 - t))

    for ratio in (1.1001, 1.4):
        within = (paths.sale_times < 1) & (1 + paths.shortfalls < ratio + 1e-14)
        assert_mean(within, integrate.quad(kept, 0, 1, args=(ratio,))[0])


@pytest.mark.parametrize("start", [0, 0.5])
@pytest.mark.parametrize("z", [1e-6, 0.01, 0.2])
def test_a_falling_price_is_sold_where_it_first_touches(z, start):
    # With no log drift, z is a reflected Brownian motion.
    paths = paths_of(DRIFTLESS, math.exp(start * z), (math.exp(z), math.exp(z)))
    assert_mean(paths.sale_times, (1 - start**2) * (z / SIGMA) ** 2)
    assert np.log1p(paths.shortfalls).min() > z - 1e-14
    # The later peak passes the old one as any Brownian motion would.
    unbeaten = 2 * stats.norm.cdf(z, 0, SIGMA * np.sqrt(4 - paths.sale_times)) - 1
    hits = np.sum(np.log1p(paths.shortfalls) < z + 1e-14)
    assert abs(hits - unbeaten.sum()) < 4 * math.sqrt(unbeaten.sum()) + 1


@pytest.mark.parametrize("width", [0.003, 0.3])
def test_a_price_between_two_points_is_sold_at_the_first(width):
    low, high = 1.1, 1.1 * math.exp(width)
    paths = paths_of(DRIFTLESS, 1.1 * math.exp(width / 3), (low, low), (high, high))
    assert_mean(paths.sale_times, 2 / 9 * (width / SIGMA) ** 2)


def test_the_time_of_a_touch_within_one_step_has_its_law():
    paths = paths_of(DRIFTLESS, math.exp(0.01), (1, 1))
    early = paths.sale_times[paths.sale_times < 4]
    law = stats.levy(scale=(0.01 / SIGMA) ** 2)
    assert stats.kstest(law.cdf(early) / law.cdf(4), "uniform").pvalue > 0.001


def test_a_point_counts_only_while_it_is_in_force():
    def early(t, regime):
        return [(1, 1)] if t < 0.25 else []

    times = um.simulate(RISING, 1.2, paths=PATHS, rule=early, per_path=True).sale_times
    assert 0.249 < times[times < 1].max() <= 0.25
    assert_mean(times < 1, rises_by(math.log(1.2), 0.25))


def test_two_rules_are_watched_on_the_same_path():
    solution = um.solve(MIXED, 0.5, tol=1e-3)

    def run(**rules):
        return um.simulate(solution, 1.2, 0, PATHS, **rules)

    def first(t, regime):
        return [(1.1, 1.1)] * regime

    def second(t, regime):
        return [(1.099, 1.099), (1.4, 1.41)]

    assert run(rule=first, versus=first).mean == 0
    for other in (second, "hold"):
        runs = run(rule=first, versus=other), run(rule=first, seed=1), run(rule=other, seed=2)
        error = math.hypot(*(estimate.standard_error for estimate in runs))
        assert abs(runs[0].mean - runs[1].mean + runs[2].mean) < 4 * error


@pytest.mark.parametrize("name", ["rule", "versus"])
def test_a_point_on_dates_draws_a_warning(name):
    rules = {"rule": "hold", "versus": "hold", name: lambda t, j: [(1, 1)]}
    for solution, steps in (RISING, 10), (um.solve(CONSTANT, 1, steps=10), None):
        with pytest.warns(um.AccuracyWarning, match=f"{name} stops at a single .* leave steps"):
            assert um.simulate(solution, 1.2, paths=100, steps=steps, **rules).mean == 0


def test_a_band_on_dates_sells_only_on_them():
    times = paths_of(RISING, 1.3, (1.1, 1.2), steps=4).sale_times
    assert set(times) == {0.25, 0.5, 0.75, 1}
