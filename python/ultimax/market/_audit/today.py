"""What today's date says of a period, which the prices alone cannot: it is over, or shut now."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from ultimax._support.categories import CalendarWarning
from ultimax.market._audit import price
from ultimax.market._audit.caution import BLACKOUT, DEADLINE, Caution
from ultimax.market._example import is_example
from ultimax.market._labels import label
from ultimax.market._time.moments import DAY
from ultimax.market._time.period import Period


def cautions(
    prices: pd.DataFrame, period: Period, blackouts: Sequence[tuple[Any, Any]]
) -> Iterator[Caution]:
    """Yield a caution if the deadline has passed, or else if a blackout is in force.

    Today is `as_of`, or else the clock's. Only a blackout by the clock is also a warning, since a
    program that studies the past would draw the others at every call.
    """
    if period.sessions is None:
        return
    if now := period.as_of:
        # `price.out_of_date` tells of an `as_of` after the deadline.
        if not period.end or now.start <= period.end.end:
            yield from _shut(now.start, now.end, blackouts, None)
        return
    today, last = price.current_date(), period.deadline
    # A week's row may bear its first day.
    if period.end is None and period.sessions.is_long:
        last = period.sessions.close_of(last)
    if last >= today:
        yield from _shut(today, today + DAY - pd.Timedelta(1, "us"), blackouts, CalendarWarning)
    # The simulated prices have no today but their own.
    elif not is_example(prices):
        yield Caution(
            f"the deadline, {label(period.deadline)}, has passed (today is {label(today)}): if any "
            "is left to trade, do so as soon as you may, or give a later deadline and newer prices",
            None,
            DEADLINE,
        )


def _shut(
    start: pd.Timestamp,
    end: pd.Timestamp,
    blackouts: Sequence[tuple[Any, Any]],
    category: type[CalendarWarning] | None,
) -> Iterator[Caution]:
    for low, high in _joined(blackouts):
        if low <= end and (high >= start or high == start.normalize()):
            span = f"from {label(low)} to {label(high)}" if low < high else f"on {label(low)}"
            text = f"a blackout is in force today, {span}: do not trade until it is over"
            yield Caution(text, category, BLACKOUT)


def _joined(blackouts: Sequence[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    """Windows that overlap or touch are one, so that the end that is named is the real one."""
    joined: list[tuple[Any, Any]] = []
    for low, high in sorted(blackouts):
        if joined and low <= _reopening(joined[-1][1]):
            first, last = joined.pop()
            low, high = first, max(last, high, key=_reopening)
        joined.append((low, high))
    return joined


def _reopening(end: pd.Timestamp) -> pd.Timestamp:
    """A window that ends on a date includes all of that day."""
    return end + DAY if end == end.normalize() else end
