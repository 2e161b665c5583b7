"""Whether the closes that are counted up to the deadline agree with the file's recent rows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ultimax._support.categories import CalendarWarning
from ultimax.market._audit.caution import Caution
from ultimax.market._labels import label
from ultimax.market._time.holidays import LONGEST_CLOSURE
from ultimax.market._time.moments import DAY
from ultimax.market._time.period import Period
from ultimax.market._time.sessions import Sessions

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_REMEDY = "give the exchange (--calendar) or the closes left (--bars-left)"
# Long enough to hold a few holidays, in which two markets differ.
_RECENT = 120 * DAY
# Holidays can shut one weekday for three weeks running, as Mondays in Japan, but not for four.
_WEEKS = 4


def contradicted_calendar(sessions: Sessions) -> Iterator[Caution]:
    """Yield a caution if the recent rows keep other days than the calendar that was given."""
    if sessions.calendar is None or sessions.is_long:
        return
    rows = sessions.rows
    start, end = sessions.known(max(rows[0], rows[-1] - _RECENT).normalize(), rows[-1].normalize())
    if start >= end:
        return
    expected = sessions.bars(start, end + DAY).normalize().unique()
    # The first day may be cut short, and a day's last bar may be stamped on the next.
    days, expected = (x[(x > start) & (x <= end)] for x in (rows.normalize().unique(), expected))
    extra, absent = days.difference(expected), expected.difference(days)
    never = absent[~absent.day_of_week.isin(days[days > end - 7 * _WEEKS * DAY].day_of_week)]
    # One stray row is the vendor's slip, and a run of absent days is a gap.
    if len(extra) > 1 or (len(extra) and len(absent)):
        fault = f"they have a row on {_day(extra[-1])}, when it is shut"
    elif len(never) >= _WEEKS - 1 and len(days) > len(absent):
        fault = f"it is open on {_day(never[-1])}, but they have no recent row on that weekday"
    else:
        return
    name = getattr(sessions.calendar, "name", sessions.calendar)
    yield Caution(
        f"calendar {name} does not match the prices ({fault}), so the closes left may be wrong: "
        "give this market's own calendar, or their number (--bars-left)",
        CalendarWarning,
    )


def cautions(index: pd.DatetimeIndex, period: Period, sessions: Sessions) -> Iterator[Caution]:
    """Yield the doubts about closes that were guessed, or taken from later rows."""
    if period.is_guessed and not sessions.is_long:
        days = pd.DatetimeIndex(sessions.guess.sizes.index)
        if doubt := _changed_week(days):
            yield Caution(doubt, CalendarWarning)
    if period.end and period.counted is None:
        is_guessed = sessions.calendar is None and period.end.end > index[-1]
        if is_guessed and sessions.is_intraday and len(sessions.guess.sizes) == 1:
            text = f"the prices cover one day, so its hours are taken as a whole day's: {_REMEDY}"
            yield Caution(text, CalendarWarning)
        for doubt in _days_without_rows(index, period, period.end.end, sessions.bar):
            yield Caution(doubt, CalendarWarning)


def disputed_count(index: "pd.Index[Any]", period: Period) -> Iterator[Caution]:
    """Yield a caution if `bars_left` is more than the dates allow."""
    # Holidays that were guessed wrongly may leave it a little above.
    if period.counted is not None and len(period.closes) > 1.05 * period.counted + 1:
        yield Caution(
            f"the closes left (--bars-left) are given as {len(period.closes):,}, but the dates "
            f"suggest {period.counted:,} after that of {label(index[period.today])}, up to the "
            "deadline: check both, and do not count today's close",
            CalendarWarning,
        )


def _day(date: pd.Timestamp) -> str:
    return f"{_WEEKDAYS[date.day_of_week]} {label(date)}"


def _changed_week(days: pd.DatetimeIndex) -> str:
    """A weekday that trades in all of the last weeks and seldom before, or the other way round."""
    weeks_ago = np.asarray((days[-1] - days).days // 7)
    traded = np.zeros((weeks_ago[0] + 1, 7), bool)
    traded[weeks_ago, days.day_of_week] = True
    # After half a year, the new week is the usual one.
    traded = traded[:-1][traded[:-1].any(axis=1)][:52]
    if len(traded) < 2 * _WEEKS:
        return ""
    recent, before = traded[:_WEEKS], traded[_WEEKS:].mean(axis=0)
    changes = {
        "now have": recent.all(axis=0) & (before < 0.5),
        "no longer have": ~recent.any(axis=0) & (before > 0.5),
    }
    said = [
        f"{how} {' and '.join(_WEEKDAYS[day] + 's' for day in np.flatnonzero(which))}"
        for how, which in changes.items()
        if which.any()
    ]
    if not said:
        return ""
    return (
        f"the trading week has changed (the prices {', and '.join(said)}), so the closes left may "
        f"be wrong: {_REMEDY}"
    )


def _days_without_rows(
    index: pd.DatetimeIndex, period: Period, end: pd.Timestamp, bar: pd.Timedelta
) -> Iterator[str]:
    """Days up to the deadline on which there could be trading, but is no row."""
    if period.closes.empty and bar > 2 * DAY and index[period.today] + pd.offsets.BDay() <= end:
        yield (
            f"the rows are {bar.days} days apart, so none is left before the deadline: daily "
            "prices would give advice on the days in between"
        )
        return
    rows = index[period.today : int(index.searchsorted(end)) + 1]
    for row in rows[:-1][rows[1:] - rows[:-1] > max(LONGEST_CLOSURE, 1.9 * bar)][:1]:
        yield (
            f"the rows break off after {label(row)}, and the market is taken to be shut until the "
            "next: if they are only missing, give the closes left (--bars-left)"
        )
