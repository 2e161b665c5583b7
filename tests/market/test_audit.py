"""Each doubt about the peak, the price or the bars left is said once."""

import inspect
import json
import pickle
import warnings

import exchange_calendars
import numpy as np
import pandas as pd
import pytest
from arch.data import sp500
from numpy.testing import assert_allclose

import ultimax as um
from ultimax import market

pytestmark = pytest.mark.usefixtures("early_clock")

MODEL = um.Model(0.05, 0.3)
NEW_YORK = exchange_calendars.get_calendar("XNYS", "2015-01-01", "2019-12-31")
REAL = sp500.load()["Close"]["2016":"2018-06-15"]
PERIOD = "2018-03-01", "2018-06-29"


def walk(index, deviation=0.015):
    steps = np.random.default_rng(0).normal(0, deviation, len(index))
    return pd.Series(100 * np.exp(steps.cumsum()), index)


def hours(first, last, times):
    days = pd.bdate_range(first, last)
    return pd.DatetimeIndex([day + pd.Timedelta(hours=h) for day in days for h in times])


def said(prices, *period, function=market.advise, unwarned=0, **options):
    """The warnings of a call, having checked that advice holds each of them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(prices, *period, model=MODEL, **options)
    assert all(warning.filename == __file__ for warning in caught if "jumps" not in str(warning))
    if function is market.advise:
        assert len(result.cautions) == len(caught) + unwarned
        assert tuple(result.to_dict()["cautions"]) == result.cautions
        assert result.summary().count("Caution:") == len(caught) + unwarned
    return [(warning.category, str(warning.message)) for warning in caught]


def assert_one(found, category, words):
    assert [(kind, words in text) for kind, text in found] == [(category, True)], found


def in_each(prices):
    yield said(prices, *PERIOD)
    yield said(prices, *PERIOD, function=market.signals)
    yield said(prices, 20, function=market.backtest, train=500)


def test_clean_prices_draw_nothing():
    assert list(in_each(REAL)) == [[], [], []]
    assert said(REAL, *PERIOD, calendar=NEW_YORK) == []


@pytest.mark.parametrize(("factor", "bars"), [(1.15, 1), (0.85, 1), (1.6, 2), (2, 1)])
def test_a_spike_is_said_once(factor, bars):
    prices = REAL.copy()
    prices.iloc[-30 : -30 + bars] *= factor
    for found in in_each(prices):
        assert_one(found, um.PriceWarning, str(REAL.index[-30].date()))


def test_a_spike_outside_the_period_or_a_lasting_jump_is_none():
    prices = REAL.copy()
    prices.iloc[100] *= 1.3
    prices.iloc[-30:] *= 1.3
    assert said(prices, *PERIOD) == []


def test_missing_days():
    for found in in_each(REAL.drop(REAL["2018-05-07":"2018-05-10"].index)):
        assert_one(found, um.PriceWarning, "missing between 2018-05-04 and 2018-05-11")
    assert said(REAL.drop(REAL["2018-02-05":"2018-02-28"].index), *PERIOD) == []
    assert_one(
        said(REAL.drop(REAL["2018-02":"2018-03-09"].index), *PERIOD), um.PriceWarning, "miss"
    )
    one_day = REAL.drop(pd.Timestamp("2018-05-08"))
    assert said(one_day, *PERIOD) == []
    assert_one(said(one_day, *PERIOD, calendar=NEW_YORK), um.PriceWarning, "missing")


@pytest.mark.parametrize(
    ("index", "lost"),
    [
        (pd.date_range("2017-01-01", "2018-06-15"), 1),
        (pd.date_range("2015-01-01", "2018-06-15", freq="W-FRI"), 1),
        (hours("2018-02-01", "2018-06-15", [9, 10, 11, 15, 16, 17, 18, 19, 20, 21]), 3),
    ],
    ids=["coin", "weekly", "hourly with a break"],
)
def test_missing_bars_of_other_kinds(index, lost):
    prices = walk(index, 0.015)
    assert said(prices, *PERIOD) == []
    assert_one(said(prices.drop(index[-5:][:lost]), *PERIOD), um.PriceWarning, "missing")


def test_a_yearly_closure_is_not_missing():
    days = exchange_calendars.get_calendar("XSHG", "2015-01-01", "2018-10-31").sessions
    assert said(walk(days), "2018-01-02", "2018-11-30") == []


@pytest.mark.slow
@pytest.mark.parametrize("function", [market.advise, market.signals])
@pytest.mark.parametrize(
    ("today", "is_old"), [("06-19", 0), ("06-25", 1), ("06-29", 1), ("06-30", 0)]
)
def test_an_old_file_matters_only_before_the_deadline(monkeypatch, function, today, is_old):
    now = pd.Timestamp(f"2018-{today}")
    monkeypatch.setattr("ultimax.market._audit.price.current_date", lambda: now)
    # A deadline that has passed is a caution of `advise`, but no warning.
    is_late = function is market.advise and today == "06-30"
    found = said(REAL, *PERIOD, function=function, unwarned=is_late)
    assert [(kind, "out of date" in text) for kind, text in found] == is_old * [
        (um.PriceWarning, 1)
    ]
    assert said(REAL, *PERIOD, as_of="2018-05-01") == []


def test_a_bar_that_has_not_closed():
    ask = {"calendar": NEW_YORK}
    assert_one(said(REAL, *PERIOD, as_of="2018-06-14 15:00", **ask), um.CalendarWarning, "closed")
    # The market closed at one on this day.
    assert said(REAL, "2017-11-01", "2017-12-29", as_of="2017-11-24 14:00", **ask) == []
    hourly = walk(hours("2018-06-01", "2018-06-15", np.arange(9.5, 16)), 0.005)
    for options in {}, ask:
        found = said(hourly, "2018-06-11", "2018-06-22", as_of="2018-06-14 10:45", **options)
        assert_one(found, um.CalendarWarning, "not closed")
        assert said(hourly, "2018-06-11", "2018-06-22", as_of="2018-06-14", **options) == []


@pytest.mark.parametrize("calendar", ["XLON", "XTAE", "24/7"])
def test_a_calendar_that_the_rows_contradict(calendar):
    wrong = exchange_calendars.get_calendar(calendar, "2018-01-01", "2018-12-31")
    assert_one(said(REAL, *PERIOD, calendar=wrong), um.CalendarWarning, "does not match")


def test_a_changed_week():
    old = pd.bdate_range("2016-01-03", "2018-04-26", freq="C", weekmask="Sun Mon Tue Wed Thu")
    prices = walk(old.append(pd.bdate_range("2018-04-30", "2018-06-15")))
    words = "now have Fridays, and no longer have Sundays"
    assert_one(said(prices, "2018-05-01", "2018-06-29"), um.CalendarWarning, words)
    assert said(prices, "2018-05-01", bars_left=10) == []


def test_an_evening_in_utc_is_no_whole_saturday():
    local = hours("2018-10-01", "2018-11-23", range(4, 20)).tz_localize("America/New_York")
    prices = walk(local.tz_convert("UTC"), 0.004)
    advice = market.advise(prices, "2018-11-19", "2018-12-02", model=MODEL)
    assert (advice.bars_left, advice.cautions) == (5 * 16, ())


@pytest.mark.parametrize("calendar", [None, NEW_YORK])
@pytest.mark.parametrize("lost", [("11:00", "16:00"), ("09:00", "14:30")])
def test_a_lost_morning_or_afternoon(calendar, lost):
    rows = NEW_YORK.trading_index("2017-11-01", "2017-11-30", "30min", intervals=False)
    prices = walk(rows.tz_convert(NEW_YORK.tz), 0.004)
    # An early close lies in the period too.
    ask = {"since": "2017-11-20", "deadline": "2017-12-01", "calendar": calendar}
    assert said(prices, **ask) == []
    prices = prices.drop(prices[f"2017-11-28 {lost[0]}" : f"2017-11-28 {lost[1]}"].index)
    assert_one(said(prices, **ask), um.PriceWarning, "missing")


def test_a_hole_across_midnight():
    prices = walk(pd.date_range("2018-06-01", "2018-06-15", freq="h"), 0.003)
    prices = prices.drop(prices["2018-06-10 22:00":"2018-06-11 01:00"].index)
    assert_one(said(prices, "2018-06-05", "2018-06-18"), um.PriceWarning, "missing")


def test_one_day_of_bars_does_not_show_the_hours():
    prices = walk(hours("2018-06-14", "2018-06-14", np.arange(9, 13, 0.25)), 0.003)
    assert_one(said(prices, "2018-06-14", "2018-06-15"), um.CalendarWarning, "one day")


def test_the_closes_between_two_spikes_are_not_blamed():
    prices = REAL.copy()
    prices.iloc[[-20, -17]] *= 1.2
    assert_one(said(prices, *PERIOD), um.PriceWarning, "largest of 2 ")


@pytest.mark.slow
@pytest.mark.parametrize("others", [[], ["Open"], ["Open", "Adj Open"]])
@pytest.mark.parametrize("as_of", [None, "2018-04-02"])
def test_stops_are_in_traded_prices(others, as_of):
    factor = pd.Series(np.where(REAL.index < "2018-05-01", 0.7, 0.8), REAL.index)
    table = pd.DataFrame({"Close": REAL * factor, "Adj Close": REAL})
    table = table.assign(**{name: table[name.replace("Open", "Close")] for name in others})
    ask = {"as_of": as_of, "parts": 4, "model": MODEL}
    plain, scale = market.advise(REAL, *PERIOD, **ask), factor[:as_of].iloc[-1]
    read = market.read_prices(table)
    assert_allclose(read["close"], REAL)
    json.dumps(read.attrs)
    for source in table, read["2017":], pickle.loads(pickle.dumps(read)), read["close"]:
        advice = market.advise(source, *PERIOD, **ask)
        assert advice.price == table["Close"][:as_of].iloc[-1]
        assert_allclose([advice.peak, *advice.stops], scale * np.r_[plain.peak, plain.stops])
        assert_allclose(advice.schedule.iloc[:, 1:], scale * plain.schedule.iloc[:, 1:])
    assert market.advise(2 * read, *PERIOD, **ask).price == 2 * plain.price


@pytest.mark.parametrize("function", [market.advise, market.signals, market.backtest])
def test_an_ignored_argument_is_warned_of(function):
    is_backtest = function is market.backtest
    period, base = ((20,), {"train": 560}) if is_backtest else (PERIOD, {})
    idle = [{"drift": "typical"}, {"drift": "fitted"}, {"regimes": 2}, {"train": 300}]
    for option in idle[: 4 - is_backtest]:
        with pytest.warns(um.IgnoredArgumentWarning, match=f"^{next(iter(option))}=.*model"):
            function(REAL, *period, model=MODEL, **base, **option)
    defaults = inspect.signature(function).parameters
    assert [repr(defaults[name].default) for name in ("drift", "regimes")] == ["'typical'", "2"]


@pytest.mark.parametrize(
    "option", [{"dayfirst": True}, {"timezone": "UTC"}, {"duplicates": "last"}]
)
def test_an_option_for_dates_is_warned_of_without_them(option):
    with pytest.warns(um.IgnoredArgumentWarning, match="without dates"):
        market.read_prices(REAL.to_numpy(), **option)


@pytest.mark.parametrize("fall", [0.4, 0.5, 0.57])
def test_a_crash_of_a_volatile_coin_is_no_split(fall):
    coin = walk(pd.date_range("2020-01-01", periods=900), 0.06)
    market.read_prices(coin * np.repeat([1, 1 - fall], 450))
    with pytest.warns(um.PriceWarning, match="split"):
        market.read_prices(coin * np.repeat([1, 0.1], 450))


@pytest.mark.parametrize("prices", [REAL, walk(REAL.index, 0.06)], ids=["calm", "wild"])
def test_a_halving_is_a_split_only_if_it_is_there_at_the_open(prices):
    close = prices / np.where(REAL.index < "2018-01-10", 1, 2)
    market.read_prices(pd.DataFrame({"Open": close.shift(), "Close": close}))
    with pytest.warns(um.PriceWarning, match="split"):
        market.read_prices(pd.DataFrame({"Open": close * 1.002, "Close": close}))
