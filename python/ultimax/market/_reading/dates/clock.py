"""Turns time stamps into the local dates of daily bars, or the local times of shorter ones."""

import numpy as np
import pandas as pd

from ultimax.market._reading.dates.parsing import Stamps, Times, read_dates
from ultimax.market._reading.table import Mask

_MINUTE, _HOUR, _DAY = (np.timedelta64(1, unit) for unit in ("m", "h", "D"))
_FRIDAY, _SATURDAY, _SUNDAY = 4, 5, 6


def local_times(stamps: Stamps, timezone: str | None) -> Times:
    """Return naive times that sort as the moments themselves do."""
    clock, offset = stamps.clock, stamps.offset
    zoned = ~np.isnat(offset)
    if timezone is not None:
        moments = pd.DatetimeIndex(clock - offset, tz="UTC")
        there = read_dates(moments.tz_convert(timezone), dayfirst=None)
        clock, offset = np.where(zoned, there.clock, clock), there.offset
    utc = clock - offset if zoned.all() else clock

    order = np.argsort(utc, kind="stable")
    gaps = np.diff(utc[order])
    later = gaps > 0 * _HOUR
    if np.count_nonzero(later & (gaps <= 12 * _HOUR)) <= 0.1 * np.count_nonzero(later):
        days = clock.astype("M8[D]").astype("M8[us]")
        if timezone is None:
            days[_is_eve(clock, in_utc=bool((offset == 0 * _HOUR).all()))] += _DAY
        return days
    if (np.diff(clock[order])[later] <= 0 * _HOUR).any():
        # The clocks went back between two bars, so keep to winter time throughout.
        return np.asarray(utc + offset.min())
    return clock


def _is_eve(clock: Times, in_utc: bool) -> Mask:
    """Mark daily bars stamped on the day before their own, as Tokyo's midnight is in UTC.

    21:00 UTC is both midnight in Moscow and the close in New York. The weekdays tell them apart:
    the first runs from Sunday to Thursday, and the second from Monday to Friday.
    """
    days = clock.astype("M8[D]")
    time = clock - days
    late: Mask = (time >= (10 if in_utc else 16) * _HOUR) & (time % (15 * _MINUTE) == 0 * _HOUR)
    # Bars at any time of day are not stamped with anyone's midnight.
    if np.count_nonzero(late) < 0.9 * np.count_nonzero(time >= 10 * _HOUR) or not late.any():
        return np.zeros(len(clock), bool)
    days, time = days[late], time[late]
    weekdays = set(np.unique((days.astype(np.int64) + 3) % 7).tolist())
    if _SUNDAY in weekdays and not weekdays & {_FRIDAY, _SATURDAY}:
        return late
    month_ends = len(days) > 2 and ((days + _DAY).astype("M8[M]") > days.astype("M8[M]")).all()
    if month_ends or _SATURDAY in weekdays:
        # The weekdays tell nothing here, so go by whether it is midnight somewhere.
        eve = ((time % _HOUR == 0 * _HOUR) | (time == 18 * _HOUR + 30 * _MINUTE)).all()
    else:
        eve = _FRIDAY not in weekdays and (time >= 22 * _HOUR).all()
    return late & bool(in_utc and eve)
