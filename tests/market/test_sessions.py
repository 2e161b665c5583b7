"""The table of sessions, against exchange_calendars' own `trading_index`."""

import datetime
import re
import zlib
from pathlib import Path

import exchange_calendars
import numpy as np
import pandas as pd
import pytest

import ultimax as um
from ultimax import market
from ultimax.market._time.period import find_period

pytestmark = pytest.mark.usefixtures("early_clock")

DAY = pd.Timedelta(days=1)
NAMES = exchange_calendars.get_calendar_names(include_aliases=False)
# An early close, a lunch break, an evening open, and a session across midnight in UTC.
QUICK = ["XNYS", "XHKG", "CMES", "XASX"]
# pandas 2.2 cannot read the zones of the newest dateutil.
PARIS = "Europe/Paris" if pd.__version__ < "3" else "dateutil/Europe/Paris"


def exchange(name):
    try:
        return exchange_calendars.get_calendar(name, "2024-01-01", "2024-12-31")
    except ValueError:
        pytest.skip(f"this version of exchange_calendars does not know {name} in 2024")


def stamps(calendar, bar, side="left", start="2024-09-02", end="2024-12-27", **options):
    options = {"force": True} | options
    return calendar.trading_index(start, end, bar, intervals=False, closed=side, **options)


def period(rows, deadline, **options):
    """The period from the last of these rows, as `read_prices` would hand them on."""
    prices = pd.DataFrame(index=rows.tz_localize(None))
    prices.attrs = {"timezone": str(rows.tz)} if rows.tz else {}
    return find_period(prices, prices.index[-1], str(deadline), **options)


def assert_same(found, expected, *case):
    is_same = np.array_equal(found, expected)
    assert is_same, f"{case}: {found.symmetric_difference(expected)[:4].astype(str).tolist()}"


def assert_continues(truth, today, deadline, **options):
    naive = truth.tz_localize(None)
    rows = truth[naive <= pd.Timestamp(today)]
    expected = naive[len(rows) :][naive[len(rows) :] < pd.Timestamp(deadline) + DAY]
    found = period(rows, deadline, **options)
    assert_same(found.closes, expected, rows[-1], deadline)
    return found


def walk(index, deviation=0.012):
    return pd.Series(
        100 * np.exp(np.random.default_rng(0).normal(0, deviation, len(index)).cumsum()), index
    )


@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in NAMES],
)
def test_every_calendar_gives_its_own_trading_index(name):
    random, calendar = np.random.default_rng(zlib.crc32(name.encode())), exchange(name)

    def check(truth, zone):
        # The autumn has changes of clocks in both hemispheres, and most of the early closes.
        today = pd.Timestamp("2024-09-25") + pd.Timedelta(minutes=random.integers(85 * 1440))
        deadline = (
            today + random.integers(1, (pd.Timestamp("2024-12-27") - today).days) * DAY
        ).date()
        truth = truth.tz_convert(zone) if truth.tz else truth
        # Half of the files do not say which clock they are on.
        truth = truth.tz_localize(None) if random.random() < 0.5 else truth
        found = assert_continues(truth, today, deadline, calendar=calendar)
        rows = found.sessions.rows
        assert_same(found.sessions.bars(rows[0], rows[-1]), rows[1:], truth[-2:])

    check(calendar.trading_index("2024-09-02", "2024-12-27", "1D"), None)
    for side, edges in (("left", calendar.opens), ("right", calendar.closes)):
        hours, halves = stamps(calendar, "1h", side), stamps(calendar, "30min", side)
        for zone in (calendar.tz, "UTC"):
            check(hours, zone)
            check(halves, zone)
            days = pd.DatetimeIndex(edges["2024-09-02":]).tz_convert(zone).normalize().unique()
            check(days, zone)


@pytest.mark.parametrize(
    "options",
    [
        {"side": "right", "force": False},
        {"side": "both"},
        {"ignore_breaks": True},
        {"align": "-1h"},
    ],
    ids=str,
)
@pytest.mark.parametrize("name", ["XNYS", "XHKG"])
def test_other_layouts_of_a_vendor(name, options):
    bar = "30min" if options.get("side") == "both" else "1h"
    truth = stamps(exchange(name), bar, **options).tz_convert(exchange(name).tz)
    assert_continues(truth, "2024-11-20 11:00", "2024-12-24", calendar=name)


