"""Lookback prices and Greeks against stored values, QuantLib, NAG, bumps and simulation."""

import itertools
import json
import math

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import lookback_sweep
import ultimax as um
from cases import DATA, model_of, models

CASES = json.loads((DATA / "lookback.json").read_text())
TWO = [[-1, 1], [3, -3]]
THREE = [[-3, 2, 1], [1, -2, 1], [4, 1, -5]]
# The volatilities, generator, rates, yields, kind and strike.
OPTIONS = {
    "put": ([0.3], None, [0.25], [0], "put", 1),
    "russian": ([0.2, 0.4], TWO, [0.2, 0.1], [0.1, 0.15], "put", 0),
    "call": ([0.15, 0.3, 0.45], THREE, [0.05, -0.02, 0.1], [0.3, 0.2, 0.25], "call", 1.2),
    "band": ([0.1], None, [-0.1], [-0.35], "put", 1),
    "high yield": ([0.2, 0.4], TWO, [0.2, 0.25], [0.25, 0.1], "put", 1),
    "low yield": ([0.3], None, [0.25], [0.2], "call", 1),
}
# The same with a fixed strike. An extreme of 1 has passed it in two of them.
FIXED = {
    "fixed call": ([0.2, 0.4], TWO, [0.2, 0.02], [0.1, 0.15], "call", 1.2),
    "fixed call, passed": ([0.2, 0.4], TWO, [-0.02, 0.1], [0, 0.03], "call", 0.9),
    "fixed put": ([0.2, 0.4], TWO, [0.02, 0.2], [0.1, 0.15], "put", 0.8),
    "fixed put, passed": ([0.15, 0.3, 0.45], THREE, [0.05, -0.02, 0.1], [0, 0, 0.1], "put", 1.1),
}


def option_of(name, american=True, vol_shift=0, rate_shift=0, tol=1e-6):
    volatility, generator, rate, dividend, kind, strike = (OPTIONS | FIXED)[name]
    rate = np.add(rate, rate_shift)
    model = um.Model(rate - dividend, np.add(volatility, vol_shift), generator)
    if name in FIXED:
        return um.lookback(model, 1, rate, kind, tol=tol, fixed_strike=strike)
    return um.lookback(model, 1, rate, kind, strike, american, tol)


def eta_of(option):
    """1 if the extreme is a maximum, and -1 if it is a minimum."""
    return 1.0 if option.kind == ("call" if option.fixed_strike else "put") else -1.0


def extreme_at(option, a):
    """For a spot of 1."""
    return np.power(a, eta_of(option))


@pytest.mark.parametrize("style", ["european", "american"])
@pytest.mark.parametrize("name", CASES)
def test_stored_values(name, style):
    case = CASES[name]
    terms = case["horizon"], case["rate"], case["kind"], case["strike"], style == "american"
    option = um.lookback(model_of(case), *terms)
    for j, prices in enumerate(case[style]):
        assert option.price(1, extreme_at(option, case["a"]), j) == pytest.approx(prices, abs=1e-6)
        expected = np.array(case["stop_intervals"][j] if option.american else [], float)
        assert np.array(option.stop_intervals(0, j)) == pytest.approx(expected, rel=1e-3)
        assert option.boundary(0, j) == pytest.approx(expected.min(initial=math.inf), rel=1e-3)


def test_nag_example():
    # The example of NAG's routine s30bbc, to its printed digits.
    option = um.lookback(um.Model(0.06 - 0.04, 0.3), 0.5, rate=0.06)
    printed = {
        "delta": -0.356,
        "gamma": 0.0391,
        "theta": -11.6139,
        "vega": 45.5353,
        "rho": -32.8139,
    }
    assert option.price(87, 100) == pytest.approx(18.3530, abs=5e-5)
    assert option.greeks(87, 100).to_dict() == pytest.approx(printed, abs=5e-5)


