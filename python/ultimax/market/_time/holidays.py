"""Which days a market is open, judged by its past."""

from typing import Any

import numpy as np
import pandas as pd

from ultimax.market._time.calendar import trading_week
from ultimax.market._time.moments import DAY

# No market closes for longer as a rule: China's New Year takes up to 11 days. More is missing data.
LONGEST_CLOSURE = 14 * DAY
# A holiday counts as yearly if the market was shut on it this many times running, or every time if
# fewer were seen. It takes up to seven years to tell the fourth Monday of a month from its last.
_DATE_REPEATS, _WEEKDAY_REPEATS = 3, 7
# For New Year's Day and Christmas, once is evidence enough.
_NEW_YEAR, _CHRISTMAS = 101, 1225
# Carnival and Corpus Christi lie within this many days of Easter.
_EASTER_REACH = 61


def likely_days(past: pd.DatetimeIndex, last: pd.Timestamp) -> tuple[pd.DatetimeIndex, float]:
    """Return the days from the first of `past` to `last` that are not weekends or yearly holidays.

    With them comes the share that is likely to trade, which allows for holidays that move.
    """
    week, month = trading_week(past), pd.date_range(end=past[-1], periods=28)[::-1]
    # Holidays take no weekday four times running, so the last weeks overrule the older ones.
    if (traded := month.isin(past).reshape(4, 7)).any(axis=1).all() and traded.sum() >= 14:
        weekdays = month.day_of_week[:7]
        week[weekdays] = traded[:3].all(axis=0) | (week[weekdays] & traded.any(axis=0))
    span = pd.date_range(past[0], max(last, past[-1]), unit="us")
    span = span[week[span.day_of_week]]
    before, coming = span[span <= past[-1]], span[span > past[-1]]
    following = past.searchsorted(before)
    is_gap = (past[following] > before) & (past[following] - past[following - 1] > LONGEST_CLOSURE)
    was_in_week = np.any([(before - 7 * n * DAY).isin(past) for n in range(4)], axis=0)
    before, missing = before[was_in_week & ~is_gap], before[is_gap]
    days, seen, is_open = before.append(coming), before.size, before.isin(past)

    def recurring(keys: Any, evidence: Any, repeats: int, usual: Any = ()) -> Any:
        """The keys of the days on which the market was shut each of the last times."""
        latest = pd.Series(evidence).groupby(keys[:seen]).tail(repeats)
        record = latest.groupby(keys[latest.index]).agg(["size", "sum"])
        sure = (record["size"] > 1) | record.index.isin(usual)
        return record.index[sure & (record["sum"] == 0)]

    dates = recurring(_month_and_day(days), is_open, _DATE_REPEATS, [_NEW_YEAR, _CHRISTMAS])
    shut = _month_and_day(days).isin(dates)
    # Where such a date falls on a weekend, it may move to Monday, or to a Friday of its own year.
    for weekday, shift in ((0, -1), (0, -2), (4, 1)):
        date = _month_and_day(days + shift * DAY)
        beside = (days.day_of_week == weekday) & date.isin(dates) & ~shut
        beside &= (shift < 0) | (date != _NEW_YEAR)
        shut |= np.isin(beside, recurring(beside, is_open, _DATE_REPEATS, [True]))
    # A holiday that is already explained is no evidence of another.
    evidence = is_open | shut[:seen]
    for keys in _movable_dates(days):
        shut |= np.isin(keys, recurring(keys, evidence, _WEEKDAY_REPEATS))
    share = np.mean(is_open[~shut[:seen]]) if seen else 1
    # pandas 2.2 gets the union of two ranges of dates wrong, unless they are in nanoseconds.
    return pd.DatetimeIndex(np.unique(np.r_[past, missing, days[~shut]])), float(share)


def _month_and_day(days: pd.DatetimeIndex) -> Any:
    return 100 * days.month + days.day


def _movable_dates(days: pd.DatetimeIndex) -> list[Any]:
    """Number the days as the nth weekday of a month, its last, and from Easter."""
    weekday, is_last = (days.month * 7 + days.day_of_week) * 5, days.days_in_month - days.day < 7
    easters = {y: (pd.Timestamp(y, 1, 1) + pd.offsets.Easter()).day_of_year for y in set(days.year)}
    from_easter = np.clip(days.day_of_year - days.year.map(easters), -_EASTER_REACH, _EASTER_REACH)
    return [weekday + (days.day - 1) // 7, np.where(is_last, weekday, -1), from_easter]
