"""Other powers of the objective, against stored values, closed forms and simulation."""

import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

import sweep
import ultimax as um
from cases import CONSTANT, DATA, MIXED, everywhere, model_of, models

CASES = json.loads((DATA / "powers.json").read_text())
THREE = um.Model([-0.3, 0.3, 0.1], [0.2, 0.15, 0.5], [[-6, 2, 4], [2, -2, 0], [1, 0, -1]])
powers = st.floats(0.1, 5) | st.floats(-5, -0.1)


def raised(model, power):
    """The model of Y^power."""
    sigma = power * model.volatility
    log_drift = power * (model.drift - model.volatility**2 / 2)
    return um.Model(log_drift + sigma**2 / 2, sigma, model.generator)


def mean_of_peak(log_drift, sigma, power):
    """The power mean of a year's peak over the first price, by the reflection principle."""

    def tail(z):
        mirrored = 2 * log_drift * z / sigma**2 + norm.logsf((z + log_drift) / sigma)
        return math.exp(power * z) * (norm.sf((z - log_drift) / sigma) + math.exp(mirrored))

    return (1 + power * quad(tail, 0, 8, epsabs=1e-12, epsrel=1e-12)[0]) ** (1 / power)


@pytest.mark.parametrize("name", CASES)
def test_the_stored_values_and_stopping_sets(name):
    case = CASES[name]
    solution = um.solve(model_of(case), case["horizon"], power=case["power"])
    assert solution.power == case["power"]
    for regime, intervals in enumerate(case["stop_intervals"]):
        for method in ("stop_value", "value"):
            ours = getattr(solution, method)(0, case["a"], regime)
            assert ours == pytest.approx(case[method][regime], abs=1e-6)
        edges = np.array(intervals, dtype=float).ravel()
        assert np.ravel(solution.stop_intervals(0, regime)) == pytest.approx(edges, rel=1e-3)


@pytest.mark.parametrize("power", [-1, -4, -0.1])
@pytest.mark.parametrize("share", [-0.3, 0.2, 0.49, 0.4999, 0.5, 0.5001, 0.8, 1.4])
def test_at_the_peak_sell_at_once_or_hold_by_the_sign_of_the_log_drift(share, power):
    # Published for a power of -1. Run backwards, the path turns holding into selling at once.
    sigma = 0.4
    solution = um.solve(um.Model(share * sigma**2, sigma), 1, power=power)
    log_drift = (share - 0.5) * sigma**2
    assert solution.should_stop([0, 0.5, 0.9], 1).tolist() == [share < 0.5] * 3
    now, best = (mean_of_peak(nu, sigma, power) for nu in (log_drift, -abs(log_drift)))
    assert solution.stop_value(0, 1) == pytest.approx(now, rel=1e-6)
    assert solution.value(0, 1) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("power", [-3, -1, 0.3, 2])
@pytest.mark.parametrize("model", [um.Model(0.06, 0.4), MIXED, THREE], ids=["1", "2", "3"])
def test_simulation_returns_each_value(model, power, side):
    solution = um.solve(model, 0.5, power=power, side=side, tol=1e-5)
    for rule, value in (("optimal", solution.value), ("now", solution.stop_value)):
        estimate = um.simulate(solution, 1.1, 0, 30_000, rule=rule)
        assert abs(estimate.mean - value(0, 1.1, 0)) < 4 * estimate.standard_error < 0.02


@pytest.mark.parametrize("power", [-3, 0.2, 3])
@pytest.mark.parametrize("versus", [None, "hold"])
def test_the_standard_error_is_the_scatter_between_seeds(power, versus):
    solution = um.solve(um.Model(0.02, 0.25), 1, power=power, tol=1e-3)
    options = {"rule": 1.3, "versus": versus, "steps": 4}
    runs = [um.simulate(solution, 1.2, 0, 1000, seed, **options) for seed in range(300)]
    scatter = np.std([run.mean for run in runs], ddof=1)
    assert np.mean([run.standard_error for run in runs]) == pytest.approx(scatter, rel=0.13)


@pytest.mark.parametrize("power", [-2, 3])
def test_versus_is_the_difference_of_two_power_means(power):
    solution = um.solve(MIXED, 0.5, power=power)
    gain = um.simulate(solution, 1.1, 0, 100_000, versus="now")
    exact = solution.value(0, 1.1, 0) - solution.stop_value(0, 1.1, 0)
    assert abs(gain.mean - exact) < 4 * gain.standard_error < abs(exact) / 3
    same = um.simulate(solution, 1.1, 0, 1000, versus="optimal")
    assert (same.mean, same.standard_error) == (0, 0)


def test_a_rule_can_be_judged_by_another_power():
    estimate = um.simulate(um.solve(CONSTANT, 1), 1.2, paths=1000, power=-2, per_path=True)
    assert estimate.mean == pytest.approx(np.mean((1 + estimate.shortfalls) ** -2) ** -0.5)


def test_only_a_tail_that_the_power_makes_heavy_is_warned_of():
    model = um.Model(0.1, 0.6)
    with pytest.warns(UserWarning, match="too few for power=5"):
        um.simulate(um.solve(model, 1, power=5, tol=1e-3), paths=1000)
    bounded = um.solve(model, 1, power=-5, tol=1e-3)
    um.simulate(bounded, paths=1000)
    with pytest.warns(UserWarning, match="too few for power=-5"):
        um.simulate(bounded, 1e3, paths=1000)


