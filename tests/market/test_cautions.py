"""Where the model and the prices are at odds, the advice says so, in the user's own terms."""

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ultimax as um
from ultimax import market
from ultimax.market._fit.estimation import filter_probabilities

pytestmark = pytest.mark.usefixtures("early_clock")

CRASH = sp500.load()["Close"][:"2008-10-10"]
MODEL = um.Model([0.18, -0.18], [0.11, 0.29], [[-3.1, 3.1], [5.7, -5.7]])
PERIOD = {"since": "2008-09-02", "deadline": "2008-12-31"}


def words(advice):
    return " ".join(advice.summary(details=True).split())


def walk(returns):
    return pd.Series(
        100 * np.exp(np.cumsum(returns)), pd.bdate_range(end="2024-06-07", periods=len(returns))
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:30 of")
@pytest.mark.parametrize("days", [2, 6, 30])
@pytest.mark.parametrize("options", [{"drift": "fitted"}, {}, {"model": MODEL}], ids=str)
def test_a_halt_tells_nothing_of_the_regime(days, options):
    halt = pd.Series(CRASH.iloc[-1], pd.bdate_range("2008-10-13", periods=days))
    before, after = (
        market.advise(p, **PERIOD, **options) for p in (CRASH, pd.concat([CRASH, halt]))
    )
    # Two unchanged closes are too few for the fit to skip, and move its estimates a little.
    moved = 1e-4 if days == 2 and "model" not in options else 1e-9
    assert after.probabilities == pytest.approx(before.probabilities, abs=moved)
    assert after.action == before.action


@given(
    st.lists(st.sampled_from([0, 0, 0, 0.004, -0.03]), min_size=1, max_size=25),
    st.sampled_from([252, 200]),
)
def test_the_filter_skips_with_no_look_ahead(returns, pace):
    returns = np.array(returns, float)
    whole = filter_probabilities(MODEL, returns, 252, pace)
    for seen in range(len(returns)):
        assert_allclose(filter_probabilities(MODEL, returns[:seen], 252, pace), whole[: seen + 1])


def test_where_the_fit_skips_every_unchanged_price_so_does_the_filter():
    rng = np.random.default_rng(0)
    returns = np.diff(np.log(CRASH[-1500:])) * (rng.random(1499) < 0.7)
    with pytest.warns(UserWarning, match="unchanged"):
        fit = market.fit(walk(np.r_[0, returns]))
    changes = np.diff(fit.probabilities[0])
    assert ((changes == 0) == (returns == 0)).all()


@pytest.mark.parametrize("factor", [252**-0.5, 12**-0.5, 20])
@pytest.mark.parametrize("function", [market.advise, market.signals, market.backtest])
def test_a_model_in_other_units_is_warned_of(function, factor):
    period = {"bars": 5, "train": 2400} if function is market.backtest else PERIOD
    with pytest.warns(UserWarning, match="prices' volatility is 19.0% a year"):
        function(CRASH, **period, model=um.Model(0, 0.19 * factor))


def test_advice_says_when_one_regime_is_better_supported():
    prices = walk(np.random.default_rng(1).normal(0, 0.01, 1000))
    assert "no clear calm and rough spells" in words(
        market.advise(prices, "2024-05-01", "2024-07-31")
    )
    assert market.advise(CRASH, **PERIOD).cautions == ()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:a few extreme moves")
@pytest.mark.parametrize("side", ["sell", "buy"])
def test_one_large_fall_and_a_far_deadline_get_advice(side):
    returns = np.random.default_rng(2).normal(0, 0.01, 700)
    returns[400] = np.log(0.75)
    for drift in "typical", "fitted":
        advice = market.advise(walk(returns), "2024-05-01", "2027-06-07", drift=drift, side=side)
        assert advice.bars_left > 750


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": um.Model([0] * 4, [0.2] * 4, 1 - 4 * np.eye(4))}, "^model has 4 regimes"),
        ({"model": um.Model(30, 0.2), "side": "buy"}, "the model's drift of 3000% a year"),
        ({"deadline": "2250-01-01", "drift": 1, "regimes": 1}, "the assumed log drift of 100%"),
        ({"deadline": "2259-01-01", "regimes": 3}, "the fitted volatility"),
    ],
)
def test_a_refusal_speaks_of_the_users_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        market.advise(CRASH, **{"since": "2008-09-02", "deadline": "2011-12-31"} | options)


def test_a_buyer_is_told_of_the_drift_that_was_given():
    with pytest.raises(ValueError, match=r"\(drift - volatility\^2\) \* horizon is 59.75 "):
        um.solve(um.Model(60, 0.5), 1, side="buy")


def test_the_advice_repeats_a_warning_of_a_split():
    split = CRASH / np.where(CRASH.index > "2008-09-15", 2.31, 1)
    with pytest.warns(UserWarning, match="split"):
        advice = market.advise(split, **PERIOD, model=MODEL)
    assert "split" in words(advice)
    assert "2008-09-16" in advice.to_dict()["cautions"][0]
    with pytest.warns(UserWarning, match="split"):
        assert market.advise(split, **PERIOD, model=MODEL, as_of="2008-09-12").cautions == ()


def test_held_is_said_to_mean_following_the_rule():
    assert "following the rule" in words(market.advise(CRASH, **PERIOD, model=MODEL))
