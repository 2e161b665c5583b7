"""Closes at which nothing can be sold, against a tree of all paths and a simulation in NumPy."""

import itertools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import ultimax as um

ONE = um.Model(0.05, 0.3)
TWO = um.Model([0.5, -0.3], [0.2, 0.35], [[-3, 3], [5, -5]])
THREE = um.Model([0.3, 0, -0.3], [0.2, 0.25, 0.35], [[-3, 2, 1], [2, -4, 2], [1, 4, -5]])


def solve(model, horizon, steps, parts, **options):
    """With no parts, the problem is that of the ratio."""
    if parts:
        return um.solve_ladder(model, horizon, steps, parts, **options)
    return um.solve_hidden(model, horizon, steps, **options)


def law_of_a_bar(model, bar, parts):
    drift = 0 * model.drift if parts else model.drift - model.volatility**2 / 2
    return drift * bar, model.volatility * math.sqrt(bar), expm(model.generator * bar)


def loss(gap, parts):
    return gap**2 if parts else np.exp(gap)


def tree(model, horizon, steps, parts, shut, a, start, side="sell", nodes=65):
    """The best of all rules, and selling at the first chance, on a lattice of returns.

    Every path is kept and every way to sell is tried, with the loss taken only at the end.
    """
    mean, deviation, transition = law_of_a_bar(model, horizon / steps, parts)
    x = np.linspace(-5.5, 5.5, nodes) * deviation.max()
    chances = np.exp(-0.5 * ((x[:, None] - mean) / deviation) ** 2)
    chances /= chances.sum(axis=0)
    x = x if side == "sell" else -x
    prices, peak, joint, weights = [np.array(-math.log(a))], np.array(0.0), np.array(start), []
    for _ in range(steps):
        joint = (joint @ transition)[..., None, :] * chances
        weights.append(joint.sum(-1) / joint.sum((-1, -2))[..., None])
        prices.append(prices[-1][..., None] + x)
        peak = np.maximum(peak[..., None], prices[-1])
    count, last = parts or 1, max(set(range(steps + 1)) - set(shut))

    def value(date, held, total, at_once):
        sales = [held] if date == last or at_once else range(held + 1)
        values = []
        for sale in [0] if date in shut else sales:
            gone = total + sale * prices[date]
            if date == steps:
                return loss(peak - gone / count, parts)
            later = value(date + 1, held - sale, gone[..., None], at_once)
            values.append((weights[date] * later).sum(-1))
        return np.min(values, axis=0)

    return np.array([value(0, count, 0.0, at_once) for at_once in (False, True)])


def follow(solution, shut, start, paths, seed=0):
    """Each path's loss. A sale that falls due at a shut close is made at the next open one."""
    parts, steps = getattr(solution, "parts", 0), solution.steps
    mean, deviation, transition = law_of_a_bar(solution.model, solution.horizon / steps, parts)
    random, last = np.random.default_rng(seed), max(set(range(steps + 1)) - set(shut))
    p, regime = np.tile(start, (paths, 1)), random.choice(len(start), paths, p=start)
    price, peak, total = np.zeros((3, paths))
    held, wanted = np.ones((2, paths))
    for date, t in enumerate(solution.times):
        state = t, np.exp(peak - price), p
        keep = solution.holding(*state) if parts else 1 - solution.should_stop(*state)
        wanted = np.minimum(wanted, keep * (date < last))
        if date not in shut:
            total, held = total + (held - wanted) * price, wanted
        if date == steps:
            return loss(peak - total, parts)
        regime = (random.random((paths, 1)) > transition.cumsum(1)[regime, :-1]).sum(1)
        x = random.normal(mean[regime], deviation[regime])
        p = (p @ transition) * np.exp(-0.5 * ((x[:, None] - mean) / deviation) ** 2) / deviation
        p /= p.sum(1, keepdims=True)
        price = price + x
        peak = np.maximum(peak, price)


def standard_error(sample):
    return sample.std() / math.sqrt(len(sample))


EVERY_PATTERN = [shut for n in (1, 2, 3) for shut in itertools.combinations(range(4), n)]


@pytest.mark.parametrize(
    ("model", "start", "parts", "side", "a", "patterns"),
    [
        (ONE, [1.0], 0, "sell", 1, EVERY_PATTERN),
        (TWO, [0.6, 0.4], 0, "sell", 1.1, EVERY_PATTERN),
        (TWO, [0.3, 0.7], 0, "buy", 1.05, [(1, 2), (0, 3)]),
        (TWO, [0.6, 0.4], 2, "sell", 1.1, EVERY_PATTERN),
        (ONE, [1.0], 4, "buy", 1.05, [(1, 2), (0, 1), (1, 3)]),
        (THREE, [0.5, 0.2, 0.3], 2, "sell", 1.1, [(0, 2)]),
    ],
)
def test_values_are_those_of_a_tree_of_all_paths(model, start, parts, side, a, patterns):
    for shut in patterns:
        solution = solve(model, 0.25, 3, parts, shut=shut, side=side)
        found = solution.value(0, a, start), solution.stop_value(0, a, start)
        expected = tree(model, 0.25, 3, parts, shut, a, start, side)
        # The lattice's own error, from the kink at the peak.
        assert found == pytest.approx(expected, abs=5e-5 if parts else 3e-4), shut


