"""What must hold of G, V and the rule, whatever the model."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import ultimax as um
from cases import MIXED, VALUES, everywhere, model_of, models

TOL = 1e-5
horizons = st.floats(0.01, 3)
sides = st.sampled_from(["sell", "buy"])


def assert_same_values(left, right, regimes=slice(None)):
    for method in ("stop_value", "value"):
        expected = everywhere(right, method)[:, regimes]
        assert_allclose(everywhere(left, method), expected, rtol=2 * TOL)


@given(models(), horizons, sides)
def test_values_are_ordered(model, horizon, side):
    s = um.solve(model, horizon, tol=TOL, side=side)
    a = np.geomspace(1, 30, 50)
    stop, value = (everywhere(s, method, ratios=a) for method in ("stop_value", "value"))
    assert ((a <= stop) & (value >= 1) & (value <= stop)).all()
    assert (np.diff(value) >= -2 * TOL * value[..., 1:]).all()
    stops = everywhere(s, "should_stop", ratios=a)
    assert_array_equal(value[stops], stop[stops])


@given(models(drift_over_variance=(-3, 0)), horizons)
def test_with_no_positive_drift_one_sells_at_once(model, horizon):
    s = um.solve(model, horizon, tol=TOL)
    assert everywhere(s, "should_stop").all()
    assert_array_equal(everywhere(s, "value"), everywhere(s, "stop_value"))


@given(models(), horizons, st.floats(1, 3))
def test_a_regime_with_a_drift_of_its_variance_never_sells_early(model, horizon, share):
    drift = np.r_[share * model.volatility[0] ** 2, model.drift[1:]]
    s = um.solve(um.Model(drift, model.volatility, model.generator), horizon, tol=TOL)
    assert np.isinf(s.boundary(s.times[:-1], 0)).all()
    assert s.value(0, 1, 0) < s.stop_value(0, 1, 0)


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
