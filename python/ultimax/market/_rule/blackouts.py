"""The windows in which nothing can be traded, and the closes that they leave open."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ultimax._support.categories import warn_ignored
from ultimax.market._labels import label
from ultimax.market._time.calendar import is_intraday
from ultimax.market._time.moments import Moment, Span, read_moment
from ultimax.market._time.period import Period, span_of

Blackouts: TypeAlias = Collection[Sequence[Moment]]


def place_blackouts(
    blackouts: Blackouts | None, prices: pd.DataFrame, period: Period, first: int
) -> tuple[tuple[tuple[Any, Any], ...], NDArray[np.bool_]]:
    """Return the windows on the prices' clock, and which closes are open.

    Those closes are the rows from `first` to today, and then the ones that are to come.
    """
    windows = read_windows(blackouts, prices)
    is_open = np.ones(period.today + 1 - first + len(period.closes), bool)
    if not windows:
        return (), is_open
    closes = prices.index[first : period.today + 1].append(period.closes)
    for start, end in windows:
        is_open &= (closes < start.start) | (closes > end.end)
    if not is_open.any():
        raise ValueError(
            f"the blackouts cover every close from {label(closes[0])} to {label(closes[-1])}, so "
            "there is no chance to trade: give a later deadline, or check the blackouts"
        )
    # A standing list has windows outside any one period. If all are, the year may be mistyped.
    last = period.end.end if period.end else closes[-1]
    if all(end.end < period.since or start.start > last for start, end in windows):
        dates = f"{label(period.since)} to {label(period.deadline)}"
        warn_ignored("blackouts", f"when no window falls in the period, {dates}", stacklevel=3)
    return tuple((start.start, end.start) for start, end in windows), is_open


def read_windows(blackouts: Blackouts | None, prices: pd.DataFrame) -> list[tuple[Span, Span]]:
    """Return the two ends of each window, on the prices' clock."""
    return [_window(pair, prices) for pair in _pairs(blackouts)]


def _pairs(blackouts: Any) -> list[tuple[Any, ...]]:
    if blackouts is None:
        return []
    if isinstance(blackouts, pd.DataFrame):
        blackouts = list(blackouts.itertuples(index=False, name=None))
    pairs = []
    for window in blackouts if _is_list(blackouts) else [blackouts]:
        if not _is_list(window) or len(pair := tuple(window)) != 2:
            raise ValueError(
                'blackouts must be a list of (from, to) pairs, such as [("2024-12-14", '
                f'"2025-01-31")], but {window!r:.60} is not a pair'
            )
        pairs.append(pair)
    return pairs


def _is_list(value: Any) -> bool:
    # An iterator would be used up by one call, and leave the next with no blackouts.
    return isinstance(value, Collection) and not isinstance(value, str | bytes | Mapping)


def _window(pair: tuple[Any, ...], prices: pd.DataFrame) -> tuple[Span, Span]:
    start, end = (
        _edge("a blackout's start", pair[0], prices),
        _edge("a blackout's end", pair[1], prices),
    )
    if end.end < start.start:
        raise ValueError(
            f"a blackout ends, on {label(end.start)}, before it starts, on {label(start.start)}: "
            "give the earlier one first"
        )
    return start, end


def _edge(name: str, moment: Any, prices: pd.DataFrame) -> Any:
    """Where it is in doubt, the whole day is shut: a forbidden trade is the worse mistake."""
    if not isinstance(prices.index, pd.DatetimeIndex):
        return span_of(name, moment, prices)
    span = read_moment(name, moment, prices.attrs, True)
    # A daily bar does not tell the time of its close.
    return span if is_intraday(prices.index) else read_moment(name, span.start.date(), {}, True)