@pytest.mark.parametrize("parts", [0, 4])
def test_the_rule_achieves_its_value(parts):
    shut, start = (0, 1, *range(6, 13), 19, 20), [0.6, 0.4]
    solution = solve(TWO, 0.25, 20, parts, shut=shut)
    losses = follow(solution, shut, start, 30_000)
    assert abs(losses.mean() - solution.value(0, 1, start)) < 3.5 * standard_error(losses)
    for rule, value in ("optimal", solution.value), ("now", solution.stop_value):
        found = um.simulate(solution, probabilities=start, rule=rule, paths=10**5)
        assert abs(found.mean - value(0, 1, start)) < 3.5 * found.standard_error


@pytest.mark.parametrize("parts", [pytest.param(0, marks=pytest.mark.slow), 4])
def test_it_beats_the_ordinary_rule_postponed(parts):
    shut = range(3, 8)
    exact, postponed = (
        follow(solve(ONE, 1, 8, parts, shut=known), shut, [1.0], 10**5 if parts else 5 * 10**5)
        for known in (shut, ())
    )
    gain = postponed - exact
    assert gain.mean() > 4 * standard_error(gain)


@pytest.mark.parametrize(
    ("rule", "date"), [("now", 2), ("hold", 6), ("optimal", None), (1.02, None)]
)
def test_no_simulated_rule_sells_at_a_shut_close(rule, date):
    ladder = um.solve_ladder(ONE, 1, 8, shut=[0, 1, 4, 7, 8])
    times = um.simulate(ladder, paths=2000, rule=rule, per_path=True).sale_times
    assert set((8 * times).flat) == ({date} if date else {2, 3, 5, 6})
    with pytest.raises(ValueError, match="after the last open close, number 6"):
        um.simulate(ladder, t=0.8)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sets(st.integers(0, 10), max_size=10), st.sampled_from([0, 3]), st.floats(1, 1.5))
def test_shutting_closes_never_helps(shut, parts, a):
    free, bound = (solve(ONE, 0.5, 10, parts, shut=closes) for closes in ((), shut))
    last = max(set(range(11)) - shut)
    t = bound.times[: last + 1]
    assert np.all(free.value(t, a) <= bound.value(t, a) + 1e-6)
    assert np.all(bound.value(t, a) <= bound.stop_value(t, a))
    assert np.all(bound.boundary(bound.times[sorted(shut)]) == math.inf)
    assert np.all(bound.boundary(t[-1]) == 1)
    assert np.isnan(bound.value(bound.times[last + 1 :], a)).all()


@pytest.mark.parametrize("parts", [0, 2])
def test_results_keep_and_tell_the_shut_closes(parts):
    solution = solve(ONE, 0.25, 10, parts, shut=np.array([10, 4, 0, 3, 4, 5]), tol=1e-3)
    copy = pickle.loads(pickle.dumps(solution))
    assert copy.shut == (0, 3, 4, 5, 10)
    assert copy.value(0, 1) == solution.value(0, 1)
    assert copy.to_dict()["shut"] == [0, 3, 4, 5, 10]
    assert "(5 shut)" in repr(copy)
    text = " ".join(copy.summary().split())
    assert "5 closes (0, 3 to 5, 10). What is left at close 9," in text
    assert "selling at the first open close" in text


@pytest.mark.parametrize(("model", "parts"), [(ONE, 0), (TWO, 0), (ONE, 2)])
@pytest.mark.parametrize("shut", [(2, 3, 6), (1, 2, 3, 4, 5, 6)])
def test_pictures_mark_the_shut_closes(model, parts, shut):
    plt = pytest.importorskip("matplotlib.pyplot")
    figure = solve(model, 0.25, 6, parts, shut=shut).plot()
    hatched = [patch for patch in figure.axes[0].patches if patch.get_hatch()]
    plt.close(figure)
    assert len(hatched) == (2 if len(shut) == 3 else 1)


@pytest.mark.parametrize(
    ("shut", "message"),
    [
        (range(5), "no chance to trade"),
        ([5], "numbered from 0 to steps, 4"),
        ([-1], "at least 0"),
        ([0.1], "whole number"),
        (3, "numbers of closes"),
        ([(1, 2)], "numbers of closes"),
        (np.arange(5) > 2, "numbers of closes"),
        ([False, True], "numbers of closes"),
    ],
)
def test_bad_closes_are_refused(shut, message):
    with pytest.raises((TypeError, ValueError), match=message):
        um.solve_hidden(ONE, 1, 4, shut=shut)
