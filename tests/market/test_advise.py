"""Advice from prices: its figures, tomorrow's triggers, the calendar and the command."""

import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ultimax as um
from cases import VALUES, model_of
from ultimax import market
from ultimax._cli import main

pytestmark = pytest.mark.usefixtures("early_clock")

INDEX = model_of(VALUES["continuous"]["index"])
PERIOD = {"since": "2024-10-01", "deadline": "2025-02-28"}
MONTH_ENDS = pd.date_range(end="2024-05-31", periods=60, freq="ME")


@pytest.fixture(scope="module")
def closes():
    return market.example_prices()["close"]


@pytest.fixture(scope="module")
def advice(closes):
    return market.advise(closes, **PERIOD)


def test_figures_follow_from_the_file_and_the_solver(closes, advice):
    period = closes["2024-10-01":]
    assert (advice.date, advice.price) == (closes.index[-1], closes.iloc[-1])
    assert (advice.peak_date, advice.peak) == (period.idxmax(), period.max())
    assert advice.fall == pytest.approx(1 - closes.iloc[-1] / period.max())
    assert advice.bars_left == len(pd.bdate_range("2025-01-01", "2025-02-28"))
    fit, advice = market.fit(closes), market.advise(closes, **PERIOD, drift="fitted")
    assert advice.model == fit.model
    assert_allclose(advice.probabilities, fit.probabilities.iloc[-1])
    rule = um.solve_hidden(fit.model, advice.bars_left / 252, advice.bars_left, tol=1e-4)
    state = (0, advice.peak / advice.price, advice.probabilities)
    assert advice.shortfall_if_sold == pytest.approx(rule.stop_value(*state) - 1)
    assert advice.shortfall_if_held == pytest.approx(rule.continuation_value(*state) - 1)
    assert (advice.action == "sell") == (advice.shortfall_if_sold <= advice.shortfall_if_held)


@pytest.mark.slow
@pytest.mark.parametrize("today", ["2024-10-15", "2024-11-20", "2024-12-30"])
def test_triggers_are_what_the_next_days_advice_says(closes, today):
    past = closes[:today]
    advice = market.advise(past, **PERIOD, model=INDEX)
    edges = [edge for pair in advice.triggers for edge in pair if 0 < edge < np.inf]
    assert edges
    for close in np.outer(edges, [0.999, 1.001]).flat:
        following = pd.Series([close], [past.index[-1] + pd.offsets.BDay()])
        sells = market.advise(pd.concat([past, following]), **PERIOD, model=INDEX).action == "sell"
        assert sells == any(low <= close <= high for low, high in advice.triggers)


def test_later_rows_change_no_earlier_advice(closes):
    earlier = market.advise(closes[:"2024-11-15"], **PERIOD)
    again = market.advise(closes, **PERIOD, as_of="2024-11-15")
    assert (earlier.model, earlier.triggers) == (again.model, again.triggers)
    assert earlier.shortfall_if_held == again.shortfall_if_held


def test_with_one_regime_the_trigger_probability_is_a_normal_tail(closes):
    from scipy.stats import norm

    advice = market.advise(closes, "2024-12-31", "2025-01-10", model=um.Model(0.02, 0.3))
    ((low, high),) = advice.triggers
    expected = norm.cdf(np.log(high / advice.price), -0.025 / 252, 0.3 / 252**0.5)
    assert (low, advice.trigger_probability) == (0, pytest.approx(expected))


def test_doubt_is_voiced_when_the_drift_is_within_its_error_of_zero():
    returns = np.random.default_rng(0).normal(0, 0.01, 500)
    returns -= returns.mean() + returns.var() / 2 + 1e-5

    def advise(drift):
        prices = 100 * np.exp(np.r_[0, returns + drift].cumsum())
        return market.advise(prices, since=500, deadline=530, regimes=1, drift="fitted")

    unsure, sure = advise(0), advise(-0.003)
    assert unsure.action == sure.action == "sell"
    assert "close call" in unsure.summary()
    assert "not firm" in unsure.summary(details=True)
    assert sure.doubts == ()


def test_at_the_deadline_one_sells(closes):
    advice = market.advise(closes, "2024-10-01", "2024-12-31", model=INDEX)
    assert (advice.action, advice.bars_left, advice.triggers) == ("sell", 0, [])
    assert advice.shortfall_if_sold == pytest.approx(advice.peak / advice.price - 1)
    assert "the time is up" in advice.summary()
    plt.close(advice.plot())