def quantlib_price(kind, spot, rate, dividend, volatility, days, fixed_strike=None):
    today, day_count = ql.Settings.instance().evaluationDate, ql.Actual360()
    curves = [
        ql.YieldTermStructureHandle(ql.FlatForward(today, r, day_count)) for r in (dividend, rate)
    ]
    surface = ql.BlackConstantVol(today, ql.NullCalendar(), volatility, day_count)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)), *curves, ql.BlackVolTermStructureHandle(surface)
    )
    side = ql.Option.Put if kind == "put" else ql.Option.Call
    expiry = ql.EuropeanExercise(today + days)
    if fixed_strike is None:
        option = ql.ContinuousFloatingLookbackOption(1, ql.FloatingTypePayoff(side), expiry)
        option.setPricingEngine(ql.AnalyticContinuousFloatingLookbackEngine(process))
    else:
        payoff = ql.PlainVanillaPayoff(side, fixed_strike)
        option = ql.ContinuousFixedLookbackOption(1, payoff, expiry)
        option.setPricingEngine(ql.AnalyticContinuousFixedLookbackEngine(process))
    return option.NPV()


@pytest.mark.parametrize("kind", ["put", "call"])
@pytest.mark.parametrize("volatility", [0.05, 0.3, 0.9])
def test_european_prices_agree_with_quantlib(kind, volatility):
    for rate, dividend, days in itertools.product(
        [-0.03, 0, 0.05, 0.2], [-0.01, 0.04], [2, 180, 1800]
    ):
        option = um.lookback(um.Model(rate - dividend, volatility), days / 360, rate, kind)
        for a, passed in itertools.product([1, 1.01, 1.2, 3], [0, days // 2]):
            spot = 1 / extreme_at(option, a)
            expected = quantlib_price(kind, spot, rate, dividend, volatility, days - passed)
            assert option.price(spot, 1, t=passed / 360) == pytest.approx(
                expected, abs=1e-6 * max(spot, 1)
            ), (rate, dividend, days, a, passed)


@pytest.mark.parametrize("kind", ["put", "call"])
@pytest.mark.parametrize("volatility", [0.05, 0.3, 0.9])
def test_fixed_strikes_agree_with_quantlib(kind, volatility):
    for rate, dividend, days, strike in itertools.product(
        [-0.03, 0, 0.2], [-0.01, 0.04], [2, 180, 1800], [0.5, 0.95, 1, 1.05, 2]
    ):
        model = um.Model(rate - dividend, volatility)
        option = um.lookback(model, days / 360, rate, kind, fixed_strike=strike)
        for a, passed in itertools.product([1, 1.01, 1.2, 3], [0, days // 2]):
            spot = 1 / extreme_at(option, a)
            expected = quantlib_price(kind, spot, rate, dividend, volatility, days - passed, strike)
            assert option.price(spot, 1, t=passed / 360) == pytest.approx(
                expected, abs=1e-6 * max(spot, 1, strike)
            ), (rate, dividend, days, strike, a, passed)


@pytest.mark.parametrize(
    ("name", "american"), [*itertools.product(OPTIONS, [False, True]), *((n, False) for n in FIXED)]
)
def test_greeks_agree_with_bumps(name, american):
    option, fine = option_of(name, american), option_of(name, american, tol=1e-8)
    spot, t = 1 / extreme_at(option, np.array([1, 1.03, 1.1, 2.5])), 0.2
    regime = np.arange(option.model.regimes)[:, None]

    def slope(price, step):
        return (price(step) - price(-step)) / (2 * step)

    def rebuilt(**shift):
        return option_of(name, american, tol=1e-7, **shift).price(spot, 1, regime, t)

    # The spot can move only away from the extreme.
    step = -2e-3 * eta_of(option) * spot
    p = [fine.price(spot + k * step, 1, regime, t) for k in range(5)]
    expected = {
        "delta": np.tensordot([-25, 48, -36, 16, -3], p, 1) / (12 * step),
        "gamma": np.tensordot([35, -104, 114, -56, 11], p, 1) / (12 * step**2),
        "theta": slope(lambda h: fine.price(spot, 1, regime, t + h), 4e-3),
        "vega": slope(lambda h: rebuilt(vol_shift=h), 1e-3),
        "rho": slope(lambda h: rebuilt(rate_shift=h), 1e-3),
    }
    greeks = option.greeks(spot, 1, regime, t)
    for greek, values in expected.items():
        within = 1e-3 if greek == "gamma" else 2e-4
        assert getattr(greeks, greek) == pytest.approx(values, rel=within, abs=within), greek


def simulate(option, a, paths=20_000, dates=120):
    """Discounted payoffs from regime 0: of the option's rule, and of holding.

    Switches and extremes are exact, the latter by the law of a Brownian bridge's maximum. A rule
    that acts only on dates loses as their spacing, so two spacings are extrapolated to zero.
    """
    rng, model, eta = np.random.default_rng(5), option.model, eta_of(option)
    leaving = -model.generator.diagonal()
    targets = np.cumsum(model.generator + np.diag(leaving), axis=1)
    # Logs of the spot and the extreme, times eta.
    x, top, interest = np.zeros(paths), np.full(paths, math.log(a)), np.zeros(paths)
    regime, taken = np.zeros(paths, int), np.full((2, paths), np.nan)
    for date, t in enumerate(np.linspace(0, option.horizon, dates + 1)[1:], 1):
        k, left = np.arange(paths), np.full(paths, option.horizon / dates)
        while k.size:
            j = regime[k]
            span = np.minimum(left, rng.exponential(size=k.size) / np.maximum(leaving[j], 1e-300))
            variance = model.volatility[j] ** 2 * span
            move = rng.normal(eta * (model.drift[j] * span - variance / 2), np.sqrt(variance))
            rise = (move + np.sqrt(move**2 + 2 * variance * rng.exponential(size=k.size))) / 2
            top[k] = np.maximum(top[k], x[k] + rise)
            x[k] += move
            interest[k] += option.rate[j] * span
            k, j, left = (each[span < left] for each in (k, j, left - span))
            regime[k] = (targets[j] < (rng.random(k.size) * leaving[j])[:, None]).sum(axis=1)
        paid = option.fixed_strike or option.strike * np.exp(eta * x)
        payoff = np.exp(-interest) * np.maximum(eta * (np.exp(eta * top) - paid), 0)
        ratio = np.exp(top - x)
        for j in range(model.regimes):
            for low, high in option.stop_intervals(t, j):
                inside = (regime == j) & (low <= ratio) & (ratio <= high)
                for row in taken[: 2 - date % 2]:
                    np.copyto(row, payoff, where=inside & np.isnan(row))
    return 2 * taken[0] - taken[1], payoff


@pytest.mark.parametrize("name", OPTIONS)
def test_simulation_returns_each_price(name):
    american, european = option_of(name), option_of(name, american=False)
    a = 1.02 if name == "band" else 1.15
    prices = [each.price(1, extreme_at(each, a), 0) for each in (american, european)]
    taken, held = simulate(american, a)
    for payoffs, price in zip(
        [taken, held, taken - held], [*prices, -np.diff(prices)], strict=True
    ):
        assert abs(payoffs.mean() - price) < 4 * payoffs.std() / math.sqrt(payoffs.size)
    assert (taken - held).mean() > 0


@pytest.mark.parametrize("name", FIXED)
def test_simulation_returns_a_fixed_strike_price(name):
    option = option_of(name)
    _, held = simulate(option, 1.1, paths=500_000, dates=1)
    price = option.price(1, extreme_at(option, 1.1), 0)
    assert abs(held.mean() - price) < 4 * held.std() / math.sqrt(held.size)


@settings(max_examples=20)
@given(models(), st.floats(-0.05, 0.2), st.floats(0.5, 2), st.sampled_from(["put", "call"]))
def test_a_fixed_strike_locks_in_what_is_passed(model, rate, strike, kind):
    option, at_1 = (um.lookback(model, 0.5, rate, kind, fixed_strike=k) for k in (strike, 1))
    gain = eta_of(option) * (1 - strike)
    spot = 1 / extreme_at(option, np.array([1, 1.2, 1e6]))
    prices, base = option.price(spot, 1, 0), at_1.price(spot, 1, 0)
    assert option.price(spot, 1, 0, 0.5) == pytest.approx(max(gain, 0))
    assert base[-1] == pytest.approx(0, abs=1e-6)
    if gain >= 0:
        # The last of `base` may rest on its floor at zero, which hides the solver's error.
        assert (prices - base)[:2] == pytest.approx(gain * math.exp(-0.5 * rate), abs=1e-12)
    else:
        assert (prices <= base + 2e-6 * max(strike, 1)).all()
        assert (prices == option.price(spot, strike, 0)).all()


def test_negative_rates_make_a_band():
    # Just before expiry it ends where the interest forgone, r, equals the yield saved, q / a.
    option = option_of("band")
    ((low, high),) = option.stop_intervals(1 - 1e-6)
    assert (low, high) == pytest.approx((1, 3.5), rel=1e-3)
    assert option.price(1, 10) > 9.1


@pytest.mark.parametrize(
    ("kind", "drift", "rate"), [("call", 0.1 + 0.2, 0.3), ("put", -0.05, -0.02)]
)
def test_an_option_that_never_gains_by_exercise_is_european(kind, drift, rate):
    american, european = (
        um.lookback(um.Model(drift, 0.3), 1, rate, kind, 1, a) for a in (True, False)
    )
    assert american.price(1, 1) == european.price(1, 1)
    assert american.boundary([0, 0.999, 1]).tolist() == [math.inf, math.inf, 1]


def test_the_russian_option_tends_to_the_perpetual_one():
    # Shepp and Shiryaev's closed form. The roots are those of a^y in the pricing equation.
    rate, dividend, volatility = 0.3, 0.25, 0.3
    low, high = sorted(
        np.roots([volatility**2 / 2, dividend - rate - volatility**2 / 2, -dividend])
    )
    edge = (high * (1 - low) / (low * (1 - high))) ** (1 / (high - low))
    price = edge * ((high - 1) * edge**-low + (1 - low) * edge**-high) / (high - low)
    option = um.lookback(um.Model(rate - dividend, volatility), 30, rate, strike=0, american=True)
    assert option.price(1, 1) == pytest.approx(price, abs=1e-6)
    assert option.boundary(0) == pytest.approx(edge, rel=2e-4)


@settings(max_examples=25)
@given(models(), st.floats(-0.05, 0.2), st.sampled_from([("put", 0), ("put", 1), ("call", 1)]))
def test_prices_keep_their_bounds(model, rate, terms):
    tol = 1e-4
    european, american = (um.lookback(model, 0.5, rate, *terms, a, tol) for a in (False, True))
    spot = 1 / extreme_at(american, np.geomspace(1, 4, 12))
    regime, slack = np.arange(model.regimes)[:, None], 2 * tol * np.maximum(spot, 1)
    now, later, payoff = (american.price(spot, 1, regime, t) for t in (0, 0.3, 0.5))
    assert (now >= european.price(spot, 1, regime) - slack).all()
    assert (now >= later - slack).all()
    assert (later >= payoff).all()
    assert american.price(70 * spot, 70, regime) == pytest.approx(70 * now)
    chords = (now[:, :-2] * np.diff(spot)[1:] + now[:, 2:] * np.diff(spot)[:-1]) / (
        spot[2:] - spot[:-2]
    )
    assert (now[:, 1:-1] <= chords + slack[1:-1]).all()


@pytest.mark.parametrize("index", [*range(10), *range(12, 22)])
def test_tol_is_kept(index):
    outcome = lookback_sweep.check(index)
    assert outcome.error <= outcome.tol
    assert not outcome.warned


def test_rho_at_a_small_rate():
    def russian(rate):
        return um.lookback(um.Model(rate - 0.02, 0.3), 1, rate, strike=0, american=True, tol=1e-8)

    extreme, rate, step = [1, 1.5, 3], 2e-4, 2e-5
    up, down = (russian(rate + h).price(1, extreme) for h in (step, -step))
    assert russian(rate).greeks(1, extreme).rho == pytest.approx((up - down) / (2 * step), abs=1e-3)
