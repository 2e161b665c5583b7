"""What a lookback option takes, refuses, stores and shows."""

import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pytest

import ultimax as um

MODEL = um.Model([0.1, 0.1], [0.2, 0.4], [[-1, 1], [3, -3]])
TERMS = {"model": MODEL, "horizon": 0.5, "rate": 0.1, "american": True}
PUT = um.lookback(**TERMS)


def test_arguments_broadcast():
    spot, regime, t = [80, 90, 100], [[0], [1]], np.reshape([0.3, 0, 0.1, 0], (4, 1, 1))
    prices, greeks = PUT.price(spot, 100, regime, t), PUT.greeks(spot, 100, regime, t)
    assert prices.shape == greeks.vega.shape == (4, 2, 3)
    assert prices[2, 1, 0] == PUT.price(80, 100, 1, 0.1)
    one = PUT.greeks(80, 100, 1, 0.1).to_dict()
    assert one == {name: getattr(greeks, name)[2, 1, 0] for name in one}
    assert type(PUT.price(80, 100, 1)) is type(PUT.greeks(80, 100, 1).rho) is float
    assert PUT.boundary(t, regime).shape == (4, 2, 1)
    assert PUT.price([], 100, 0).shape == PUT.greeks([], 100, 0).delta.shape == (0,)


def test_an_exercised_option_is_its_payoff():
    assert PUT.price(50, 100, 0) == 50
    assert PUT.price(90, 100, 0, t=0.5) == 10
    assert list(PUT.greeks(50, 100, 0).to_dict().values()) == [-1, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": 0.3}, "must be an ultimax.Model"),
        ({"horizon": 0}, "horizon must be a positive"),
        ({"rate": [0.1] * 3}, "one for each regime"),
        ({"rate": [[0.1, 0.1]]}, "one for each regime"),
        ({"rate": math.nan}, "finite"),
        ({"rate": 500}, "not in percent"),
        ({"rate": -30}, "below the limit of -10"),
        ({"kind": "russian"}, '"put" or "call"'),
        ({"strike": 100}, "not a price"),
        ({"strike": -0.1}, "from 0 to 1 for a put"),
        ({"strike": math.nan}, "from 0 to 1 for a put"),
        ({"strike": 0.9, "kind": "call"}, "from 1 to 5 for a call"),
        ({"american": "no"}, "True or False"),
        ({"tol": 0}, "tol"),
        ({"strike": 105, "kind": "call"}, "fixed_strike for a price"),
        ({"fixed_strike": 105}, "leave out american"),
        ({"fixed_strike": 105, "strike": 1, "american": False}, "not both"),
        ({"fixed_strike": [95, 105], "american": False}, "one number"),
        *(
            ({"fixed_strike": strike, "american": False}, "fixed_strike must be a positive price")
            for strike in (0, -1, math.inf, math.nan)
        ),
    ],
)
def test_bad_terms_are_refused(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        um.lookback(**TERMS | change)


@pytest.mark.parametrize("method", [PUT.price, PUT.greeks])
@pytest.mark.parametrize(
    ("state", "message"),
    [
        ((100, 90, 0), "highest price so far"),
        ((0, 90, 0), "spot must be a positive"),
        ((90, math.nan, 0), "extreme must be a positive"),
        ((1e-300, 1e300, 0), "too far apart"),
        ((90, 100), "regime is needed"),
        ((90, 100, 2), "regime"),
        ((90, 100, 0, 0.6), "horizon"),
        (([1, 2], [3, 4, 5], 0), "do not broadcast"),
    ],
)
def test_bad_states_are_refused(method, state, message):
    with pytest.raises(ValueError, match=message):
        method(*state)


def test_there_are_no_greeks_at_expiry():
    with pytest.raises(ValueError, match="at expiry"):
        PUT.greeks(90, 100, 0, 0.5)


def test_a_missed_tolerance_warns():
    with pytest.warns(UserWarning, match="error reached"):
        option = um.lookback(um.Model(0.1, 0.2), 0.01, 0.1, tol=1e-13)
    assert option.error_estimate > option.tol


def test_it_is_stored_as_its_question():
    copy = pickle.loads(pickle.dumps(PUT))
    assert json.dumps(copy.to_dict()) == json.dumps(PUT.to_dict())
    assert "kind='put', strike=1.0, american=True" in repr(copy)


def test_threads_share_an_option():
    option = um.lookback(**TERMS, threads=1)
    with ThreadPoolExecutor(3) as pool:
        answers = list(pool.map(lambda _: option.greeks(90, 100, 1, 0.1).to_dict(), range(3)))
    assert answers == [PUT.greeks(90, 100, 1, 0.1).to_dict()] * 3


def test_the_summary_gives_the_rule_and_the_price():
    text = PUT.summary()
    assert "Regime 0: exercise now after a fall from the peak of 20.38% or more" in text
    assert "0.121445" in text
    assert "Russian" in um.lookback(**TERMS, strike=0).summary()
    assert "exercise" not in um.lookback(MODEL, 0.5, 0.1, "call").summary()


@pytest.mark.parametrize(
    ("terms", "payoff"),
    [
        ({}, "the peak less the spot"),
        ({"strike": 0, "american": True}, "the peak"),
        ({"kind": "call", "strike": 1.1}, "1.1 times the spot less the low"),
        ({"kind": "call", "fixed_strike": 1.1}, "the peak less 1.1, if that is positive"),
        ({"fixed_strike": 10432.75}, "10432.75 less the low, if that is positive"),
    ],
)
def test_every_option_states_its_payoff(terms, payoff):
    option = um.lookback(MODEL, 0.5, 0.1, **terms)
    assert f"It pays {payoff}." in " ".join(option.summary().split())
    assert repr(option).endswith(f"paying {payoff}>")


def test_a_fixed_strike_is_stored_and_shown_at_the_money():
    call = um.lookback(MODEL, 0.5, [0.1, 0.05], "call", fixed_strike=105)
    data = json.loads(json.dumps(call.to_dict()))
    assert data == pickle.loads(pickle.dumps(call)).to_dict()
    assert (data["strike"], data["fixed_strike"], data["spot"]) == (None, 105, 105)
    assert data["price"] == call.price(105, 105, [0, 1]).tolist()
    assert "the spot and the peak at 105" in call.summary()
    (ax,) = call.plot().axes
    spots, payoffs = ax.lines[-1].get_data()
    assert payoffs == pytest.approx(np.maximum(spots - 105, 0))
    assert ax.lines[1].get_ydata()[100] == pytest.approx(data["price"][1])
    plt.close("all")


@pytest.mark.parametrize(
    ("kind", "state", "message"),
    [
        ("call", (100, 90), "highest price so far for a fixed-strike call"),
        ("put", (90, 100), "lowest price so far for a fixed-strike put"),
        ("call", (1e-308, 1e-308), "spot and fixed_strike are too far apart"),
    ],
)
def test_bad_states_of_a_fixed_strike_are_refused(kind, state, message):
    with pytest.raises(ValueError, match=message):
        um.lookback(MODEL, 0.5, 0.1, kind, fixed_strike=105).price(*state, 0)


def test_the_plot_draws_prices_and_boundaries():
    prices, rule = PUT.plot().axes
    assert prices.lines[1].get_ydata()[0] == PUT.price(1, 1, 1)
    assert rule.lines[0].get_ydata()[0] == PUT.boundary(0, 0)
    assert len(um.lookback(MODEL, 0.5, 0.1, "call").plot().axes) == 1
    plt.close("all")
