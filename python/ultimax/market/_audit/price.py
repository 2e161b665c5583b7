"""Whether the last close is today's price: it may be old, or not have closed yet."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ultimax._support.categories import CalendarWarning, PriceWarning
from ultimax._text.layout import counted
from ultimax.market._audit.caution import DEADLINE, NEWER_PRICES, Caution
from ultimax.market._labels import label
from ultimax.market._time.guess import USUAL_CLOSE
from ultimax.market._time.moments import DAY, Span
from ultimax.market._time.period import Period
from ultimax.market._time.sessions import Sessions

# Days with a close. One may be a holiday or not in yet, and our date may be a day off the market's.
_LONG_AGO = 3


def current_date() -> pd.Timestamp:
    """Return today's date. Nothing else reads the clock."""
    return pd.Timestamp.today().normalize()


def out_of_date(
    index: "pd.Index[Any]", period: Period, sessions: Sessions | None
) -> Iterator[Caution]:
    """Yield a caution if closes have passed since the last row, by `as_of` or else by the clock."""
    last, now, end = index[period.today], period.as_of, period.end
    if now and end and now.start > end.end:
        yield Caution(
            f"as_of, {label(now.start)}, is after the deadline, {label(end.start)}, and the advice "
            f"is for the close of {label(last)}: check both dates",
            CalendarWarning,
            DEADLINE,
        )
    elif now and len(period.closes):
        missed = len(sessions.bars(last, now.end)) if sessions else now.end - last
        # One close may be a holiday, or not in yet, and matters only if it is the last.
        if missed >= min(2, len(period.closes)):
            yield Caution(
                f"as_of is {label(now.start)}, but the last price up to then is of {label(last)}, "
                f"{counted(missed, 'close')} before, and the advice is for that close: bring the "
                "prices up to date",
                PriceWarning,
                NEWER_PRICES,
            )
    elif sessions and len(period.closes) and period.deadline >= (today := current_date()):
        passed = pd.DatetimeIndex(period.closes[period.closes < today]).normalize().nunique()
        if passed >= (1 if sessions.is_long and today - last > 2 * sessions.bar else _LONG_AGO):
            yield Caution(
                f"the prices end on {label(last)}, {(today - last.normalize()).days:,} days before "
                "today, so the price and the closes left are out of date: add the newer prices",
                PriceWarning,
                NEWER_PRICES,
            )


def not_closed(index: pd.DatetimeIndex, period: Period, sessions: Sessions) -> Iterator[Caution]:
    """Yield a caution of each bar that counts as closed by `as_of` or the deadline, and is not."""
    if period.as_of:
        yield from _unfinished("as_of", period.as_of, index, index[period.today], sessions)
    # A deadline beside shorter bars names a bar by its stamp.
    if period.end and len(period.closes) and period.counted is None and not sessions.is_intraday:
        yield from _unfinished("the deadline", period.end, index, period.closes[-1], sessions)


def _unfinished(
    name: str, moment: Span, index: pd.DatetimeIndex, row: pd.Timestamp, sessions: Sessions
) -> Iterator[Caution]:
    is_instant = moment.start == moment.end
    if sessions.is_long:
        close = sessions.close_of(row).normalize()
        # A month's first day may fall on a weekend, which shows no trading then.
        close = pd.offsets.BDay().rollback(close) if sessions.calendar is None else close
        if close > moment.end:
            yield Caution(
                f"the row of {label(row)} counts as closed by {name}, but if rows are dated by "
                f"their first day it closes on {label(close)}: date them by their last, or use "
                "daily prices",
                CalendarWarning,
            )
    elif sessions.calendar is not None:
        if is_instant and (close := sessions.close_of(row)) > moment.end:
            yield Caution(
                f"{name} is {label(moment.end)}, but the row of {label(row)} has not closed until "
                f"{label(close)}, and its price is not known before: give a later or an earlier "
                f"time as {name}",
                CalendarWarning,
            )
    elif sessions.is_intraday:
        # On the row's own stamp, the user has named that bar.
        if is_instant and row < moment.end < row + sessions.bar:
            yield Caution(
                f"{name} is {label(moment.end)}, but if rows bear the time at which they start, "
                f"that of {label(row)} has not closed by then: give an earlier {name}, or calendar "
                "(--calendar) to be sure",
                CalendarWarning,
            )
    elif is_instant and row <= moment.end < row + (DAY if _never_shuts(index) else USUAL_CLOSE):
        yield Caution(
            f"{name} is {label(moment.end)}, but the prices have no times, so that day's close "
            f"counts as before it: if the market closes later, give the day before as {name}",
            CalendarWarning,
        )


def _never_shuts(index: pd.DatetimeIndex) -> bool:
    return index[-14:].day_of_week.nunique() == 7
