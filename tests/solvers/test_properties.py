"""What must hold of G, V and the rule, whatever the model.

A solution clamps its values to 1 ≤ V ≤ G and a ≤ G, so these tests ask for what a clamp cannot
give; cpp/tests/main.cpp checks the bounds on the unclamped values. Likewise the solver takes
shortcuts for μ ≤ 0 and μ ≥ σ², so each is compared with the general code just past its limit.
"""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad
from scipy.stats import norm

import ultimax as um
from cases import MIXED, VALUES, everywhere, model_of, models

TOL = 1e-5
horizons = st.floats(0.01, 3)
sides = st.sampled_from(["sell", "buy"])


def assert_same_values(left, right, regimes=slice(None)):
    for method in ("stop_value", "value"):
        expected = everywhere(right, method)[:, regimes]
        assert_allclose(everywhere(left, method), expected, rtol=2 * TOL)


def with_first_drift(model, share):
    """The model with μ = share σ² in regime 0."""
    drift = np.r_[share * model.volatility[0] ** 2, model.drift[1:]]
    return um.Model(drift, model.volatility, model.generator)


def expected_peak(log_drift, volatility, time, a):
    """E[max(a, the highest of exp(X))] for a Brownian motion X, by the reflection principle."""
    mean, deviation = log_drift * time, volatility * time**0.5

    def tail(y):
        mirrored = 2 * log_drift * y / volatility**2 + norm.logsf(y, -mean, deviation)
        return np.exp(y) * (norm.sf(y, mean, deviation) + np.exp(mirrored))

    return a + quad(tail, np.log(a), np.log(a) + abs(mean) + 12 * deviation)[0]


def holding_value(drift, volatility, time, a):
    """E[peak / last price] with one regime, from the density of log(peak / price)."""
    z, nu, r = np.log(a), drift - volatility**2 / 2, volatility * time**0.5
    nodes, weights = np.polynomial.legendre.leggauss(200)
    half = (z + abs(nu) * time + 12 * r) / 2
    y, k = half * (nodes + 1), 2 * nu / volatility**2
    d = (nu * time - y - z) / r
    mirrored = np.exp(-k * y) * (norm.pdf(d) / r + k * norm.cdf(d))
    return half * weights @ (np.exp(y) * (norm.pdf(y, z - nu * time, r) + mirrored))


@given(models(), horizons, sides)
def test_no_clamp_decides_a_value(model, horizon, side):
    s = um.solve(model, horizon, tol=TOL, side=side)
    a = np.geomspace(1, 30, 50)
    stop, value = (everywhere(s, method, ratios=a) for method in ("stop_value", "value"))
    assert (value > 1).all()
    assert (stop[..., 0] > 1).all()
    assert (np.diff(value) >= -2 * TOL * value[..., 1:]).all()
    assert (np.diff(value / a) <= 2 * TOL * (value / a)[..., 1:]).all()


@given(models(drift_over_variance=(0.05, 2)), horizons)
def test_waiting_is_strictly_better_wherever_the_rule_waits(model, horizon):
    # With μ = σ², the gain far from the peak is a normal tail, and is lost to rounding.
    assume((np.abs(model.drift / model.volatility**2 - 1) > 1e-3).all())
    s = um.solve(model, horizon, tol=TOL)
    a = np.geomspace(1, 30, 200)
    waits = ~everywhere(s, "should_stop", ratios=a)
    assert waits[..., 0].all()
    # The gain is a parabola at an edge, so within the root of tol it is below the solver's error.
    for beside in (np.maximum(a * np.exp(-(TOL**0.5)), 1), a * np.exp(TOL**0.5)):
        waits &= ~everywhere(s, "should_stop", ratios=beside)
    stop, value = (everywhere(s, method, ratios=a)[waits] for method in ("stop_value", "value"))
    assert (value < stop).all()


@given(models(), horizons, sides)
def test_the_best_rule_is_no_worse_than_holding(model, horizon, side):
    s = um.solve(model, horizon, tol=TOL, side=side)
    for a in (1, 1.5):
        holding = um.simulate(s, a, regime=0, rule="hold", paths=20_000, steps=1)
        assert s.value(0, a, 0) < holding.mean + 4 * holding.standard_error


