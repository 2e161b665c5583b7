"""`market.backtest`: its trades, its blindness to the future, and its statistics."""

import io
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy import linalg, stats

import ultimax as um
from ultimax import market
from ultimax._text.sides import SIDES
from ultimax.market._backtest import walk
from ultimax.market._backtest.rules import trailing_signal, tune_trailing_stop
from ultimax.market._backtest.statistics import confidence_interval

MODEL = um.Model([0.5, -0.6], [0.15, 0.35], [[-8, 8], [12, -12]])
ONE_REGIME = um.Model(0.04, 0.3)
BARS, TRAIN = 10, 150
SMALL = {"bars": BARS, "train": TRAIN}
PREFIXES = ("", "at_once_", "hold_", "trailing_")
STOPS = [m * 10.0**e for e in range(-5, -1) for m in (10, 15, 20, 25, 30, 40, 50, 60, 75)]


def simulated(rows, seed=0):
    rng = np.random.default_rng(seed)
    regimes = np.cumsum(rng.random(rows) < 0.04) % 2
    drift, volatility = MODEL.drift[regimes], MODEL.volatility[regimes]
    steps = (drift - volatility**2 / 2) / 252 + volatility * rng.normal(size=rows) / 252**0.5
    return pd.Series(100 * np.exp(steps.cumsum()), pd.bdate_range("2015-01-01", periods=rows))


PRICES = simulated(TRAIN + 10 * BARS + 4)


@pytest.fixture(scope="module")
def fitted():
    return market.backtest(PRICES, **SMALL)


def sale_bar(closes, sells, delay):
    """Follow a rule close by close."""
    last = len(closes) - 1
    signal = next((k for k in range(last) if sells(k, max(closes[: k + 1]) / closes[k])), last)
    return min(signal + delay, last)


def trailing(stop):
    return lambda k, a: 1 - 1 / a >= stop


def best_stop(past, bars, delay):
    periods = [past[k : k + bars + 1] for k in range(len(past) - bars)]
    return min(
        STOPS, key=lambda s: sum(max(p) / p[sale_bar(p, trailing(s), delay)] for p in periods)
    )


def filtered(model, closes):
    transition = linalg.expm(model.generator / 252)
    law = [np.linalg.matrix_power(transition, 10**6)[0]]
    mean, scale = (model.drift - model.volatility**2 / 2) / 252, model.volatility / 252**0.5
    for densities in stats.norm.pdf(np.diff(np.log(closes))[:, None], mean, scale):
        weights = law[-1] @ transition * densities
        law.append(weights / weights.sum())
    return np.array(law)


@pytest.mark.parametrize(("delay", "cost"), [(0, 0), (1, 0.002)])
def test_the_trades_can_be_recomputed_from_the_prices(delay, cost):
    options = {"delay": delay, "cost": cost, "bars_per_year": 252}
    trades = market.backtest(PRICES, model=MODEL, **SMALL, **options).trades
    solution = um.solve_hidden(MODEL, BARS / 252, BARS)
    assert len(trades) == 10
    assert trades["bars_held"].nunique() > 2
    for period, trade in trades.iterrows():
        start = TRAIN + period * BARS
        dates, closes = (x[start : start + BARS + 1] for x in (PRICES.index, PRICES.tolist()))
        law = filtered(MODEL, PRICES.iloc[start - TRAIN : start + BARS + 1])[TRAIN:]
        assert (trade["start_date"], trade["deadline"]) == (dates[0], dates[-1])
        assert trade["start_price"] == closes[0]
        assert trade["peak_price"] == max(closes) == PRICES[trade["peak_date"]]

        def ours(k, a, law=law):
            return solution.should_stop(k / 252, a, law[k])

        assert trade["signal_date"] == dates[sale_bar(closes, ours, 0)]
        rules = ours, lambda k, a: True, lambda k, a: False, trailing(trade["trailing_stop"])
        for prefix, sells in zip(PREFIXES, rules, strict=True):
            bar = sale_bar(closes, sells, delay)
            proceeds = closes[bar] * (1 - cost)
            assert trade[f"{prefix}bars_held"] == bar
            assert trade[f"{prefix}sale_date"] == dates[bar]
            assert trade[f"{prefix}sale_price"] == closes[bar]
            assert trade[f"{prefix}shortfall"] == pytest.approx(max(closes) / proceeds - 1)
            assert trade[f"{prefix}return"] == pytest.approx(proceeds / closes[0] - 1)


