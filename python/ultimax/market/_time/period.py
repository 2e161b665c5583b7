"""The period of a sale on the calendar of a price series: where it began, and the closes left."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ultimax._support.arguments import as_count
from ultimax.market._labels import label
from ultimax.market._spacing import usual_bar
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
    is_guessed: bool = False
    # With `bars_left` and a deadline: how many closes the dates suggest.
    counted: int | None = None
    # The arguments, on the prices' clock.
    since: Any = None
    end: Span | None = None
    as_of: Span | None = None
    # None if the prices have no dates.
    sessions: Sessions | None = None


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
    index = prices.index
    if calendar is not None and bars_left is not None:
        raise ValueError("give calendar or bars_left, not both")
    if calendar is not None and not isinstance(index, pd.DatetimeIndex):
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
    if (
        so_far
        and end
        and (today := int(index.searchsorted(end.end, "right")) - 1) < first < len(index)
    ):
        raise ValueError(f"the prices have no close from {label(start)} to {label(end.start)}")
    _check_order(index, today, start, end)

    is_dated = isinstance(index, pd.DatetimeIndex)
    sessions = Sessions(pd.DatetimeIndex(index), prices.attrs, calendar) if is_dated else None
    period = _closes_left(index, first, today, end, sessions, bars_left)
    return replace(period, since=start, end=end, as_of=now, sessions=sessions)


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


def _check_order(index: "pd.Index[Any]", today: int, start: Any, end: Span | None) -> None:
    last = index[today]
    if end and end.end < last:
        raise ValueError(
            f"deadline, {label(end.start)}, is before the last price, of {label(last)}: give a "
            "later one, or use as_of (--as-of) to see the advice on an earlier day"
        )
    if start > last:
        raise ValueError(
            f"since, {label(start)}, is after the last price, of {label(last)}: give the date "
            "from which the peak counts, such as that of the purchase"
        )
    if isinstance(index, pd.DatetimeIndex) and start < index[0] - max(
        usual_bar(index), _LONG_WEEKEND
    ):
        raise ValueError(
            f"since, {label(start)}, is before the first price, of {label(index[0])}, so the peak "
            "is unknown: use a longer file, or a later date"
        )


def _closes_left(
    index: "pd.Index[Any]",
    first: int,
    today: int,
    end: Span | None,
    sessions: Sessions | None,
    count: int | None,
) -> Period:
    last = index[today]
    bar: Any = usual_bar(index[: today + 1]) if isinstance(index, pd.DatetimeIndex) else 1
    if count is None:
        assert end
        closes, is_guessed = _closes_until(index, today, end.end, sessions)
        return Period(first, today, end.start, closes, is_guessed)

    count = as_count("bars_left", count, least=0, most=_MOST_BARS)
    if end is None:
        reach = (count + 1) * bar
        while len(closes := _closes_until(index, today, last + reach, sessions)[0]) < count:
            reach *= 2
        return Period(first, today, closes[count - 1] if count else last, closes[:count])
    closes = _closes_until(index, today, end.end, sessions)[0]
    # Even a market that never shuts has no more.
    shortest = min(bar, DAY) if isinstance(index, pd.DatetimeIndex) else 1
    if count > max(len(closes), (end.end - last) // shortest):
        raise ValueError(
            f"bars_left is {count:,}, but the dates suggest {len(closes):,} after that of "
            f"{label(last)}, up to the deadline: check both, and do not count today's close"
        )
    counted = len(closes)
    closes = _spread(closes if len(closes) else pd.Index([end.start]), count)
    return Period(first, today, end.start, closes, False, counted)


def _closes_until(
    index: "pd.Index[Any]", today: int, end: Any, sessions: Sessions | None
) -> tuple["pd.Index[Any]", bool]:
    """The closes after today's up to `end`: the later rows, then others. Are some guessed?"""
    rows = index[today + 1 : int(index.searchsorted(end, "right"))]
    if end <= index[-1]:
        return rows, False
    if sessions is None:
        if end - index[-1] > _MOST_BARS:
            raise ValueError(
                f"there are over {_MOST_BARS:,} bars up to the deadline: use a nearer one"
            )
        return rows.append(pd.RangeIndex(index[-1] + 1, end + 1)), False
    days = (index[-1] + DAY).normalize(), end.normalize()
    if days[0] <= days[1] and sessions.known(*days) != days:
        raise ValueError(
            "calendar does not cover the period: give one that does, or bars_left (--bars-left)"
        )
    more: Any = sessions.bars(index[-1], end)
    if sessions.calendar is None and len(more):
        more = _spread(more, max(round(sessions.guess.share * len(more)), 1))
    is_open = len(more) > 0 or end.normalize() > index[-1].normalize()
    return pd.DatetimeIndex(rows).as_unit("us").append(more), sessions.calendar is None and is_open


def _spread(closes: "pd.Index[Any]", count: int) -> "pd.Index[Any]":
    """Return `count` of the closes, evenly spaced and ending with the last."""
    return closes.take(-(-np.arange(1, count + 1) * len(closes) // max(count, 1)) - 1)
