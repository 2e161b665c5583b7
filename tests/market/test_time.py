"""From dates to bars: no advice runs past the deadline, and none sees the future."""

import datetime
from contextlib import nullcontext

import exchange_calendars
import numpy as np
import pandas as pd
import pytest
from arch.data import sp500
from hypothesis import given
from hypothesis import strategies as st

import ultimax as um
from ultimax import market
from ultimax.market._time.holidays import likely_days
from ultimax.market._time.period import find_period

pytestmark = pytest.mark.usefixtures("early_clock")

CLOSES = sp500.load()["Close"]
MONTHS = CLOSES.groupby(CLOSES.index.to_period("M")).tail(1)
MODEL = um.Model(0.1, 0.2)


def advise(prices, since, deadline=None, **options):
    return market.advise(prices, since, deadline, model=MODEL, **options)


def closes_left(index, deadline, **options):
    return find_period(pd.DataFrame(index=index), index[-1], deadline, **options).closes


def hourly(dates):
    noise = np.random.default_rng(0).normal(0, 0.2 / 8760**0.5, len(dates))
    return pd.Series(100 * np.exp(noise.cumsum()), dates)


@pytest.mark.parametrize(
    ("prices", "options"),
    [
        (CLOSES, {"as_of": "2017-04-13"}),
        (CLOSES[:"2017-04-13"], {}),
        (CLOSES["2017":"2017-04-13"], {"calendar": "xnys"}),
        (
            CLOSES["2017":"2017-04-13"],
            {"calendar": exchange_calendars.get_calendar("XNYS", "2017", "2018")},
        ),
        (CLOSES["2017":"2017-04-13"], {"bars_left": 0}),
    ],
    ids=["later rows", "past holidays", "name", "object", "count"],
)
def test_the_last_close_before_good_friday_sells(prices, options):
    advice = advise(prices, "2017-01-03", "2017-04-14", **options)
    assert (advice.action, advice.bars_left, advice.last_close) == ("sell", 0, advice.date)


def test_a_guessed_calendar_names_the_last_close():
    prices = CLOSES["2017":"2017-04-11"]
    text = " ".join(advise(prices, "2017-01-03", "2017-04-16").summary(details=True).split())
    assert "count on is 2017-04-14: sell by then at the latest" in text
    known = advise(prices, "2017-01-03", "2017-04-16", calendar="XNYS")
    assert "guessed" not in known.summary(details=True)


@pytest.mark.parametrize(
    ("deadline", "bars"), [("07-27", 0), ("07-30", 0), ("07-31", 1), ("09-29", 3)]
)
def test_month_ends_stop_short_of_the_deadline(deadline, bars):
    with nullcontext() if bars else pytest.warns(UserWarning, match="none is left"):
        advice = advise(MONTHS[:"2017-06"], "2017-01-01", f"2017-{deadline}")
    assert (advice.bars_left, advice.action) == (bars, "hold" if bars else "sell")


@given(st.integers(1500, 4700), st.integers(0, 400))
@pytest.mark.slow
def test_the_guess_is_near_the_truth_and_a_calendar_is_the_truth(today, days):
    past = CLOSES.index[: today + 1]
    deadline = (past[-1] + pd.Timedelta(days=days)).date()
    truth = CLOSES[past[-1] : str(deadline)].index[1:]
    guess = closes_left(past, deadline)
    assert abs(len(guess) - len(truth)) <= 3
    assert (guess.date <= deadline).all()
    if days % 5 == 0:
        assert closes_left(past, deadline, calendar="XNYS").tolist() == truth.tolist()


@pytest.mark.parametrize("gap", [slice("2016-02", "2016-10"), slice("2012", "2015")], ids=str)
def test_an_old_gap_is_no_holiday(gap):
    whole = CLOSES["2011":"2018-06-08"]
    gapped = whole.drop(whole[gap].index).index
    assert len(closes_left(gapped, "2018-12-31")) == pytest.approx(141, abs=1)
    assert len(closes_left(gapped, "2018-06-11")) == 1


def test_a_gap_in_the_later_rows_is_a_halt_and_is_warned_of():
    halted = CLOSES.drop(CLOSES["2016-02":"2016-03"].index)
    with pytest.warns(UserWarning, match="break off after 2016-01-29"):
        advice = advise(halted, "2016-01-04", "2016-03-15", as_of="2016-01-29")
    assert (advice.action, advice.bars_left) == ("sell", 0)


def test_the_yearly_holidays_of_the_exchange_are_foreseen():
    wrong = []
    for year in range(2008, 2019):
        past, truth = CLOSES[: str(year - 1)].index, CLOSES[str(year) : str(year)].index
        guess = likely_days(past, truth[-1])[0]
        wrong += guess[guess > past[-1]].symmetric_difference(truth).date.tolist()
    # A hurricane, and a day of mourning.
    assert list(map(str, wrong)) == ["2012-10-29", "2012-10-30", "2018-12-05"]


def test_a_few_rows_across_a_weekend_are_daily():
    assert len(closes_left(CLOSES.index[-2:], "2019-01-11")) == 9


def test_a_months_first_trading_day_is_not_on_a_weekend():
    firsts = CLOSES.groupby(CLOSES.index.to_period("M")).head(1)[:"2018-08"].index
    assert closes_left(firsts, "2018-09-30").tolist() == [pd.Timestamp("2018-09-03")]
    assert closes_left(firsts, "2018-09-30", calendar="XNYS").tolist() == [
        pd.Timestamp("2018-09-04")
    ]


def test_a_timestamp_as_the_deadline_of_a_day_market_is_the_whole_day():
    bars = pd.DatetimeIndex(
        [d + pd.Timedelta(hours=h) for d in CLOSES.index[:12] for h in (10, 13, 16)]
    )
    assert len(closes_left(bars, pd.Timestamp(CLOSES.index[12]))) == 3