@pytest.mark.parametrize(("side", "last"), [("left", "12:30"), ("right", "13:00")])
def test_the_last_bar_of_an_early_close_sells(side, last):
    rows = stamps(exchange("XNYS"), "30min", side, end="2024-11-29").tz_convert("America/New_York")
    options = {"model": um.Model(0.05, 0.2), "calendar": "XNYS"}
    advice = market.advise(
        walk(rows.tz_localize(None), 0.003), "2024-11-20", "2024-11-29", **options
    )
    assert (advice.action, advice.last_close) == ("sell", pd.Timestamp(f"2024-11-29 {last}"))


def extended_hours(start, end):
    """New York's 04:00 to 20:00, or to 17:00 on the day after Thanksgiving."""
    days = exchange("XNYS").sessions_in_range(start, end)
    rows = pd.DatetimeIndex([day + hour * DAY / 24 for day in days for hour in range(4, 20)])
    return rows[(rows < "2024-11-29 17:00") | (rows >= "2024-11-30")].tz_localize(
        "America/New_York"
    )


def test_extended_hours_keep_their_own_times_on_the_exchanges_days():
    truth = extended_hours("2024-10-01", "2024-12-06")
    assert_continues(truth, "2024-11-20 11:00", "2024-12-03", calendar="XNYS")


@pytest.mark.parametrize("start", ["2024-09-03", "2024-11-04", "2024-11-11"])
def test_fridays_evening_bars_in_utc_are_no_saturday(start):
    truth = extended_hours(start, "2024-11-27").tz_convert("UTC")
    assert_continues(truth, "2024-11-22 15:00", "2024-11-25")


@pytest.mark.parametrize("name", ["CMES", "XASX", "XTKS", "XSHG", "24/7", "24/5"])
@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("is_utc", [False, True])
def test_a_guess_continues_the_hours(name, side, is_utc):
    truth = stamps(
        exchange(name), "1h", side, start="2024-11-06" if name == "XTKS" else "2024-10-15"
    )
    truth = truth if is_utc else truth.tz_convert(exchange(name).tz)
    assert_continues(truth, "2024-12-11 11:00", "2024-12-16")


@pytest.mark.parametrize("deadline", ["2024-06-12", "2024-06-14"])
def test_holidays_that_move_take_no_part_of_a_day(deadline):
    truth = stamps(exchange("XNYS"), "5min", start="2024-03-01", end="2024-06-14")
    assert_continues(truth.tz_convert("America/New_York"), "2024-06-12 10:00", deadline)


def test_a_guess_knows_a_short_day_of_daylight_saving():
    truth = pd.date_range("2024-02-01", "2024-03-20", freq="h", tz="America/New_York")
    assert_continues(truth, "2024-03-08 11:00", "2024-03-11")


def test_the_recent_trading_week_counts():
    old = pd.bdate_range("2020-01-05", "2024-03-28", freq="C", weekmask="Sun Mon Tue Wed Thu")
    truth = old.append(pd.bdate_range("2024-04-01", "2024-09-30"))
    assert_continues(truth, "2024-05-02", "2024-08-31")


@pytest.mark.slow
@pytest.mark.parametrize("unit", ["W", "M"])
@pytest.mark.parametrize("name", ["XNYS", "XLON", "XSAU"])
def test_weeks_and_months_end_on_sessions(name, unit):
    days = exchange(name).sessions
    groups = days.to_period("W-SAT" if unit == "W" else unit)
    truth = pd.DatetimeIndex(days.to_series().groupby(groups).max())
    assert_continues(truth, "2024-05-31", "2024-12-22", calendar=name)


def test_a_calendar_serves_up_to_its_last_day():
    last = type(exchange("XSHG")).bound_max()
    days = exchange_calendars.get_calendar("XSHG", last - 200 * DAY, last).sessions
    assert_continues(days, days[-11], last.date(), calendar="XSHG")
    weeks = pd.DatetimeIndex(days.to_series().groupby(days.to_period("W")).max())
    assert_continues(weeks, weeks[-9], (last - 12 * DAY).date(), calendar="XSHG")