@pytest.mark.parametrize("power", [0.1, 0.7, 3])
@pytest.mark.parametrize("method", [{"tol": 1e-7}, {"steps": 60}], ids=str)
def test_a_positive_power_is_the_papers_problem_for_another_model(power, method):
    ours = um.solve(MIXED, 0.5, power=power, **method)
    theirs = um.solve(raised(MIXED, power), 0.5, **method)
    a = np.array([1, 1.02, 1.2, 1.6, 3, 50])
    for name in ("stop_value", "value", "continuation_value"):
        root = everywhere(theirs, name, ratios=a**power) ** (1 / power)
        assert everywhere(ours, name, ratios=a) == pytest.approx(root, rel=1e-6)
    for regime in (0, 1):
        edges = np.ravel(theirs.stop_intervals(0, regime)) ** (1 / power)
        assert np.ravel(ours.stop_intervals(0, regime)) == pytest.approx(edges, rel=2e-4)


def test_simulation_returns_the_recursions_value():
    solution = um.solve(CONSTANT, 1, steps=5, power=2)
    estimate = um.simulate(solution, 1.3, paths=200_000)
    assert abs(estimate.mean - solution.value(0, 1.3)) < 4 * estimate.standard_error


def test_extrapolation_reaches_the_stored_values():
    case = CASES["cautious"]
    result = pickle.loads(pickle.dumps(um.extrapolate(model_of(case), case["horizon"], power=3)))
    assert result.stop_value(case["a"], 0) == pytest.approx(case["stop_value"][0], rel=2e-6)
    assert result.value(1.1, 0) == pytest.approx(case["value"][0][1], rel=2e-6)
    edge = pytest.approx(case["stop_intervals"][0][0][0], rel=1e-3)
    assert result.boundary(0) == result.to_dict()["stop_intervals"][0][0][0] == edge
    with pytest.raises(ValueError, match="at least 1, not -2"):
        result.value(-2, 0)


@settings(max_examples=25)
@given(models(), powers, powers)
def test_values_rise_with_the_power_and_keep_their_order(model, one, other):
    low, high = (um.solve(model, 0.4, power=p, tol=1e-4) for p in sorted([one, other]))
    for method in ("stop_value", "value"):
        assert (everywhere(low, method) <= everywhere(high, method) * (1 + 2e-4)).all()
    assert (everywhere(low, "value") <= everywhere(low, "stop_value")).all()


@pytest.mark.parametrize("power", [-3, -1, -0.3, 0.3, 3])
@pytest.mark.parametrize("holds", [False, True])
def test_the_shortcuts_agree_with_the_general_code(power, holds):
    # Just on the other side of each critical drift, the solver must find the rule for itself.
    critical = (max if holds else min)(sweep.critical_shares(power))
    shares = critical + np.array([1e-9, -1e-9]) * (1 if holds else -1)
    volatility = np.array([0.4, 0.25])
    known, found = (
        um.solve(um.Model(share * volatility**2, volatility, MIXED.generator), 0.5, power=power)
        for share in shares
    )
    assert known.stop_intervals(0, 0) == ([] if holds else [(1, math.inf)])
    assert everywhere(known, "value") == pytest.approx(everywhere(found, "value"), rel=2e-6)


@pytest.mark.parametrize("power", [-3, -1, -0.3])
def test_a_negative_power_holds_where_no_log_drift_is_negative(power):
    # A falling regime that is all but out of reach turns the shortcut off.
    drift, volatility = [0.08, 0.04, -0.1], [0.4, 0.25, 0.3]
    known, found = (
        um.solve(um.Model(drift, volatility, [[-2, 2, q], [1, -1, 0], [0, 0, 0]]), 1, power=power)
        for q in (0, 1e-12)
    )
    assert known.stop_intervals(0.995, 0) == known.stop_intervals(0, 1) == []
    assert everywhere(known, "value") == pytest.approx(everywhere(found, "value"), rel=2e-6)


@pytest.mark.parametrize("index", [0, 1, 2, 3, 4, 5, 6, 8])
def test_tol_is_kept(index):
    outcome = sweep.check_power(index)
    assert not outcome.warned
    assert outcome.error <= outcome.tol


def test_solve_many_and_pickles_keep_the_power():
    alone = um.solve(MIXED, 0.5, power=-2, side="buy")
    (among,) = um.solve_many([MIXED], 0.5, power=-2, side="buy")
    for copy in (among, pickle.loads(pickle.dumps(among))):
        assert copy.to_dict() == alone.to_dict()
        assert copy.to_dict()["power"] == -2
        assert "power=-2" in repr(copy)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        *[
            (lambda p=p: um.solve(CONSTANT, 1, power=p), "power must be between 0.1 and 5")
            for p in (0, 0.09, -5.1, math.nan, math.inf)
        ],
        (lambda: um.solve_many([], 1, power=0), "power must be between"),
        (lambda: um.simulate(um.solve(CONSTANT, 1), power=7), "power must be between"),
        (lambda: um.solve(CONSTANT, 1, steps=10, power=-1), "positive power.*without steps"),
        (lambda: um.extrapolate(CONSTANT, 1, power=-1), "positive power"),
        (lambda: um.solve(CONSTANT, 9, power=-5), r"\|power\| \* volatility.*7.5"),
        (lambda: um.solve(um.Model(20, 0.5), 1, power=3), r"drift of price\^power"),
        (lambda: um.solve(um.Model(0, 3), 0.01, steps=9, power=4), "without steps"),
        (lambda: um.simulate(um.solve_hidden(CONSTANT, 1, 3), power=2), "leave it out"),
    ],
)
def test_bad_powers_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