def test_a_calendar_knows_early_closes_and_month_ends():
    days = CLOSES["2017-10":"2017-11-22"].index
    bars = pd.DatetimeIndex([day + pd.Timedelta(hours=h) for day in days for h in range(10, 17)])
    assert closes_left(bars, "2017-11-24", calendar="XNYS").hour.tolist() == [10, 11, 12, 13]
    months = MONTHS[:"2018-02"].index
    assert closes_left(months, "2018-03-29", calendar="XNYS").tolist() == [
        pd.Timestamp("2018-03-29")
    ]


def test_bars_left_needs_no_deadline():
    advice = advise(CLOSES[:"2018-06-08"], "2018-06-01", bars_left=5)
    assert (advice.bars_left, advice.deadline) == (5, pd.Timestamp("2018-06-15"))
    assert advise(CLOSES.to_numpy(), 5000, bars_left=5).deadline == 5035
    with pytest.warns(UserWarning, match="the dates suggest 5"):
        assert advise(CLOSES[:"2018-06-08"], "2018-06-01", "2018-06-15", bars_left=7).bars_left == 7


@pytest.mark.slow
@pytest.mark.parametrize("start", ["2024-03-08", "2024-11-01"])
@pytest.mark.parametrize("form", ["zoned", "text"])
@pytest.mark.parametrize("weekend", [True, False])
def test_as_of_is_converted_also_across_a_change_of_clocks(start, form, weekend):
    dates = pd.date_range(start, periods=110, freq="h", tz="America/New_York")
    prices = hourly(dates if weekend else dates[dates.day_of_week < 5])
    source = market.read_prices(prices if form == "zoned" else prices.rename(str))
    for moment in dates[2:-6].tz_convert("Asia/Tokyo") + pd.Timedelta(minutes=30):
        today = find_period(source, dates[0], dates[-1], moment.isoformat(), bars_left=0).today
        assert prices.index[today] == prices.index[prices.index <= moment][-1]


def test_a_zone_that_cannot_be_converted_is_warned_of():
    with pytest.warns(UserWarning, match="the prices have none"):
        advise(CLOSES, "2018-06-01", "2018-12-31", as_of="2018-06-08T23:00+09:00")


@pytest.mark.parametrize(
    ("as_of", "hour"),
    [
        ("2024-06-05 00:00", 0),
        (pd.Timestamp("2024-06-05"), 0),
        (np.datetime64("2024-06-05T00"), 0),
        ("2024-06-05", 23),
        (datetime.date(2024, 6, 5), 23),
        (np.datetime64("2024-06-05"), 23),
    ],
)
def test_midnight_is_not_the_end_of_the_day(as_of, hour):
    prices = hourly(pd.date_range("2024-06-01", periods=200, freq="h"))
    is_unclear = hour == 0 and not isinstance(as_of, str)
    with pytest.warns(um.CalendarWarning, match="the start of") if is_unclear else nullcontext():
        advice = advise(prices, "2024-06-02", "2024-06-07", as_of=as_of)
    assert advice.date == pd.Timestamp(2024, 6, 5, hour)


def test_rows_are_the_users_own():
    values = np.r_[np.full(50, np.nan), CLOSES[:500]]
    values[455] = np.nan
    advice = advise(values, 400, 470, as_of=450)
    assert (advice.date, advice.price, advice.bars_left) == (450, values[450], 19)
    assert advice.peak_date == 400 + values[400:451].argmax()
    signals = market.signals(values, 400, 470, model=MODEL)
    assert signals.loc[450, "bars_left"] == 19


def test_stale_prices_are_warned_of():
    with pytest.warns(UserWarning, match="last price up to then is of 2018-12-31"):
        advice = advise(CLOSES, "2018-12-03", "2019-09-30", as_of="2019-05-01")
    with pytest.warns(UserWarning, match="8. closes before"):
        advise(CLOSES, "2018-12-03", bars_left=1, as_of="2019-05-01")
    assert "Caution: as_of is 2019-05-01" in advice.summary()
    assert advise(CLOSES, "2018-12-03", "2019-09-30", as_of="2019-01-02").cautions == ()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"calendar": "Narnia"}, "not known"),
        ({"calendar": "XNYS", "bars_left": 3}, "not both"),
        ({"calendar": "XSHG", "deadline": "2099-01-01"}, "does not cover"),
        ({"bars_left": -1}, "bars_left must be at least 0"),
        ({"bars_left": 100}, "do not count today"),
        ({"deadline": "9999-01-01"}, "up to 2260"),
        ({"deadline": None}, "deadline is missing"),
    ],
)
def test_a_bad_calendar_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        advise(CLOSES, "2018-12-03", **{"deadline": "2019-02-28"} | options)


@pytest.mark.parametrize(
    ("unit", "early", "late", "words"),
    [
        ("MS", "2016-07-15", "2016-07-29", "closes on 2016-07-29"),
        ("W-MON", "2016-07-13", "2016-07-15", "closes on 2016-07-15"),
        ("B", "2016-07-13 10:00", "2016-07-13 17:30", "have no times"),
    ],
)
def test_a_bar_that_may_close_too_late_draws_a_warning(unit, early, late, words):
    prices = pd.Series(100.0, pd.date_range("2015-01-01", "2016-12-31", freq=unit))
    with pytest.warns(UserWarning, match=words):
        advise(prices, "2016-01-04", early, as_of="2016-05-31" if unit == "MS" else "2016-05-27")
    with pytest.warns(UserWarning, match=words):
        advise(prices, "2016-01-04", "2016-12-31", as_of=early)
    assert not advise(prices, "2016-01-04", "2016-12-31", as_of=late).cautions
