"""The period of a sale on the calendar of a price series: where it began, and the bars left."""

import datetime
import numbers
import warnings
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ultimax._support.arguments import as_count
from ultimax.market._time.calendar import trading_week
from ultimax.market._time.labels import label

# A row number stands in for a date when the prices have none.
Moment: TypeAlias = str | datetime.date | np.datetime64 | int

_DAY = pd.Timedelta(days=1)
_INSTANT = pd.Timedelta(microseconds=1)
_RECENT_BARS = 5000
# A period may start on a holiday weekend just before the first row.
_LONGEST_CLOSURE = pd.Timedelta(days=4)
_DAYS_A_MONTH = 365.25 / 12


@dataclass(frozen=True, slots=True)
class Period:
    """`first` and `today` are row numbers, and `deadline` is a label like those of the index."""

    first: int
    today: int
    deadline: Any
    bars_left: int


def find_period(index: pd.Index, since: Moment, deadline: Moment, as_of: Moment | None) -> Period:
    """Place a period on the rows. Today is the last row, or the last one up to `as_of`."""
    if not isinstance(index, pd.DatetimeIndex):
        return _by_rows(len(index), since, deadline, as_of)
    if as_of is not None:
        index = index[index <= _end_of(_timestamp("as_of", as_of))]
        if len(index) < 2:
            raise ValueError(f"as_of is {as_of}, but the prices have no two rows up to then")
    start, end, today = _timestamp("since", since), _timestamp("deadline", deadline), index[-1]
    if _end_of(end) < start:
        raise ValueError(f"deadline, {label(end)}, is before since, {label(start)}")
    if _end_of(end) < today:
        raise ValueError(
            f"deadline, {label(end)}, is before the last price, of {label(today)}: give a later "
            "one, or use as_of (--as-of) to see the advice on an earlier day"
        )
    if start > today:
        raise ValueError(
            f"since, {label(start)}, is after the last price, of {label(today)}: give the date "
            "from which the peak counts, such as that of the purchase"
        )
    recent = index[-_RECENT_BARS:]
    bar = pd.Timedelta(np.median(np.diff(recent.to_numpy()))) if len(recent) > 1 else _DAY
    if index[0] - start > max(bar, _LONGEST_CLOSURE):
        raise ValueError(
            f"since, {label(start)}, is before the first price, of {label(index[0])}, so the peak "
            "is unknown: use a longer file, or a later date"
        )
    return Period(int(index.searchsorted(start)), len(index) - 1, end, _bars(recent, bar, end))


def _by_rows(rows: int, since: Any, deadline: Any, as_of: Any) -> Period:
    for name, moment in (("since", since), ("deadline", deadline), ("as_of", as_of)):
        if not (moment is None or isinstance(moment, numbers.Integral) or str(moment).isdecimal()):
            raise ValueError(f"these prices have no dates, so {name} must be a row number from 0")
    today = rows - 1 if as_of is None else min(as_count("as_of", int(as_of)), rows - 1)
    first = as_count("since", int(since), least=0)
    if first > today:
        raise ValueError(f"since is row {first}, after the last price, of row {today}")
    end = as_count("deadline", int(deadline), least=today)
    return Period(first, today, end, end - today)


def _timestamp(name: str, moment: Any) -> pd.Timestamp:
    error = ValueError(f"{name} must be a date such as 2024-03-29, not {moment!r:.60}")
    try:
        # Only ISO dates, since 01/02/2024 could be either of two.
        parsed = datetime.datetime.fromisoformat(moment) if isinstance(moment, str) else moment
        if not isinstance(parsed, datetime.date | np.datetime64) or pd.isna(parsed):
            raise error
        return pd.Timestamp(parsed).tz_localize(None).as_unit("us")
    except ValueError:
        raise error from None


def _end_of(moment: pd.Timestamp) -> pd.Timestamp:
    """A date with no time means the whole of that day."""
    return moment + (_DAY - _INSTANT) if moment == moment.normalize() else moment


def _bars(recent: pd.DatetimeIndex, bar: pd.Timedelta, deadline: pd.Timestamp) -> int:
    """The closes after the last row, up to the deadline, if the calendar goes on as it has."""
    today, end = recent[-1], _end_of(deadline)
    if bar >= 2.5 * _DAY:
        return _long_bars(recent, bar, end)

    days = recent.normalize()
    open_days = days.unique().to_numpy().astype("datetime64[D]")
    week = trading_week(open_days.view(np.int64))
    last_day, end_day = open_days[-1], np.datetime64(end.date())
    # Holidays are not known ahead, but their share of the weekdays is.
    share = min(1.0, open_days.size / max(np.busday_count(open_days[0], last_day + 1, week), 1))
    days_left = round(share * int(np.busday_count(last_day + 1, end_day + 1, week)))
    if bar > 0.8 * _DAY:
        return days_left

    sizes = days.value_counts(sort=False)
    usual = sizes.index[sizes == sizes.quantile(0.5, interpolation="higher")][-1]
    if len(sizes) == 1 and days_left > 0:
        warnings.warn(
            "the prices cover one day, so its hours are taken as a whole day's", stacklevel=4
        )
    session = recent[days == usual] - usual
    after_today = int((session > today - days[-1]).sum())
    after_end = int((session > end - end.normalize()).sum()) if week[end.day_of_week] else 0
    return max(0, after_today + days_left * len(session) - after_end)


def _long_bars(recent: pd.DatetimeIndex, bar: pd.Timedelta, end: pd.Timestamp) -> int:
    """Count weeks or months from the last whole one, since the last row may be today's quote."""
    today = recent[-1]
    span = end - (recent[-2] if today - recent[-2] < 0.75 * bar else today)
    if bar >= 27 * _DAY:
        count = int((span / _DAY + 3) / _DAYS_A_MONTH) // round(bar / _DAY / _DAYS_A_MONTH)
    else:
        count = int(span / bar)
    if count == 0 and today + pd.offsets.BDay() <= end:
        warnings.warn(
            f"the rows are {bar.days} days apart, so none is left before the deadline: daily "
            "prices would give advice on the days in between",
            stacklevel=5,
        )
    return count
