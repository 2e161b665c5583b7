"""Simulation returns the value of each kind of loss, which it reaches by no shared method."""

import math

import numpy as np
import pytest
from scipy import stats

import ultimax as um
from cases import CONSTANT, MIXED

MISS = um.Loss.miss(0.1)
LOSSES = {
    "smooth": um.Loss(lambda a: np.log(a) ** 2),
    "negative": um.Loss(lambda a: -1 / a),
    "kink": um.Loss(lambda a: np.maximum(a - 1.2, 0), breaks=[1.2]),
    "jump": MISS,
    "slope and jump": um.Loss(lambda a: np.log(a) + (a > 1.15), breaks=[1.15]),
}
MODELS = [
    um.Model(0.02, 0.3),
    MIXED,
    um.Model([0.25, 0, -0.3], [0.2, 0.3, 0.4], [[-2, 1, 1], [2, -3, 1], [1, 2, -3]]),
]


def assert_agrees(estimate, expected):
    assert abs(estimate.mean - expected) < 4 * estimate.standard_error


@pytest.fixture(scope="module")
def near():
    return um.solve(MIXED, 0.5, loss=MISS, tol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", LOSSES)
@pytest.mark.parametrize(("regimes", "side"), [(1, "sell"), (2, "sell"), (2, "buy"), (3, "sell")])
def test_simulation_returns_each_value(name, regimes, side):
    solution = um.solve(MODELS[regimes - 1], 0.5, loss=LOSSES[name], side=side, tol=1e-4)
    for a, regime in (1, 0), (1.18, regimes - 1):
        assert_agrees(um.simulate(solution, a, regime, 60_000), solution.value(0, a, regime))
    assert_agrees(
        um.simulate(solution, 1.05, 0, rule="now", paths=60_000), solution.stop_value(0, 1.05, 0)
    )


def test_the_best_chance_of_the_papers_model(near):
    assert_agrees(um.simulate(near, 1, 0, 100_000), 0.637545603)
    assert_agrees(um.simulate(near, 1, 1, 100_000, versus="now"), 0.558533893 - 0.578499279)


def test_the_paths_make_up_the_mean_loss(near):
    paths = um.simulate(near, 1.03, 1, 20_000, per_path=True)
    assert MISS(1 + paths.shortfalls).mean() == pytest.approx(paths.mean, rel=1e-12)
    assert np.mean(np.abs(paths.shortfalls - 0.1) < 1e-14) > 0.1


@pytest.mark.parametrize("rule", [1.1, lambda t, j: [(1.1, 1.1)], lambda t, j: [(1.1, 1.2)]])
def test_a_sale_at_the_jump_does_not_overshoot_it(rule):
    solution = um.solve_volterra(um.Model(0.125, 0.5), 1)
    paths = um.simulate(solution, paths=40_000, rule=rule, loss=MISS, per_path=True)
    # With no log drift, the reflection principle gives the chance that the peak then stands.
    stands = 2 * stats.norm.cdf(math.log(1.1), 0, 0.5 * np.sqrt(1 - paths.sale_times)) - 1
    assert_agrees(paths, 1 - stands.mean())


def test_the_objective_can_be_replaced(near):
    def run(solution, **objective):
        return um.simulate(solution, 1.2, 0, 2000, rule="hold", **objective).mean

    paper = um.solve(MIXED, 0.5, tol=1e-3, power=2)
    assert run(near, power=2) == run(paper)
    assert run(paper, loss=MISS) == run(near)
    assert run(near, loss=lambda a: a**2) == pytest.approx(run(paper) ** 2, rel=1e-9)


def test_a_huge_loss_does_not_overflow():
    solution = um.solve_volterra(CONSTANT, 1)
    estimate = um.simulate(solution, 1e200, paths=20_000, rule="hold", loss=lambda a: a)
    assert_agrees(estimate, 1e200 * math.exp(0.5**2 - 0.2))
    assert estimate.standard_error < 0.01 * estimate.mean


def test_only_a_loss_with_a_heavy_tail_draws_a_warning():
    solution = um.solve_volterra(um.Model(0.4, 1), 16, 16)
    with pytest.warns(um.AccuracyWarning, match="too few for this loss"):
        um.simulate(solution, paths=1000, rule="now", loss=lambda a: a)
    for loss in MISS, LOSSES["smooth"]:
        assert um.simulate(solution, paths=1000, rule="now", loss=loss).mean > 0.9


def test_bad_input_is_named(near):
    with pytest.raises(ValueError, match="power or loss, not both"):
        um.simulate(near, regime=0, power=2, loss=MISS)
    with pytest.raises(TypeError, match="loss must be a function"):
        um.simulate(near, regime=0, loss=0.1)
    with pytest.raises(ValueError, match="loss needs a solution from solve"):
        um.simulate(um.solve_hidden(CONSTANT, 1, 3), loss=MISS)
