"""The period of a sale on the calendar of a price series: where it began, and the closes left."""

import numbers
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ultimax._support.arguments import as_count
from ultimax.market._time.future import closes_after, is_intraday, spread, usual_bar
from ultimax.market._time.holidays import LONGEST_CLOSURE
from ultimax.market._time.labels import label
from ultimax.market._time.moments import DAY, Moment, Span, read_moment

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
    cautions: tuple[str, ...] = ()


def find_period(
    prices: pd.DataFrame,
    since: Moment,
    deadline: Moment | None,
    as_of: Moment | None = None,
    calendar: Any = None,
    bars_left: int | None = None,
) -> Period:
    """Place a period on the rows. Today is the last row, or the last one up to `as_of`."""
    period = _place(prices, since, deadline, as_of, calendar, bars_left)
    for caution in period.cautions:
        warnings.warn(caution, stacklevel=3)
    return period


def find_period_so_far(
    prices: pd.DataFrame,
    since: Moment,
    deadline: Moment | None,
    calendar: Any,
    bars_left: int | None,
) -> tuple[Period, NDArray[np.intp]]:
    """Return the period as of its last row, and the bars left after each of its rows."""
    index = prices.index
    if deadline is not None and _span("deadline", deadline, prices).end <= index[-1]:
        if bars_left:
            raise ValueError(
                "the prices reach the deadline, so no bars are left: leave out bars_left"
            )
        period = _place(prices, since, deadline, deadline, calendar, None, ends_at_deadline=True)
    else:
        period = _place(prices, since, deadline, None, calendar, bars_left)
    rows = index[period.first : period.today + 1]
    if isinstance(index, pd.DatetimeIndex):
        closes = _dated_closes(index, period.first, rows[-1], calendar)[0]
        later = len(closes) - closes.searchsorted(rows, "right")
    else:
        later = rows[-1] - rows.to_numpy()
    return period, later + len(period.closes)


def _place(
    prices: pd.DataFrame,
    since: Moment,
    deadline: Moment | None,
    as_of: Moment | None,
    calendar: Any,
    bars_left: int | None,
    ends_at_deadline: bool = False,
) -> Period:
    index = prices.index
    if calendar is not None and bars_left is not None:
        raise ValueError("give calendar or bars_left, not both")
    if calendar is not None and not isinstance(index, pd.DatetimeIndex):
        raise ValueError("these prices have no dates, so a calendar cannot be used: leave it out")
    if deadline is None and bars_left is None:
        raise ValueError(
            "deadline is missing: give the last day to sell, or bars_left (--bars-left)"
        )
    start = _span("since", since, prices).start
    end = None if deadline is None else _span("deadline", deadline, prices)
    if end and end.end < start:
        raise ValueError(f"deadline, {label(end.start)}, is before since, {label(start)}")
    now = None if as_of is None else _span("as_of", as_of, prices)
    today = len(index) - 1 if now is None else int(index.searchsorted(now.end, "right")) - 1
    if now and today < 1 and not ends_at_deadline:
        raise ValueError(f"as_of is {label(now.start)}, but the prices have no two rows up to then")
    _check_order(index, max(today, 0), start, end)

    period = _closes_left(index, int(index.searchsorted(start)), today, end, calendar, bars_left)
    if now is None or ends_at_deadline or not len(period.closes):
        return period
    if end and now.start > end.end:
        raise ValueError(f"as_of, {label(now.start)}, is after the deadline, {label(end.start)}")
    # One close may be a holiday, or not in yet.
    if (missed := int(period.closes.searchsorted(now.end, "right"))) < 2:
        return period
    stale = (
        f"as_of is {label(now.start)}, but the last price up to then is of {label(index[today])}, "
        f"{missed:,} bars before, and the advice is for that close: bring the prices up to date"
    )
    return replace(period, cautions=(*period.cautions, stale))


def _span(name: str, moment: Any, prices: pd.DataFrame) -> Any:
    if isinstance(prices.index, pd.DatetimeIndex):
        return read_moment(name, moment, prices.attrs, is_intraday(prices.index))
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
    calendar: Any,
    count: int | None,
) -> Period:
    if count is not None:
        count = as_count("bars_left", count, least=0, most=_MOST_BARS)
    last, cautions, is_guessed = index[today], [], False
    closes: pd.Index[Any]
    if not isinstance(index, pd.DatetimeIndex):
        final: Any = end.end if end else last + count
        closes = pd.RangeIndex(last + 1, final + 1)
    elif end:
        closes, is_guessed = _dated_closes(index, today, end.end, calendar)
        bar = usual_bar(index[: today + 1])
        if count is None and closes.empty and bar > 2 * DAY and last + pd.offsets.BDay() <= end.end:
            cautions.append(
                f"the rows are {bar.days} days apart, so none is left before the deadline: daily "
                "prices would give advice on the days in between"
            )
    else:
        assert count is not None
        reach = (count + 1) * usual_bar(index)
        while len(closes := _dated_closes(index, today, last + reach, None)[0]) < count:
            reach *= 2
        closes = closes[:count]
    deadline = end.start if end else closes[-1] if count else last
    if count is not None:
        # Holidays that were guessed wrongly, and no more, may leave it a little above.
        if count > 1.1 * len(closes) + 2:
            cautions.append(
                f"bars_left is {count:,}, but the dates suggest {len(closes):,} closes up to the "
                "deadline: check both"
            )
        closes, is_guessed = spread(closes if len(closes) else pd.Index([deadline]), count), False
    return Period(first, today, deadline, closes, is_guessed, (*cautions,))


def _dated_closes(
    index: pd.DatetimeIndex, today: int, end: pd.Timestamp, calendar: Any
) -> tuple[pd.DatetimeIndex, bool]:
    """The closes after today's up to `end`, and whether any were guessed.

    They are the later rows, as far as those go and do not break off.
    """
    stop = int(index.searchsorted(end, "right"))
    rows = index[today : stop + 1]
    longest = max(LONGEST_CLOSURE * DAY, 1.9 * usual_bar(index[: stop + 1]))
    closes, is_guessed = index[today + 1 : stop], False
    breaks = [
        (today + k, rows[k + 1] - DAY)
        for k in np.flatnonzero(rows[1:] - rows[:-1] > longest).tolist()
    ]
    for row, until in breaks + [(stop - 1, end)] * (stop == len(index)):
        more = closes_after(index[: row + 1], min(until, end), calendar)
        closes = pd.DatetimeIndex(closes.as_unit("us").union(more))
        is_guessed |= calendar is None and min(until, end).normalize() > index[row].normalize()
        is_guessed |= calendar is None and len(more) > 0
    return closes, is_guessed
