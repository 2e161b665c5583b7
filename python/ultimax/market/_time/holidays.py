"""Which days to come a market will be open, judged by its past."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ultimax.market._time.calendar import trading_week

# They count from 1970-01-01.
Days: TypeAlias = NDArray[np.int64]

# No market closes for longer as a rule: China's New Year takes up to 11 days. More is missing data.
LONGEST_CLOSURE = 14
# A holiday counts as yearly if the market was shut on it each of the last times that the prices
# show, which must be at least two.
_REPEATS = 3
# Carnival and Corpus Christi lie within this many days of Easter.
_EASTER_REACH = 61


def likely_days(past: Days, last: int) -> tuple[Days, float]:
    """Return the days after `past`, up to `last`, that are not weekends or yearly holidays.

    With them comes the share that is likely to trade, which allows for holidays that move.
    """
    week = trading_week(past)
    span = np.arange(past[0], max(last, past[-1]) + 1)
    span = span[week[(span + 3) % 7]]
    before, coming = span[span <= past[-1]], span[span > past[-1]]
    following = np.searchsorted(past, before)
    is_open = past[following] == before
    is_known = is_open | (past[following] - past[following - 1] <= LONGEST_CLOSURE)
    before, is_open = before[is_known], is_open[is_known]
    if is_open.all():
        return coming, 1.0
    shut_before, shut_coming = np.zeros(before.size, bool), np.zeros(coming.size, bool)
    for then, now in zip(_anniversaries(before), _anniversaries(coming), strict=True):
        # A holiday that is already explained is no evidence of another.
        latest = pd.Series(is_open | shut_before).groupby(then).tail(_REPEATS)
        record = latest.groupby(then[latest.index]).agg(["size", "sum"])
        holidays = record.index[(record["size"] > 1) & (record["sum"] == 0)]
        shut_before |= np.isin(then, holidays)
        shut_coming |= np.isin(now, holidays)
    return coming[~shut_coming], float(is_open[~shut_before].mean())


def _anniversaries(days: Days) -> list[NDArray[Any]]:
    """Number each day in each of the ways that holidays are set."""
    dates = days.astype("M8[D]")
    months = dates.astype("M8[M]")
    month, weekday = months.astype(np.int64) % 12, (days + 3) % 7
    passed = (dates - months).astype(np.int64)
    to_come = (months + np.timedelta64(1, "M") - dates).astype(np.int64) - 1
    years, year = np.unique(dates.astype("M8[Y]").astype(np.int64), return_inverse=True)
    easters = np.array([_easter(1970 + y) for y in years.tolist()], np.int64)
    return [
        month * 31 + passed,
        (month * 7 + weekday) * 5 + passed // 7,
        (month * 7 + weekday) * 5 + to_come // 7,
        (days - easters[year]).clip(-_EASTER_REACH, _EASTER_REACH),
    ]


def _easter(year: int) -> int:
    sunday = pd.Timestamp(year, 1, 1).as_unit("s") + pd.offsets.Easter()
    return int(sunday.to_datetime64().astype("M8[D]").astype(np.int64))
