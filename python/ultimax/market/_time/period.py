"""The period of a sale on the calendar of a price series: where it began, and the closes left."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ultimax._support.arguments import as_count
from ultimax.market._labels import label
from ultimax.market._time.calendar import is_intraday
from ultimax.market._time.moments import DAY, Moment, Span, read_moment
from ultimax.market._time.sessions import Sessions

# A period may start on a holiday weekend just before the first row, or be asked of just after.
_LONG_WEEKEND = pd.Timedelta(days=4)
# Far more than a rule can be solved for.
_MOST_BARS = 10**6


@dataclass(frozen=True, slots=True)
class Period:
    """`first` and `today` are positions. The rest are labels like those of the index."""

    first: int
    today: int
    deadline: Any
    # Those after today's, up to the deadline.
    closes: "pd.Index[Any]"
    is_guessed: bool
    # With `bars_left` and a deadline: how many closes the dates suggest.
    counted: int | None
    # The arguments, on the prices' clock.
    since: Any
    end: Span | None
    as_of: Span | None
    # None if the prices have no dates.
    sessions: Sessions | None


def find_period(
    prices: pd.DataFrame,
    since: Moment | None,
    deadline: Moment | None,
    as_of: Moment | None = None,
    calendar: Any = None,
    bars_left: int | None = None,
    so_far: bool = False,
) -> Period:
    """Place a period on the rows. Today is the last row, or the last one up to `as_of`.

    With `so_far`, it is the period's last row. Without `since`, the period starts today.
    """
    index, dated = prices.index, isinstance(prices.index, pd.DatetimeIndex)
    sessions = Sessions(pd.DatetimeIndex(index), prices.attrs, calendar) if dated else None
    if calendar is not None and bars_left is not None:
        raise ValueError("give calendar or bars_left, not both")
    if calendar is not None and not sessions:
        raise ValueError("these prices have no dates, so a calendar cannot be used: leave it out")
    if deadline is None and bars_left is None:
        raise ValueError(
            "deadline is missing: give the last day to sell, or bars_left (--bars-left)"
        )
    start = None if since is None else span_of("since", since, prices).start
    end = None if deadline is None else span_of("deadline", deadline, prices)
    if end and start is not None and end.end < start:
        raise ValueError(f"deadline, {label(end.start)}, is before since, {label(start)}")
    now = None if as_of is None else span_of("as_of", as_of, prices)
    today = len(index) - 1
    if now and (today := int(index.searchsorted(now.end, "right")) - 1) < 1:
        raise ValueError(f"as_of is {label(now.start)}, but the prices have no two rows up to then")
    start = index[today] if start is None else start
    first = int(index.searchsorted(start))
    if so_far and end:
        today = int(index.searchsorted(end.end, "right")) - 1
        if today < first < len(index):
            raise ValueError(f"the prices have no close from {label(start)} to {label(end.start)}")
    _check_order(index[0], index[today], start, end, sessions)

    closes, counted = _closes_left(index, today, end, sessions, bars_left)
    due = end.start if end else closes[-1] if len(closes) else index[today]
    # A day that is guessed to be shut is a guess too.
    is_guessed = bool(sessions and end and calendar is None and bars_left is None) and (
        (closes > index[-1]).any() or due >= index[-1].normalize() + DAY
    )
    return Period(first, today, due, closes, bool(is_guessed), counted, start, end, now, sessions)


def span_of(name: str, moment: Any, prices: pd.DataFrame) -> Any:
    if isinstance(prices.index, pd.DatetimeIndex):
        # Beside intraday bars, only a deadline on a market that is shut at night can mean the day.
        recent = prices.index[-1000:]
        is_day = not is_intraday(prices.index) or (
            name == "deadline" and (recent != recent.normalize()).all()
        )
        return read_moment(name, moment, prices.attrs, bool(is_day))
    if not (isinstance(moment, numbers.Integral) or str(moment).isdecimal()):
        raise ValueError(f"these prices have no dates, so {name} must be a row number from 0")
    row: Any = as_count(name, int(moment), least=0)
    return Span(row, row)


def _check_order(
    oldest: Any, last: Any, start: Any, end: Span | None, sessions: Sessions | None
) -> None:
    if end and end.end < last:
        raise ValueError(
            f"deadline, {label(end.start)}, is before the last price, of {label(last)}: give a "
            "later one, or use as_of (--as-of) to see the advice on an earlier day"
        )
    if start > last:
        raise ValueError(
            f"since, {label(start)}, is after the last price, of {label(last)}: if you may not "
            "trade until then, start now and give the days before it as a blackout (--blackout), "
            "or keep a plan with that later start (ultimax plan start, or market.Plan.start). If "
            "that day has come, add the newer prices"
        )
    if sessions and start < oldest - max(sessions.bar, _LONG_WEEKEND):
        raise ValueError(
            f"since, {label(start)}, is before the first price, of {label(oldest)}, so the peak "
            "is unknown: use a longer file, or a later date"
        )


def _closes_left(
    index: "pd.Index[Any]", today: int, end: Span | None, sessions: Sessions | None, count: Any
) -> tuple["pd.Index[Any]", int | None]:
    """Return the closes after today's, and how many the dates suggest if `count` overrules them."""
    if end and count is None:
        return _closes_until(index, today, end.end, sessions), None
    count = as_count("bars_left", count, least=0, most=_MOST_BARS)
    last, bar = index[today], sessions.bar if sessions else 1
    if end is None:
        reach = (count + 1) * bar
        while len(closes := _closes_until(index, today, last + reach, sessions)) < count:
            reach *= 2
        return closes[:count], None
    closes = _closes_until(index, today, end.end, sessions)
    # Even a market that never shuts has no more.
    if count > max(len(closes), (end.end - last) // (min(sessions.bar, DAY) if sessions else 1)):
        raise ValueError(
            f"bars_left is {count:,}, but the dates suggest {len(closes):,} after that of "
            f"{label(last)}, up to the deadline: check both, and do not count today's close"
        )
    # Evenly spaced, and ending with the last.
    places = -(-np.arange(1, count + 1) * len(closes) // max(count, 1)) - 1
    return (closes if len(closes) else pd.Index([end.start])).take(places), len(closes)


def _closes_until(
    index: "pd.Index[Any]", today: int, end: Any, sessions: Sessions | None
) -> "pd.Index[Any]":
    """The closes after today's up to `end`: the later rows, then others."""
    rows = index[today + 1 : int(index.searchsorted(end, "right"))]
    if end <= index[-1]:
        return rows
    if sessions is None:
        if end - index[-1] > _MOST_BARS:
            raise ValueError(f"the deadline is over {_MOST_BARS:,} bars away: use a nearer one")
        return rows.append(pd.RangeIndex(index[-1] + 1, end + 1))
    days = (index[-1] + DAY).normalize(), end.normalize()
    if days[0] <= days[1] and sessions.known(*days) != days:
        raise ValueError(
            "calendar does not cover the period: give one that does, or bars_left (--bars-left)"
        )
    more = sessions.bars(index[-1], end)
    more = sessions.guess.thinned(more) if sessions.calendar is None else more
    return pd.DatetimeIndex(rows).as_unit("us").append(more.as_unit("us"))
