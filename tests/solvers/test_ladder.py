"""Selling in parts: against a lattice, the limit's constants, and simulation."""

import math
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.stats import norm

import ultimax as um
from cases import CONSTANT, MIXED, VALUES, generator_of, models

THREE = um.Model([0.3, 0, -0.6], [0.1, 0.2, 0.4], generator_of([[0, 4, 1], [3, 0, 3], [0, 3, 0]]))


@pytest.mark.parametrize("parts", [1, 2, 4])
@pytest.mark.parametrize("name", VALUES["ladder"])
def test_reference_values(name, parts):
    case = VALUES["ladder"][name]
    model = um.Model(np.zeros(len(case["volatility"])), case["volatility"], case["generator"])
    ladder = um.solve_ladder(model, case["horizon"], case["steps"], parts)
    state = 0, 1, case["probabilities"]
    assert ladder.value(*state) == pytest.approx(case["value"][str(parts)], rel=2e-5)
    assert ladder.stop_value(*state) == pytest.approx(case["stop_value"], rel=2e-5)


def limit_constant(q):
    def integral(c):
        return quad(lambda u: (2 * norm.sf(u) - q) * (1 + u * u) * math.exp(u * u / 2), 0, c)[0]

    return brentq(integral, 0.1, 4)


@pytest.mark.parametrize(("parts", "value"), [(1, 0.738483), (2, 0.679780), (4, 0.663993)])
@pytest.mark.slow
def test_one_regime_tends_to_the_constants(parts, value):
    def figures(steps):
        ladder = um.solve_ladder(um.Model(0, 0.3), 1, steps, parts)
        return np.append(np.log(ladder.boundary(0)) / 0.3, ladder.value(0, 1) / 0.09)

    # Watching only closes is an error in powers of the root of the bar.
    limit = (figures(250) - 6 * figures(1000) + 8 * figures(4000)) / 3
    constants = [limit_constant((i + 0.5) / parts) for i in reversed(range(parts))]
    assert limit[:-1] == pytest.approx(constants, abs=2e-3)
    assert limit[-1] == pytest.approx(value, rel=1e-4)


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("model", [CONSTANT, MIXED, THREE], ids=["one", "two", "three"])
def test_simulation_returns_the_value(model, side):
    ladder = um.solve_ladder(model, 0.5, 12, 3, side=side, tol=2e-3)
    p = np.full(model.regimes, 1 / model.regimes)
    for rule, method in ("optimal", ladder.value), ("now", ladder.stop_value):
        estimate = um.simulate(ladder, 1.05, probabilities=p, paths=200_000, rule=rule, t=0.1)
        assert abs(estimate.mean - method(0.1, 1.05, p)) < 4 * estimate.standard_error


@pytest.mark.parametrize("model", [CONSTANT, MIXED, THREE], ids=["one", "two", "three"])
@pytest.mark.slow
def test_no_shifted_ladder_is_better(model):
    steps, paths, rng = 10, 30_000, np.random.default_rng(2)
    ladder = um.solve_ladder(model, 0.5, steps, 3, tol=2e-3)
    matrix, deviation = expm(model.generator * 0.05), model.volatility * 0.05**0.5
    # The factor in each part's stop, in logs.
    shifts = np.array(
        [[1, 1, 1], [0.5] * 3, [1.8] * 3, [0.9] * 3, [1.1] * 3, [1, 0.3, 1], [1, 1, 2.5]]
    )
    regime, p = np.zeros(paths, int), np.tile(np.eye(model.regimes)[0], (paths, 1))
    x, peak, sales = np.zeros(paths), np.zeros(paths), np.full((len(shifts), paths, 3), np.nan)
    for t in ladder.times:
        due = (peak - x)[:, None] >= shifts[:, None] * np.log(ladder.boundary(t, p))
        sales = np.where(np.isnan(sales) & due, x[:, None], sales)
        if t < ladder.horizon:
            regime = (rng.random((paths, 1)) > matrix.cumsum(axis=1)[regime, :-1]).sum(axis=1)
            move = rng.normal(0, deviation[regime])
            p = p @ matrix * norm.pdf(move[:, None], 0, deviation)
            p /= p.sum(axis=1, keepdims=True)
            x = x + move
            peak = np.maximum(peak, x)
    best, *others = (peak - sales.mean(axis=2)) ** 2
    promised = ladder.value(0, 1, np.eye(model.regimes)[0])
    assert abs(best.mean() - promised) < 4 * best.std() / paths**0.5
    gaps = np.array(others) - best
    scores = gaps.mean(axis=1) / (gaps.std(axis=1) / paths**0.5 + 1e-300)
    assert scores.min() > -2
    assert scores[:2].min() > 3


@settings(max_examples=12)
@given(models(most_regimes=2), st.integers(1, 20), st.integers(1, 12))
def test_a_ladder_is_ordered(model, parts, steps):
    ladder = um.solve_ladder(model, 0.3, steps, parts)
    p, a = np.full(model.regimes, 1 / model.regimes), np.geomspace(1, 4, 50)
    stops = ladder.boundary(ladder.times, p)
    assert stops.shape == (steps + 1, parts)
    assert (np.diff(stops, axis=1) >= 0).all()
    assert (stops[-1] == 1).all()
    assert ladder.holding(0, a, p) == pytest.approx((a[:, None] < stops[0]).mean(axis=1))
    # Three parts can do whatever one can.
    one, three = (um.solve_ladder(model, 0.3, steps, k).value(0, a, p) for k in (1, 3))
    assert (three <= one * (1 + 1e-6)).all()


def test_the_drifts_play_no_part_and_the_summary_says_so():
    ladder = um.solve_ladder(MIXED, 0.5, 10)
    other = um.solve_ladder(um.Model([9, -200], MIXED.volatility, MIXED.generator), 0.5, 10)
    assert ladder.value(0, 1.1, [0.2, 0.8]) == other.value(0, 1.1, [0.2, 0.8])
    assert "log drift is taken as zero" in " ".join(ladder.summary().split())
    assert f"{100 - 100 / ladder.boundary(0, [1, 0])[3]:.3g}%" in ladder.summary()


def test_pickles_and_threads_change_nothing():
    ladder = um.solve_ladder(MIXED, 0.5, 30, 5, side="buy", tol=1e-3, threads=2)
    alone = um.solve_ladder(MIXED, 0.5, 30, 5, side="buy", tol=1e-3, threads=1)
    assert pickle.loads(pickle.dumps(ladder)).to_dict() == ladder.to_dict() == alone.to_dict()


def test_the_picture_has_a_line_for_each_part_and_regime():
    ladder = um.solve_ladder(MIXED, 0.5, 10, 3)
    figure = ladder.plot()
    drawn = [[line.get_ydata()[0] for line in ax.lines] for ax in figure.axes]
    plt.close(figure)
    assert drawn == ladder.boundary(0, np.eye(2)).tolist()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parts": 0}, "parts must be at least 1"),
        ({"parts": 21}, "parts must be from 1 to 20"),
        ({"parts": 2.5}, "whole"),
        ({"side": "short"}, "side"),
        ({"tol": 2}, "tol"),
        ({"model": um.Model([0] * 4, [0.2] * 4, 1 - 4 * np.eye(4))}, "at most 3"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        um.solve_ladder(**{"model": MIXED, "horizon": 0.5} | change)