@given(st.floats(-1, 2), st.floats(0.1, 0.9), horizons, st.floats(1, 3))
def test_with_one_regime_it_is_no_worse_than_either_plain_rule(share, volatility, horizon, a):
    drift = share * volatility**2
    value = um.solve(um.Model(drift, volatility), horizon, tol=TOL).value(0, a)
    selling = expected_peak(drift - volatility**2 / 2, volatility, horizon, a)
    assert value <= (1 + TOL) * min(selling, holding_value(drift, volatility, horizon, a))


@given(models(most_rate=1), st.floats(0.01, 2))
def test_the_recursion_waits_where_its_uncapped_value_of_waiting_is_lower(model, horizon):
    s = um.solve(model, horizon, steps=50)
    stop, waiting, stops = (
        everywhere(s, method, times=(0, 0.3, 0.8), ratios=np.geomspace(1, 30, 50))
        for method in ("stop_value", "continuation_value", "should_stop")
    )
    assert (waiting > 1).all()
    clear = abs(waiting / stop - 1) > 1e-6
    assert_array_equal(stops[clear], (stop < waiting)[clear])


@given(models(drift_over_variance=(-3, -0.05), most_rate=1), st.floats(0.01, 2))
def test_with_negative_drifts_the_recursion_finds_that_waiting_loses(model, horizon):
    s, times = um.solve(model, horizon, steps=50), (0, 0.3, 0.8)
    assert (everywhere(s, "continuation_value", times) > everywhere(s, "stop_value", times)).all()


@given(models(drift_over_variance=(-3, 0)), horizons)
def test_with_no_positive_drift_one_sells_at_once(model, horizon):
    s = um.solve(model, horizon, tol=TOL)
    assert everywhere(s, "should_stop").all()
    assert_array_equal(everywhere(s, "value"), everywhere(s, "stop_value"))


@given(models(), horizons, st.floats(1, 3))
def test_a_regime_with_a_drift_of_its_variance_never_sells_early(model, horizon, share):
    s = um.solve(with_first_drift(model, share), horizon, tol=TOL)
    assert np.isinf(s.boundary(s.times[:-1], 0)).all()
    assert s.value(0, 1, 0) < s.stop_value(0, 1, 0)


@given(models(drift_over_variance=(-3, 0)), horizons)
def test_a_barely_positive_drift_gives_the_value_of_selling_at_once(model, horizon):
    at_limit = um.solve(with_first_drift(model, 0), horizon, tol=TOL)
    past = um.solve(with_first_drift(model, 1e-9), horizon, tol=TOL)
    assert_same_values(past, at_limit)


@given(models(), horizons)
def test_a_drift_barely_below_its_variance_gives_the_value_of_never_selling(model, horizon):
    at_limit = um.solve(with_first_drift(model, 1), horizon, tol=TOL)
    past = um.solve(with_first_drift(model, 1 - 1e-9), horizon, tol=TOL)
    assert_same_values(past, at_limit)


@pytest.mark.parametrize("gap", [0, 1e-9, 1e-6, 1e-4, 1e-2])
@pytest.mark.parametrize("limit", [0, 1])
@pytest.mark.parametrize(("volatility", "horizon"), [(0.15, 0.25), (0.5, 1), (0.9, 3)])
def test_one_regime_nears_the_closed_form_at_each_limit(volatility, horizon, limit, gap):
    variance, a = volatility**2, [1, 1.02, 1.2, 1.6, 3]
    model = um.Model(abs(limit - gap) * variance, volatility)
    s = um.solve(model, horizon, tol=TOL)
    assert_allclose(s.value(0, a), um.solve_volterra(model, horizon, 40).value(0, a), rtol=TOL)
    if limit == 0:
        closed = [expected_peak(-variance / 2, volatility, horizon, ratio) for ratio in a]
    else:
        closed = [holding_value(variance, volatility, horizon, ratio) for ratio in a]
    # A change of drift moves log(peak / sale price) by at most that change times the horizon.
    assert_allclose(s.value(0, a), closed, rtol=TOL + np.expm1(gap * variance * horizon))