def sessions(days):
    return pd.DatetimeIndex([day + pd.Timedelta(hours=h) for day in days for h in range(10, 17)])


@pytest.mark.parametrize(
    ("dates", "deadline", "bars"),
    [
        (pd.bdate_range(end="2024-06-07", periods=60), "2024-06-09", 0),
        (pd.bdate_range(end="2024-06-07", periods=60), "2024-06-17", 6),
        (pd.date_range(end="2024-06-07", periods=60), "2024-06-17", 10),
        (pd.date_range(end="2024-06-07", periods=60, freq="W-FRI"), "2024-07-04", 3),
        (pd.date_range(end="2024-01-31", periods=60, freq="ME"), "2024-02-29", 1),
        (pd.date_range(end="2024-01-31", periods=60, freq="ME"), "2024-12-15", 10),
        (MONTH_ENDS.append(pd.DatetimeIndex(["2024-06-13"])), "2024-07-31", 2),
        (sessions(pd.bdate_range(end="2024-06-07", periods=20))[:-2], "2024-06-11", 16),
        (sessions(pd.bdate_range(end="2024-06-07", periods=20)), "2024-06-10 12:00", 3),
        (pd.date_range(end="2024-06-07 20:00", periods=500, freq="h"), "2024-06-08", 27),
        (pd.date_range("2024-01-01", "2024-01-06 12:00", freq="h"), "2024-01-06 15:00", 3),
    ],
)
def test_bars_left_follow_the_calendar_of_the_prices(dates, deadline, bars):
    prices = pd.Series(100 + np.sin(np.arange(len(dates))), dates)
    model = market.fit(prices, regimes=1).model
    assert market.advise(prices, dates[5], deadline, model=model).bars_left == bars


def test_a_deadline_before_the_next_monthly_close_is_warned_of():
    with pytest.warns(UserWarning, match="daily prices") as caught:
        advice = market.advise(pd.Series(5.0, MONTH_ENDS), "2024-01-01", "2024-06-20", model=INDEX)
    assert (advice.bars_left, caught[0].filename) == (0, __file__)


def test_one_price_is_taken_for_a_daily_close():
    advice = market.advise({"2024-06-14": 5.0}, "2024-06-14", "2024-06-21", model=INDEX)
    assert advice.bars_left == 5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"deadline": "2024-12-01"}, "before the last price.*as_of"),
        ({"deadline": "2024-01-01"}, "before since"),
        ({"since": "2025-01-15"}, "after the last price"),
        ({"since": "2010-01-01"}, "peak is unknown"),
        ({"since": "01/02/2024"}, "since must be a date such as"),
        ({"deadline": 20250228}, "deadline must be a date"),
        ({"as_of": "2001-01-01"}, "no two rows"),
        ({"regimes": 4}, "regimes must be 1, 2 or 3"),
        ({"deadline": "9999-01-01"}, "bars up to the deadline"),
    ],
)
def test_a_bad_period_is_named(closes, change, message):
    with pytest.raises(ValueError, match=message):
        market.advise(closes, **PERIOD | change)


def test_advice_pickles(advice):
    assert pickle.loads(pickle.dumps(advice)).summary() == advice.summary()


def test_the_command_writes_everything_and_keeps_text_as_text(closes, advice, tmp_path, capsys):
    file, table, picture = (tmp_path / name for name in (r"$\bad{$.csv", "out.csv", "out.png"))
    closes.to_csv(file)
    flags = [f"--{name}={date}" for name, date in PERIOD.items()]
    assert main(["advise", str(file), *flags, "--json", f"--csv={table}", f"--plot={picture}"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert (document["action"], document["date"]) == (advice.action, "2024-12-31")
    assert pd.read_csv(table).shortfall_if_held[0] == pytest.approx(advice.shortfall_if_held)
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_the_command_runs_on_the_simulated_example(advice, capsys):
    assert main(["advise", "--example", *(f"--{k}={date}" for k, date in PERIOD.items())]) == 0
    short = capsys.readouterr().out
    assert short == advice.summary() + "\n"
    assert main(["advise", "--example", "--deadline=2025-02-28", "--details"]) == 0
    text = capsys.readouterr().out
    assert short.startswith(advice.action.upper())
    assert "simulated" in text