def test_each_model_and_stop_come_from_the_window_before_the_period(fitted):
    fitted_drifts = market.backtest(PRICES, **SMALL, drift="fitted")
    for period in (0, 7):
        past = PRICES.iloc[period * BARS :][: TRAIN + 1]
        assert fitted.trades["window_end"][period] == past.index[-1]
        expected = market.fit(past, bars_per_year=fitted._plan.bars_per_year).model
        assert fitted.models[period].volatility == pytest.approx(expected.volatility)
        assert fitted.models[period].drift == pytest.approx(0.05 + expected.volatility**2 / 2)
        assert fitted_drifts.models[period].drift == pytest.approx(expected.drift)
        stop = best_stop(past.tolist(), BARS, 0)
        assert fitted.trades["trailing_stop"][period] == pytest.approx(stop)


@given(seed=st.integers(0, 999), bars=st.integers(1, 8), delay=st.integers(0, 1))
def test_no_stop_beats_the_tuned_one_on_the_past(seed, bars, delay):
    past = simulated(20, seed).tolist()
    periods = [past[k : k + bars + 1] for k in range(len(past) - bars)]
    losses = [
        sum(max(p) / p[sale_bar(p, trailing(stop), delay)] for p in periods)
        for stop in (tune_trailing_stop(np.array(past), bars, delay, SIDES["sell"]), *STOPS)
    ]
    assert losses[0] == pytest.approx(min(losses), rel=1e-12)


@pytest.mark.parametrize("percent", [1, 2, 3, 4, 5, 6, 10, 15, 20, 25, 30])
def test_a_fall_of_exactly_the_stop_sells(percent):
    ratios = 100 / np.array([[100, 100.01 - percent, 100 - percent, 100]])
    assert trailing_signal(ratios, percent / 100, SIDES["sell"]) == 2


@pytest.mark.parametrize("rows", [TRAIN + BARS + 1, TRAIN + 3 * BARS, TRAIN + 4 * BARS + 6])
def test_appending_rows_changes_no_earlier_trade(fitted, rows):
    early = market.backtest(PRICES.iloc[:rows], **SMALL)
    periods = (rows - 1 - TRAIN) // BARS
    assert_frame_equal(early.trades, fitted.trades[:periods], check_exact=True)
    assert early.models == fitted.models[:periods]


def test_later_dates_do_not_change_the_bars_per_year():
    early = PRICES.iloc[: TRAIN + 5 * BARS + 1]
    hours = pd.date_range(early.index[-1], periods=1001, freq="h")[1:]
    longer = pd.concat([early, pd.Series(early.iloc[-1] * simulated(1000).values / 100, hours)])
    with pytest.warns(UserWarning, match="one frequency"):
        longer = market.read_prices(longer)
    first, second = (market.backtest(p, model=MODEL, refit=50, **SMALL) for p in (early, longer))
    assert first._plan == second._plan
    assert_frame_equal(first.trades, second.trades[:5], check_exact=True)


@pytest.mark.parametrize("factor", [0.8, 1.2])
def test_another_future_changes_no_signal_even_within_its_period(fitted, factor):
    trades = fitted.trades
    period = trades.index[trades["bars_held"].between(1, BARS - 1)][0]
    signal = trades["signal_date"][period]
    prices = PRICES[: trades["deadline"][period]]
    other = market.backtest(prices.where(prices.index <= signal, prices * factor), **SMALL)
    known = ["signal_date", "sale_date", "sale_price", "trailing_stop"]
    assert_frame_equal(other.trades[known], trades[known][: period + 1], check_exact=True)
    assert other.models == fitted.models[: period + 1]
    assert other.trades["hold_return"][period] != trades["hold_return"][period]


def test_refit_shares_a_window_among_periods(fitted):
    result = market.backtest(PRICES, refit=4, **SMALL)
    firsts = [0] * 4 + [4] * 4 + [8] * 2
    assert result.models == [fitted.models[k] for k in firsts]
    assert result.trades["window_end"].tolist() == fitted.trades["start_date"][firsts].tolist()
    assert_frame_equal(result.trades[::4], fitted.trades[::4])
    assert "3 times in all" in " ".join(result.summary().split())


