"""The closed form of G against high-precision arithmetic, QuantLib and published prices."""

import math

import mpmath
import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import ultimax as um


def stop_value(drift, volatility, horizon, a):
    return um.solve_volterra(um.Model(drift, volatility), horizon, steps=20).stop_value(0, a)


@mpmath.workdps(80)
def exact(drift, volatility, horizon, a):
    mu, sigma, tau, z = mpmath.mpf(drift), mpmath.mpf(volatility), horizon, mpmath.log(a)
    if abs(mu) < 1e-40:
        mu = mpmath.mpf("1e-40")
    nu, r, k = mu - sigma**2 / 2, sigma * mpmath.sqrt(tau), sigma**2 / (2 * mu)
    return float(
        a * mpmath.ncdf((z - nu * tau) / r)
        + (1 + k) * mpmath.exp(mu * tau) * mpmath.ncdf((-z + (nu + sigma**2) * tau) / r)
        - k * mpmath.exp(z / k) * mpmath.ncdf((-z - nu * tau) / r)
    )


@pytest.mark.parametrize("size", [0, 1e-300, 1e-16, 1e-12, 1e-8, 1e-4, 0.01, 0.24, 0.26, 1])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("volatility", [0.01, 0.3, 1, 5])
def test_accurate_through_zero_drift(size, sign, volatility):
    drift, ratios = sign * size * volatility, [1, 1 + 1e-9, 1.01, 1.5, 10, 1e6]
    expected = [exact(drift, volatility, 1, a) for a in ratios]
    np.testing.assert_allclose(stop_value(drift, volatility, 1, ratios), expected, rtol=1e-14)


@pytest.mark.parametrize("drift", [-50, -1, 0, 1, 50])
@pytest.mark.parametrize("volatility", [1e-7, 1e-3, 5])
def test_extremes_do_not_overflow(drift, volatility):
    ratios = [1, 2, math.e, math.exp(50), 1e100, 1.7e308]
    expected = [exact(drift, volatility, 1, a) for a in ratios]
    np.testing.assert_allclose(stop_value(drift, volatility, 1, ratios), expected, rtol=5e-14)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    drift=st.floats(-2, 2),
    volatility=st.floats(0.01, 2),
    horizon=st.floats(1e-6, 6),
    a=st.floats(1, 20),
)
def test_agrees_with_high_precision(drift, volatility, horizon, a):
    expected = exact(drift, volatility, horizon, a)
    assert stop_value(drift, volatility, horizon, a) == pytest.approx(expected, rel=1e-14, abs=0)


def lookback_put(rate, volatility, horizon, a):
    return 100 * (math.exp(-rate * horizon) * stop_value(rate, volatility, horizon, a) - 1)


@pytest.mark.parametrize(("a", "price"), [(1, 15.3526), (1.1, 16.8468), (1.2, 21.0645)])
def test_published_lookback_prices(a, price):
    # Broadie, Glasserman & Kou (1999), as in QuantLib's test suite.
    assert lookback_put(0.1, 0.3, 0.5, a) == pytest.approx(price, abs=5e-5)


@pytest.mark.parametrize("rate", [-0.2, 0.01, 0.1, 0.5])
@pytest.mark.parametrize(("volatility", "days"), [(0.1, 30), (0.3, 180), (1.2, 1080)])
@pytest.mark.parametrize("a", [1, 1.1, 2])
def test_agrees_with_quantlib(rate, volatility, days, a):
    today, day_count = ql.Settings.instance().evaluationDate, ql.Actual360()
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, rate, day_count)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), volatility, day_count)
        ),
    )
    option = ql.ContinuousFloatingLookbackOption(
        100 * a, ql.FloatingTypePayoff(ql.Option.Put), ql.EuropeanExercise(today + days)
    )
    option.setPricingEngine(ql.AnalyticContinuousFloatingLookbackEngine(process))
    assert lookback_put(rate, volatility, days / 360, a) == pytest.approx(option.NPV(), rel=1e-10)