@pytest.mark.parametrize(("volatility", "horizon"), [(0.15, 0.25), (0.5, 1), (0.9, 3)])
def test_a_boundary_appears_just_past_each_limit(volatility, horizon):
    def boundary(solver, share):
        return solver(um.Model(share * volatility**2, volatility), horizon).boundary(0)

    for share in (1e-9, 1e-6, 1e-4, 1e-2, 0.99):
        expected = boundary(um.solve_volterra, share)
        assert boundary(um.solve, share) == pytest.approx(expected, rel=2e-4)
    assert boundary(um.solve, 1e-3) > 1
    # As it runs to infinity, docs/methods/accuracy.md promises no digits of it.
    far = [boundary(um.solve, 1 - gap) for gap in (1e-2, 1e-4, 1e-6, 1e-9)]
    assert (np.diff([*far, np.inf]) > 0).all()


@given(models(most_rate=300), horizons)
def test_equal_regimes_give_the_answer_for_one(model, horizon):
    drift, volatility, ones = model.drift[0], model.volatility[0], np.ones(model.regimes)
    equal = um.solve(um.Model(drift * ones, volatility * ones, model.generator), horizon, tol=TOL)
    one = um.solve_volterra(um.Model(drift, volatility), horizon, steps=20)
    assert_same_values(equal, one, [0] * model.regimes)


@given(models(most_regimes=4), horizons, st.data())
def test_relabelling_the_regimes_changes_nothing(model, horizon, data):
    order = data.draw(st.permutations(range(model.regimes)))
    other = um.Model(
        model.drift[order], model.volatility[order], model.generator[np.ix_(order, order)]
    )
    assert_same_values(um.solve(other, horizon, tol=TOL), um.solve(model, horizon, tol=TOL), order)


@given(models(), horizons, st.floats(0.01, 50))
def test_rescaling_time_changes_nothing(model, horizon, speed):
    other = um.Model(model.drift * speed, model.volatility * speed**0.5, model.generator * speed)
    assert_same_values(um.solve(other, horizon / speed, tol=TOL), um.solve(model, horizon, tol=TOL))


@pytest.mark.parametrize("name", ["mixed", "crossing"])
def test_the_recursion_converges_at_the_expected_orders(name):
    model, horizon = model_of(VALUES["continuous"][name]), VALUES["continuous"][name]["horizon"]
    limit = um.solve(model, horizon, tol=1e-8)
    coarse, fine = (um.solve(model, horizon, steps=n) for n in (500, 2000))

    def shrinkage(read):
        return (read(coarse) - read(limit)) / (read(fine) - read(limit))

    assert shrinkage(lambda s: s.value(0, 1.1, 0)) == pytest.approx(4, rel=0.05)
    assert shrinkage(lambda s: s.stop_value(0, 1.1, 1)) == pytest.approx(4, rel=0.05)
    assert shrinkage(lambda s: np.log(s.boundary(0, 0))) == pytest.approx(2, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "a", "regime", "side"),
    [
        ("mixed", 1, 0, "sell"),
        ("mixed", 1.1, 0, "buy"),
        ("index", 1, 1, "sell"),
        ("band", 3, 0, "sell"),
    ],
)
def test_simulating_the_rule_returns_its_value(name, a, regime, side):
    case = VALUES["continuous"][name]
    s = um.solve(model_of(case), case["horizon"], tol=TOL, side=side)
    estimate = um.simulate(s, a, regime, paths=200_000)
    assert abs(estimate.mean - s.value(0, a, regime)) < 4 * estimate.standard_error


def test_a_buyer_pays_what_plain_simulation_of_the_price_says():
    rng, steps, paths = np.random.default_rng(0), 200, 20_000
    delta, regime = 0.5 / steps, np.zeros(paths, int)
    log_price, log_low = np.zeros((2, paths))
    for _ in range(steps):
        sigma = MIXED.volatility[regime]
        move = rng.normal((MIXED.drift[regime] - sigma**2 / 2) * delta, sigma * delta**0.5)
        dip = (move - np.sqrt(move**2 + 2 * sigma**2 * delta * rng.exponential(size=paths))) / 2
        log_low, log_price = np.minimum(log_low, log_price + dip), log_price + move
        regime ^= rng.random(paths) < -MIXED.generator.diagonal()[regime] * delta
    paid = np.exp(-log_low)
    buying_now = um.solve(MIXED, 0.5, side="buy").stop_value(0, 1, 0)
    assert abs(paid.mean() - buying_now) < 4 * paid.std() / paths**0.5