def test_the_default_fits_thin_out_by_a_rule_fixed_in_advance(fitted):
    short, long = (list(fitted._plan.stretches(n)) for n in (1000, 5_000_000 // 63))
    assert long[:200] == [range(k, k + 1) for k in range(200)]
    assert short[:-1] == long[: len(short) - 1]
    assert [k for run in long for k in run] == list(range(5_000_000 // 63))
    assert len(long) < 900


def test_the_mean_shortfall_on_the_models_own_prices_is_its_value():
    periods, drift, volatility = 20_000, ONE_REGIME.drift[0], ONE_REGIME.volatility[0]
    size = (periods + 1) * BARS + 1
    steps = np.random.default_rng(1).normal(
        (drift - volatility**2 / 2) / 252, volatility / 252**0.5, size
    )
    options = {"train": BARS, "refit": 1000, "bars_per_year": 252}
    trades = market.backtest(np.exp(steps.cumsum()), BARS, model=ONE_REGIME, **options).trades
    solution = um.solve_hidden(ONE_REGIME, BARS / 252, BARS)
    for column, value in ("shortfall", solution.value), ("at_once_shortfall", solution.stop_value):
        assert abs(trades[column].mean() + 1 - value(0, 1, [1])) < 3 * trades[column].sem()
    assert trades["start_date"][:2].tolist() == [BARS, 2 * BARS]


def test_a_window_that_cannot_be_fitted_is_reported_and_loses_nothing():
    moving = simulated(81).to_numpy()
    prices = np.hstack([np.full(80, moving[0]), moving, np.full(160, moving[-1])])
    with pytest.warns(UserWarning, match="could not be fitted") as caught:
        result = market.backtest(prices, 40, train=80, regimes=1)
    notes = result.trades["note"]
    assert len(caught) == 1
    assert (notes != "").tolist() == [True, False, False, False, True, True]
    assert "held to the deadline" in notes[0]
    assert (result.models[0], result.trades["bars_held"][0]) == (None, 40)
    assert "kept the last model" in notes[5]
    assert result.models[5] == result.models[3]
    assert "3 of 6 periods could not be fitted" in " ".join(result.summary().split())


def test_prices_that_never_move_are_an_error():
    with pytest.raises(ValueError, match="no window of train=150 bars"):
        market.backtest(np.ones(200), **SMALL)


def test_the_comparison_is_of_the_trades(fitted):
    for (measure, rule), row in fitted.comparison.iterrows():
        values = fitted.trades[measure if rule == "rule" else f"{rule}_{measure}"]
        differences = values - fitted.trades[measure]
        expected = [values.mean(), differences.mean(), *confidence_interval(differences.values)]
        assert row.tolist() == pytest.approx([*expected, (differences != 0).sum()], nan_ok=True)


def test_the_interval_is_students_for_periods_that_do_not_cluster():
    differences = np.random.default_rng(0).random(12) * np.tile([1, -1], 6)
    expected = stats.ttest_1samp(differences, 0).confidence_interval()
    assert confidence_interval(differences) == pytest.approx(tuple(expected))


def test_the_interval_is_newey_and_wests_for_periods_that_do():
    from statsmodels.regression.linear_model import OLS

    differences = np.random.default_rng(0).normal(size=64).cumsum()
    options = {"maxlags": 4, "use_correction": True}
    fit = OLS(differences, np.ones(64)).fit(cov_type="HAC", cov_kwds=options, use_t=True)
    assert confidence_interval(differences) == pytest.approx(fit.conf_int()[0])


@pytest.mark.parametrize("periods", [15, 60])
def test_the_interval_covers_the_true_difference(periods):
    # Without drift, a stop and holding have the same expected log return.
    paths = np.random.default_rng(0).normal(size=(2000, periods, 21)).cumsum(axis=2)
    hit = np.maximum.accumulate(paths, axis=2) - paths >= 3
    hit[..., -1] = True
    sales = np.take_along_axis(paths, hit.argmax(axis=2)[..., None], axis=2)[..., 0]
    low, high = np.transpose([confidence_interval(d) for d in sales - paths[..., -1]])
    assert 0.01 < np.mean((low > 0) | (high < 0)) < 0.06


@pytest.mark.parametrize(
    ("drift", "trend", "verdict"),
    [
        (1, 0.01, "Our rule sold closer to the peak than selling at once did."),
        (1, -0.01, "Our rule sold further from the peak than selling at once did."),
        (1, 0, "Our rule's shortfall is not distinguishable from that of selling at once."),
        (-1, 0, "Our rule and selling at once differ in 0 of 20 periods"),
    ],
)
def test_the_summary_says_what_can_be_concluded(drift, trend, verdict):
    prices = np.exp(np.random.default_rng(2).normal(trend, 0.01, 211).cumsum())
    result = market.backtest(prices, BARS, train=BARS, model=um.Model(drift, 0.2))
    assert verdict in result.summary()
    assert f"{result.trades['shortfall'].mean():.2%}" in result.summary()


def test_one_period_gives_no_interval():
    result = market.backtest(PRICES.iloc[: TRAIN + BARS + 1], model=MODEL, **SMALL)
    assert result.comparison[["low", "high"]].isna().all(axis=None)
    assert result.summary().count("too few periods differ") == 12


@pytest.mark.parametrize("dated", [True, False])
def test_the_picture_shows_the_sales_and_keeps_a_name_as_text(dated):
    prices = market.read_prices(PRICES if dated else PRICES.to_numpy())
    prices.attrs["name"] = r"$\nonsense{$.csv"
    result = market.backtest(prices, model=ONE_REGIME, **SMALL)
    figure = result.plot()
    figure.savefig(io.BytesIO(), dpi=30)
    plt.close(figure)
    assert figure.get_suptitle() == r"Backtest of $\nonsense{$.csv"
    assert list(figure.axes[0].lines[-1].get_ydata()) == result.trades["sale_price"].tolist()


@pytest.mark.parametrize(
    ("terminal", "progress", "shown"),
    [(True, None, True), (False, None, False), (True, False, False), (False, True, True)],
)
def test_the_progress_bar_is_for_terminals(monkeypatch, capsys, terminal, progress, shown):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    market.backtest(PRICES, model=ONE_REGIME, progress=progress, **SMALL)
    out, err = capsys.readouterr()
    assert (out, "/10 " in err, bool(err)) == ("", shown, shown)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bars": 0}, "bars must be at least 1"),
        ({"bars": 2.5}, "bars must be a whole number"),
        ({"train": 9}, "train must be at least bars=10"),
        ({"train": None}, "needs at least 767 prices, but there are 254"),
        ({"train": 244}, "needs at least 255 prices"),
        ({"refit": 0}, "refit must be at least 1"),
        ({"delay": -1}, "delay must be at least 0"),
        ({"delay": 11}, "delay must be at most bars=10"),
        ({"cost": 1}, "cost must be a fraction"),
        ({"cost": np.nan}, "cost must be a fraction"),
        ({"regimes": 4}, "regimes must be 1, 2 or 3"),
        ({"threads": 0}, "threads must be at least 1"),
        ({"bars_per_year": -1}, "bars_per_year"),
        ({"model": "m.json"}, "model must be an ultimax.Model"),
    ],
)
def test_bad_settings_are_refused_before_any_fit(monkeypatch, options, message):
    monkeypatch.delattr(walk, "estimate")
    with pytest.raises((ValueError, TypeError), match=message):
        market.backtest(PRICES, **SMALL | options)


@pytest.mark.parametrize("side", ["sell", "buy"])
def test_parts_and_even_sales_can_be_recomputed(side):
    options = {"parts": 3, "side": side, "delay": 1, "cost": 0.01}
    result = market.backtest(PRICES, model=MODEL, **SMALL, **options)
    ladder = um.solve_ladder(MODEL, BARS / 252, BARS, 3)
    driftless = um.Model(MODEL.volatility**2 / 2, MODEL.volatility, MODEL.generator)
    power = 1 if side == "sell" else -1
    for period, trade in result.trades.iterrows():
        start = TRAIN + period * BARS
        closes = PRICES.iloc[start : start + BARS + 1].to_numpy()
        law = filtered(driftless, PRICES.iloc[start - TRAIN : start + BARS + 1])[TRAIN:]
        bars = [
            sale_bar(
                closes**power, lambda k, a, p=law, j=j: a >= ladder.boundary(k / 252, p[k])[j], 1
            )
            for j in range(3)
        ]
        assert trade["bars_held"] == pytest.approx(np.mean(bars))
        assert trade["promised"] == pytest.approx(ladder.value(0, 1, law[0]) ** 0.5, rel=1e-3)
        for prefix, price in ("", closes[bars].mean()), ("evenly_", closes.mean()):
            net = price * (0.99 if side == "sell" else 1.01)
            assert trade[f"{prefix}sale_price"] == pytest.approx(price)
            assert 1 + trade[f"{prefix}shortfall"] == pytest.approx(max((closes / net) ** power))
            assert 1 + trade[f"{prefix}return"] == pytest.approx((net / closes[0]) ** power)
    assert f"{side}ing evenly" in result.summary()


def test_the_tails_are_those_of_the_trades(fitted):
    shortfall = fitted.trades["hold_shortfall"]
    expected = [shortfall.mean(), (np.log(1 + shortfall) ** 2).mean() ** 0.5]
    expected += [*shortfall.quantile([0.95, 0.99]), fitted.trades["hold_return"].mean()]
    assert fitted.tails.loc["hold"].tolist() == pytest.approx(expected)
    assert f"{expected[1]:.2%}" in fitted.summary()
