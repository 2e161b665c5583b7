"""A date or time that the user gives, on the clock of the prices."""

import datetime
import warnings
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ultimax._support.categories import CalendarWarning
from ultimax.market._day_order import day_order
from ultimax.market._written import read_written

# A row number stands in for a date when the prices have none.
Moment: TypeAlias = str | datetime.date | np.datetime64 | int

DAY = pd.Timedelta(days=1)
_INSTANT = pd.Timedelta(microseconds=1)
# Dates in nanoseconds end in 2262.
_LAST_YEAR = 2260


@dataclass(frozen=True, slots=True)
class Span:
    """A whole day, or an instant."""

    start: pd.Timestamp
    end: pd.Timestamp


def read_moment(name: str, moment: Any, attrs: dict[Any, Any], midnight_is_day: bool) -> Span:
    """Read the argument `name`. `attrs` are those of the prices, and may tell their time zone.

    A Timestamp cannot leave out its time, so `midnight_is_day` says how to take one at midnight.
    """
    fault = f"{name} must be a date such as 2024-03-29, not {moment!r:.60}"
    try:
        parsed = read_written(moment, day_order(attrs)) if isinstance(moment, str) else moment
    except ValueError as error:
        raise ValueError(f"{fault}{error}") from None
    try:
        if not isinstance(parsed, datetime.date | np.datetime64) or pd.isna(parsed):
            raise ValueError
        stamp = pd.Timestamp(parsed).as_unit("us")
    except ValueError:
        raise ValueError(fault) from None
    if stamp.year > _LAST_YEAR:
        raise ValueError(
            f"{name} is in the year {stamp.year}, too far off to count the bars up to the "
            f"deadline: give a date up to {_LAST_YEAR}"
        )
    if isinstance(parsed, np.datetime64):
        has_time = np.datetime_data(parsed.dtype)[0] not in "YMWD"
    else:
        has_time = isinstance(parsed, datetime.datetime)
    if stamp.tz is not None:
        stamp = _on_local_clock(name, stamp, attrs)
    is_bare = not isinstance(moment, str) and stamp == stamp.normalize()
    if not has_time or (is_bare and midnight_is_day):
        return Span(stamp, stamp + (DAY - _INSTANT).as_unit("us"))
    if is_bare and name != "since":
        warnings.warn(
            f"{name} is a time at midnight, so it means the start of {stamp.date()}: write "
            f'"{stamp.date()}" for the whole day, or "{stamp.date()} 00:00" for its start',
            CalendarWarning,
            stacklevel=5,
        )
    return Span(stamp, stamp)


def zone_of(attrs: dict[Any, Any]) -> Any:
    """Return the prices' time zone, or else their latest offset from UTC, or else None."""
    if changes := attrs.get("utc_offsets"):
        return datetime.timezone(datetime.timedelta(seconds=changes[-1][1]))
    return attrs.get("timezone")


def _on_local_clock(name: str, stamp: pd.Timestamp, attrs: dict[Any, Any]) -> pd.Timestamp:
    if zone := attrs.get("timezone"):
        return stamp.tz_convert(zone).tz_localize(None)
    if not (changes := attrs.get("utc_offsets")):
        warnings.warn(
            f"{name} has a time zone, but the prices have none, so both are taken to be on one "
            "clock: give it in the prices' own time, or give their timezone (--timezone)",
            CalendarWarning,
            stacklevel=2,
        )
        return stamp.tz_localize(None)
    utc = stamp.tz_convert("UTC").tz_localize(None)
    starts, offsets = np.transpose(changes).tolist()
    current = max(int(np.searchsorted(starts, utc.timestamp(), "right")) - 1, 0)
    local = utc + datetime.timedelta(seconds=offsets[current])
    if current + 1 == len(starts):
        return local
    # The clocks may have gone back already, at some time before the next offset's first row.
    return min(local, pd.Timestamp(starts[current + 1] + offsets[current + 1], unit="s") - _INSTANT)