def test_an_object_covers_the_weekend_that_it_ends_on():
    calendar = exchange_calendars.get_calendar("XNYS", "2024-01-01", "2024-06-30")
    assert_continues(calendar.sessions, "2024-06-14", "2024-06-30", calendar=calendar)
    with pytest.raises(ValueError, match="does not cover"):
        period(calendar.sessions, "2024-07-01", calendar=calendar)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bar", "side", "row", "close"),
    [
        ("1h", "left", "2024-11-27 09:30", "2024-11-27 10:30"),
        ("1h", "left", "2024-11-29 12:30", "2024-11-29 13:00"),
        ("1h", "right", "2024-11-27 10:30", "2024-11-27 10:30"),
        ("1D", "left", "2024-11-29", "2024-11-29 13:00"),
    ],
)
def test_when_a_bar_closes(bar, side, row, close):
    rows = stamps(exchange("XNYS"), bar, side)
    rows = rows.tz_convert("America/New_York") if rows.tz else rows
    sessions = period(rows, "2024-12-30", calendar="XNYS").sessions
    assert sessions.close_of(pd.Timestamp(row)) == pd.Timestamp(close)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["JST", "CET", None])
def test_a_fixed_offset_is_a_clock_whatever_its_name(name):
    zone = datetime.timezone(9 * DAY / 24, *[name] * bool(name))
    prices = market.read_prices(walk(stamps(exchange("XTKS"), "1h").tz_convert(zone)))
    found = find_period(prices, "2024-12-02", "2024-12-30", "2024-12-27T01:00Z", "XTKS")
    assert prices.index[found.today] == pd.Timestamp("2024-12-27 10:00")
    assert len(found.closes) == 10


def test_an_as_of_after_the_deadline_advises_on_the_last_row():
    prices, model = walk(pd.bdate_range("2023-01-02", "2024-06-03")), um.Model(0.05, 0.2)
    with pytest.warns(um.UltimaxWarning) as caught:
        late = market.advise(prices, "2024-03-01", "2024-06-28", as_of="2024-07-01", model=model)
    assert any("after the deadline" in str(warning.message) for warning in caught)
    assert any("after the deadline" in caution for caution in late.cautions)
    assert (late.date, late.bars_left) == (prices.index[-1], 19)


@pytest.mark.parametrize(
    "index",
    [
        pd.bdate_range("2024-09-02", "2024-11-29", tz="America/New_York"),
        pd.bdate_range("2024-09-02", "2024-11-29", tz="Asia/Tokyo").tz_convert("UTC"),
        pd.bdate_range("2024-09-02", "2024-11-29", tz="UTC") + 21 * DAY / 24,
        pd.date_range("2024-10-28", "2024-11-06", freq="h", tz="America/New_York"),
        pd.bdate_range("2024-09-02", "2024-11-29", tz=PARIS)[::-1],
    ],
    ids=["midnight", "the evening before", "the close", "clocks going back", "falling"],
)
@pytest.mark.parametrize("in_column", [False, True])
def test_signals_line_up_with_zoned_prices(index, in_column):
    prices = walk(index, 0.003 if index.freq == "h" else 0.012)
    given = prices.rename("Close").rename_axis("Date").reset_index() if in_column else prices
    signals = market.signals(given, "2024-11-01", "2024-11-04", model=um.Model(0.05, 0.2))
    assert signals.index.tz == index.tz
    assert prices[signals.index].tolist() == signals["close"].tolist()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning:backtesting")
@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_the_manuals_backtesting_recipe_makes_trades(zone):
    page = (Path(__file__).parents[2] / "docs" / "guides/recipes.md").read_text(encoding="utf-8")
    recipe = re.search(r"backtesting.py\n.*?```python\n(.*?)```", page, re.DOTALL)[1]
    names = {}
    exec(recipe.replace("sp500.load()", f"sp500.load().tz_localize({zone!r})"), names)
    trades, signals = names["trades"], names["signals"]
    assert (str(signals.index.tz), trades["Size"].sum()) == (str(zone), 100)
    expected = (signals["trade"] * signals["close"]).sum()
    assert (trades["Size"] * trades["ExitPrice"]).sum() / 100 == pytest.approx(expected)
