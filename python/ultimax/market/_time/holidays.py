"""Which days a market is open, judged by its past."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ultimax.market._time.calendar import trading_week

# They count from 1970-01-01.
Days: TypeAlias = NDArray[np.int64]

# No market closes for longer as a rule: China's New Year takes up to 11 days. More is missing data.
LONGEST_CLOSURE = 14
# A holiday counts as yearly if the market was shut on it this many times running, or every time if
# fewer were seen. It takes up to seven years to tell the fourth Monday of a month from its last.
_DATE_REPEATS, _WEEKDAY_REPEATS = 3, 7
# For New Year's Day and Christmas, as `_month_and_day` numbers them, once is evidence enough.
_USUAL_DATES = (0, 11 * 31 + 24)
# Carnival and Corpus Christi lie within this many days of Easter.
_EASTER_REACH = 61


def likely_days(past: Days, last: int) -> tuple[Days, float]:
    """Return the days from the first of `past` to `last` that are not weekends or yearly holidays.

    With them comes the share that is likely to trade, which allows for holidays that move.
    """
    week, month = trading_week(past), (past[-1] - np.arange(28)).reshape(4, 7)
    # Holidays take no weekday four times running, so the last weeks overrule the older ones.
    if (traded := np.isin(month, past)).any(axis=1).all() and traded.sum() >= 14:
        weekdays = (month[0] + 3) % 7
        week[weekdays] = traded[:3].all(axis=0) | (week[weekdays] & traded.any(axis=0))
    span = np.arange(past[0], max(last, past[-1]) + 1)
    span = span[week[(span + 3) % 7]]
    before, coming = span[span <= past[-1]], span[span > past[-1]]
    following = np.searchsorted(past, before)
    is_gap = (past[following] > before) & (past[following] - past[following - 1] > LONGEST_CLOSURE)
    was_in_week = np.isin(before[:, None] - 7 * np.arange(4), past).any(axis=1)
    before, missing = before[was_in_week & ~is_gap], before[is_gap]
    days, seen, is_open = np.append(before, coming), before.size, np.isin(before, past)
    if is_open.all():
        return np.unique(np.r_[past, missing, coming]), 1.0

    def recurring(
        keys: NDArray[Any], evidence: NDArray[np.bool_], repeats: int, usual: Any = ()
    ) -> Any:
        """The keys of the days on which the market was shut each of the last times."""
        latest = pd.Series(evidence).groupby(keys[:seen]).tail(repeats)
        record = latest.groupby(keys[latest.index]).agg(["size", "sum"])
        sure = (record["size"] > 1) | record.index.isin(usual)
        return record.index[sure & (record["sum"] == 0)]

    dates = recurring(_month_and_day(days), is_open, _DATE_REPEATS, _USUAL_DATES)
    shut = np.isin(_month_and_day(days), dates)
    # Where such a date falls on a weekend, the holiday may move to Monday or Friday.
    for weekday, shift in ((0, -1), (0, -2), (4, 1)):
        beside = ((days + 3) % 7 == weekday) & np.isin(_month_and_day(days + shift), dates) & ~shut
        beside &= (shift < 0) | (_month_and_day(days + shift) > 0)  # never into the old year
        shut |= np.isin(beside, recurring(beside, is_open, _DATE_REPEATS, [True]))
    # A holiday that is already explained is no evidence of another.
    evidence = is_open | shut[:seen]
    for keys in _movable_dates(days):
        shut |= np.isin(keys, recurring(keys, evidence, _WEEKDAY_REPEATS))
    return np.unique(np.r_[past, missing, days[~shut]]), float(is_open[~shut[:seen]].mean())


def _month_and_day(days: Days) -> Days:
    dates = days.astype("M8[D]")
    months = dates.astype("M8[M]")
    return np.asarray(months.astype(np.int64) % 12 * 31 + (dates - months).astype(np.int64))


def _movable_dates(days: Days) -> list[Days]:
    """Number the days as the nth weekday of a month, its last, and from Easter."""
    dates = days.astype("M8[D]")
    month, passed = np.divmod(_month_and_day(days), 31)
    to_come = (dates.astype("M8[M]") + np.timedelta64(1, "M") - dates).astype(np.int64) - 1
    years, year = np.unique(dates.astype("M8[Y]").astype(np.int64), return_inverse=True)
    easters = np.array([_easter(1970 + y) for y in years.tolist()], np.int64)
    weekday = (month * 7 + (days + 3) % 7) * 5
    from_easter = (days - easters[year]).clip(-_EASTER_REACH, _EASTER_REACH)
    return [weekday + passed // 7, np.where(to_come < 7, weekday, -1), from_easter]


def _easter(year: int) -> int:
    sunday = pd.Timestamp(year, 1, 1).as_unit("s") + pd.offsets.Easter()
    return int(sunday.to_datetime64().astype("M8[D]").astype(np.int64))
