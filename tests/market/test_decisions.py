"""The drift, the parts and the side of advice, and that three functions decide alike."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from arch.data import sp500
from pandas.testing import assert_frame_equal

import ultimax as um
from ultimax import market
from ultimax._cli import main

CLOSES = sp500.load()["Close"]
CRASH = CLOSES["2006":"2009-06"]
PAST = CRASH[:"2008-09-12"]
PERIOD = {"since": "2008-09-02", "deadline": "2008-12-19"}
MODEL = um.Model([0.18, -0.18], [0.11, 0.29], [[-3.1, 3.1], [5.7, -5.7]])


def words(result):
    return " ".join(result.summary(details=True).split())


@pytest.mark.parametrize(("drift", "log_drift"), [("typical", 0.05), (0, 0), (-0.02, -0.02)])
def test_only_the_drift_is_replaced(drift, log_drift):
    advice, fit = market.advise(PAST, **PERIOD, drift=drift), market.fit(PAST)
    assert advice.fit.model == fit.model
    assert advice.model == um.Model(
        log_drift + fit.model.volatility**2 / 2, fit.model.volatility, fit.model.generator
    )
    assert f"assumed to be {100 * log_drift:g}% a year" in words(advice)


def test_a_given_model_is_used_as_given():
    advice = market.advise(PAST, **PERIOD, model=MODEL)
    assert (advice.model, advice.log_drift, advice.doubts) == (MODEL, None, ())


@pytest.mark.slow
def test_doubts_are_the_drifts_that_change_the_advice():
    found = set()
    for day in CRASH["2008-09-02":"2008-12-12":9].index:
        advice = {x: market.advise(CRASH, **PERIOD, as_of=day, drift=x) for x in (0, 0.05, 0.1)}
        others = [x for x in (0, 0.1) if advice[x].action != advice[0.05].action]
        assert advice[0.05].doubts == tuple(f"a log drift of {100 * x:g}% a year" for x in others)
        found.add(bool(others))
    assert found == {False, True}


@pytest.mark.parametrize(
    "settings",
    [
        {"drift": 0},
        {"drift": "fitted"},
        {"parts": 4},
        {"parts": 3, "side": "buy", "regimes": 1},
        {"side": "buy", "drift": -0.01},
        {"model": MODEL},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:train=.*beside a model")
@pytest.mark.slow
def test_advice_signals_and_backtest_decide_alike(settings):
    # In the crash, fitted drifts would sell on every bar.
    start = "2005-12-05" if settings.get("drift") == "fitted" else "2007-05-15"
    prices, settings = CLOSES[start:].iloc[: 300 + 2 * 14 + 1], settings | {"train": 300}
    parts, actions = settings.get("parts", 1), set()
    for _, trade in market.backtest(prices, 14, **settings).trades.iterrows():
        period = trade["start_date"], trade["deadline"]
        signals = market.signals(prices, *period, **settings)
        assert (signals["trade"] * signals["close"]).sum() == pytest.approx(trade["sale_price"])
        assert signals["trade"] @ np.arange(15) == pytest.approx(trade["bars_held"])
        sold = 0
        for day, row in signals.iterrows():
            advice = market.advise(prices, *period, as_of=day, sold=sold % parts, **settings)
            assert advice.bars_left == row["bars_left"]
            assert advice.probabilities[0] == pytest.approx(row["probability_0"])
            if sold % parts == 0:
                assert (advice.action, advice.holding) == (row["action"], row["keep"])
            if sold < parts:
                assert advice.holding == row["holding"]
                sold += advice.parts_today
            actions.add(advice.action)
    assert len(actions) == 2


@pytest.mark.parametrize("train", [None, 400])
def test_no_signal_depends_on_a_later_price(train):
    changed = CRASH * np.where(
        CRASH.index > "2008-10-01", 1 + 0.1 * np.sin(np.arange(len(CRASH))), 1
    )
    first, second = (market.signals(p, **PERIOD, parts=4, train=train) for p in (CRASH, changed))
    assert_frame_equal(first[:"2008-10-01"], second[:"2008-10-01"], check_exact=True)
    assert not first["keep"].equals(second["keep"])
    assert (first.index[-1], first["bars_left"].iloc[-1]) == (pd.Timestamp("2008-12-19"), 0)


def test_signals_of_a_period_that_is_still_open():
    signals, advice = (f(PAST, **PERIOD, model=MODEL) for f in (market.signals, market.advise))
    assert signals["bars_left"].tolist() == [*range(advice.bars_left + 8, advice.bars_left - 1, -1)]


@pytest.mark.slow
@pytest.mark.parametrize("side", ["sell", "buy"])
def test_each_part_goes_at_its_stop(side):
    options = PERIOD | {"model": MODEL, "parts": 4, "side": side}
    advice = market.advise(PAST, **options, sold=1, bars_left=40)
    gone, sign = 1 + advice.parts_today, 1 if side == "sell" else -1
    assert len(advice.stops) == 4 - gone > 1
    for k, stop in enumerate(advice.stops):
        assert f"{stop:,.2f}" in advice.summary()
        for close, sells in (stop * 1.0005**sign, k), (stop / 1.0005**sign, k + 1):
            prices = pd.concat([PAST, pd.Series([close], [pd.Timestamp("2008-09-15")])])
            assert market.advise(prices, **options, sold=gone, bars_left=39).parts_today == sells


def test_the_schedule_is_the_ladder_with_todays_peak_and_probabilities():
    advice = market.advise(CRASH, **PERIOD, as_of=PAST.index[-1], parts=2)
    ladder = um.solve_ladder(advice.model, advice.bars_left / 252, advice.bars_left, 2)
    schedule = advice.schedule
    assert schedule.index[[0, -1]].tolist() == [pd.Timestamp("2008-09-15"), advice.deadline]
    for day, row in schedule.iloc[:-1].iterrows():
        bars = len(CRASH["2008-09-15":day])
        assert row["bars_left"] == advice.bars_left - bars
        stop = advice.peak / ladder.boundary(bars / 252, advice.probabilities)[1]
        assert row["part_2"] == pytest.approx(stop, rel=1e-3)
    assert "judged on closes" in words(advice)
    assert "if the peak and the regime probabilities stay" in words(advice)


def test_a_ladders_shortfall_if_sold_is_that_of_one_sale_with_no_drift():
    ladder, one = (market.advise(PAST, **PERIOD, drift=0, parts=parts) for parts in (4, 1))
    assert ladder.shortfall_if_sold == pytest.approx(one.shortfall_if_sold, rel=0.02)


def test_buying_is_selling_the_reciprocal():
    buyer = market.advise(PAST, **PERIOD, side="buy", drift=0, regimes=1)
    seller = market.advise(1 / PAST, **PERIOD, drift=0, regimes=1)
    assert (buyer.action, seller.action) == ("wait", "hold")
    assert (buyer.peak, buyer.peak_date) == (PAST[PERIOD["since"] :].min(), seller.peak_date)
    assert buyer.shortfall_if_held == pytest.approx(seller.shortfall_if_held)
    assert buyer.stops[0] == pytest.approx(1 / seller.stops[0])
    assert not {"sell", "sold", "sale", "peak"} & set(words(buyer).lower().split())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"drift": "usual"}, 'drift must be "typical"'),
        ({"drift": 5}, "write 0.05"),
        ({"drift": np.nan}, "finite"),
        ({"drift": 0, "model": MODEL}, "not both"),
        ({"parts": 21}, "from 1 to 20"),
        ({"parts": 4, "sold": 4}, "none of the 4 parts"),
        ({"side": "short"}, "side must be"),
        ({"train": 5000}, "only 670 before since"),
    ],
)
def test_a_bad_setting_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        market.advise(PAST, **PERIOD | change)


def test_a_drift_that_a_ladder_ignores_is_warned_of():
    with pytest.warns(UserWarning, match="no effect with parts=2"):
        market.advise(PAST, **PERIOD, parts=2, drift=0.1)


def test_signals_need_a_past():
    with pytest.raises(ValueError, match="only 1: give a longer history"):
        market.signals(PAST, PAST.index[0], PERIOD["deadline"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "panels"), [({"regimes": 1}, 1), ({}, 2), ({"regimes": 3}, 2), ({"parts": 4}, 3)]
)
def test_no_legend_covers_a_panel(settings, panels):
    figure = market.advise(PAST, "2008-09-02", "2008-10-03", **settings).plot()
    figure.canvas.draw()
    legends = [ax.get_legend().get_window_extent() for ax in figure.axes]
    plt.close(figure)
    assert len(figure.axes) == panels
    assert not any(box.overlaps(ax.bbox.padded(-1)) for box in legends for ax in figure.axes)


def test_the_flags_reach_the_functions(capsys):
    line = "advise --example --since 2024-10-01 --bars-left 9 --side buy --train 500 --json"
    options = {"since": "2024-10-01", "bars_left": 9, "side": "buy", "train": 500}
    for flags, more in (
        ("--drift -0.02", {"drift": -0.02}),
        ("--parts 3 --sold 1", {"parts": 3, "sold": 1}),
    ):
        assert main([*line.split(), *flags.split()]) == 0
        document = json.loads(capsys.readouterr().out)
        advice = market.advise(market.example_prices(), **options, **more)
        assert (document["model"], document["holding"]) == (advice.model.to_dict(), advice.holding)
