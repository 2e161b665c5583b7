"""The bars in a year, inferred from their dates."""

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500
from hypothesis import given
from hypothesis import strategies as st

from ultimax.market._time.calendar import bars_per_year
from ultimax.market._time.period import find_period

EXCHANGE = sp500.load().index


def dates(freq, periods=400):
    return pd.date_range("2015-01-05", periods=periods, freq=freq)


def sessions(days, start, bars, minutes):
    offsets = pd.timedelta_range(start, periods=bars, freq=f"{minutes}min")
    return pd.DatetimeIndex(np.add.outer(days.to_numpy(), offsets.to_numpy()).ravel())


def last_of_each(period):
    return pd.DatetimeIndex(EXCHANGE.to_series().groupby(EXCHANGE.to_period(period)).max())


CALENDARS = {
    "exchange": (EXCHANGE, 252),
    "before 1970": (pd.bdate_range("1950-01-02", periods=400), 252),
    "Sunday to Thursday": (dates("B") - pd.Timedelta(days=1), 252),
    "six days": (dates("D")[dates("D").day_of_week < 6], 302.4),
    "every day": (dates("D"), 365),
    "weeks": (last_of_each("W"), 52),
    "fortnights": (dates("2W"), 26),
    "months": (last_of_each("M"), 12),
    "quarters": (last_of_each("Q"), 4),
    "years": (dates("YE", 60), 1),
    "ten days": (dates("10D"), 36.525),
    "hours": (dates("h", 3000), 8760),
    "four hours": (dates("4h"), 2190),
    "sessions": (sessions(EXCHANGE[:60], "9.5h", 78, 5), 78 * 252),
    "nights too": (sessions(dates("B", 60), "-7h", 24, 60), 24 * 252),
}


@pytest.mark.parametrize("name", CALENDARS)
@pytest.mark.parametrize("unit", ["s", "ns"])
def test_calendars(name, unit):
    index, expected = CALENDARS[name]
    assert bars_per_year(index.as_unit(unit)) == pytest.approx(expected)


@pytest.mark.parametrize("name", CALENDARS)
def test_a_long_gap_changes_little(name):
    index, expected = CALENDARS[name]
    gapped = index.delete(slice(len(index) // 3, 2 * len(index) // 3))
    assert bars_per_year(gapped) == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize("name", ["exchange", "every day", "weeks", "months"])
@given(start=st.integers(0, 100), rows=st.integers(15, 6000))
def test_every_stretch_agrees(name, start, rows):
    index, expected = CALENDARS[name]
    assert bars_per_year(index[start : start + rows]) == expected


def test_a_stray_weekend_row_is_not_a_calendar():
    assert bars_per_year(dates("B").union(pd.to_datetime(["2015-03-07", "2015-03-08"]))) == 252


def test_less_than_three_days():
    assert bars_per_year(dates("min", 2000)) == 365 * 1440
    assert bars_per_year(sessions(dates("B", 2), "9.5h", 390, 1)) == 390 * 252


def test_no_dates_and_overrides():
    assert bars_per_year(pd.RangeIndex(100)) == 252
    assert bars_per_year(EXCHANGE, 250) == 250


@pytest.mark.parametrize("bad", [0, -1, np.nan, np.inf, "252"])
def test_a_bad_override(bad):
    with pytest.raises((ValueError, TypeError), match="bars_per_year"):
        bars_per_year(EXCHANGE, bad)


@pytest.mark.parametrize("saturdays", [0.2, 0.3, 0.5, 1])
def test_bars_left_and_bars_a_year_count_the_same_week(saturdays):
    days = dates("D", 700)
    open_on_saturday = np.arange(700) // 7 * 3 % 10 < 10 * saturdays
    index = days[(days.day_of_week < 5) | ((days.day_of_week == 5) & open_on_saturday)]
    index = index[: np.flatnonzero(index.day_of_week == 4)[-1] + 1]
    saturday = index[-1] + pd.Timedelta(days=1)
    six_days = bars_per_year(index) > 252
    assert six_days == (saturdays > 0.4)
    assert len(find_period(pd.DataFrame(index=index), index[0], saturday).closes) == six_days
