"""Turns time stamps into the local dates of daily bars, or the local times of shorter ones."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ultimax.market._reading.dates.parsing import Spans, Stamps, Times, read_dates
from ultimax.market._reading.table import Mask

Attrs: TypeAlias = dict[Any, Any]

CLOCK_KEYS = ("timezone", "utc_offsets")
_MINUTE, _HOUR, _DAY = (np.timedelta64(1, unit) for unit in ("m", "h", "D"))
_FRIDAY, _SATURDAY, _SUNDAY = 4, 5, 6


def local_times(stamps: Stamps, timezone: str | None, earlier: Attrs) -> tuple[Times, Attrs]:
    """Return naive times that sort as the moments themselves do, and the attrs of their clock."""
    known = {key: earlier[key] for key in CLOCK_KEYS if key in earlier}
    if known and np.isnat(stamps.offset).all():
        if timezone is None:
            return stamps.clock, known
        # A date has no time left to convert.
        if (stamps.clock != stamps.clock.astype("M8[D]")).any():
            stamps = Stamps(stamps.clock, _known_offsets(stamps.clock, known))
    clock, offset, zone = stamps.clock, stamps.offset, timezone or stamps.zone
    zoned = ~np.isnat(offset)
    if timezone is not None:
        there = read_dates(pd.DatetimeIndex(clock - offset, tz="UTC").tz_convert(timezone))
        clock, offset = np.where(zoned, there.clock, clock), there.offset
    utc = clock - offset if zoned.all() else clock

    order = np.argsort(utc, kind="stable")
    gaps = np.diff(utc[order])
    later, times = gaps > 0 * _HOUR, clock
    if np.count_nonzero(later & (gaps <= 12 * _HOUR)) <= 0.1 * np.count_nonzero(later):
        times = clock.astype("M8[D]").astype("M8[us]")
        in_utc = timezone is None and bool((offset == 0 * _HOUR).all())
        if (early := _is_early(clock)).any():
            times[early] += _DAY
        elif (eve := _is_eve(clock, in_utc, is_local=timezone is not None)).any():
            times[eve] += _DAY
            zone, clock = timezone, np.where(eve, times, clock)
    elif (np.diff(clock[order])[later] <= 0 * _HOUR).any():
        # The clocks went back between two bars, so keep to winter time throughout.
        zone, times = None, np.asarray(utc + offset.min())
        clock = times
    if zone or not zoned.any():
        return times, {"timezone": zone} if zone else {}
    rows = order[zoned[order]]
    moments = (stamps.clock - stamps.offset)[rows]
    pairs = np.c_[moments.view(np.int64), (clock[rows] - moments).view(np.int64)] // 10**6
    changes = pairs[np.append(True, np.diff(pairs[:, 1]) != 0)]
    return times, {"utc_offsets": tuple(map(tuple, changes.tolist()))}


def _known_offsets(clock: Times, attrs: Attrs) -> Spans:
    """Return the offsets from UTC of times that `local_times` gave."""
    if zone := attrs.get("timezone"):
        summer = np.ones(len(clock), bool)
        return read_dates(pd.DatetimeIndex(clock).tz_localize(zone, summer, "NaT")).offset
    starts, offsets = np.transpose(attrs["utc_offsets"])
    current = np.searchsorted((starts + offsets)[1:].astype("M8[s]"), clock, "right")
    return np.asarray(offsets[current].astype("m8[s]"), "m8[us]")


def _is_early(clock: Times) -> Mask:
    """Mark the daily stamps just before midnight, if the others come just after it."""
    days, rounded = (x.astype("M8[D]") for x in (clock, clock + 30 * _MINUTE))
    errors = (clock - rounded)[clock - rounded < 30 * _MINUTE]
    # 23:59:59 among bare dates is the end of its own day, unless two rows would then share one.
    scattered = len(np.unique(errors)) > 2 or len(np.unique(days)) < len(np.unique(rounded))
    straddles = errors.size > 0.9 * len(clock) and errors.max() >= 0 * _HOUR and scattered
    return np.asarray((rounded > days) & straddles)


def _is_eve(clock: Times, in_utc: bool, is_local: bool) -> Mask:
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
    # Currencies may have a short bar on Sunday, and that is stamped late on Saturday.
    six_days = len(weekdays) == 6 and len(days) > 6 and (time >= 17 * _HOUR).all()
    if _SUNDAY in weekdays and _FRIDAY not in weekdays and (six_days or _SATURDAY not in weekdays):
        # On its own clock, a market of Sunday to Thursday may close until the evening.
        return late & bool(not is_local or six_days or (time >= 20 * _HOUR).all())
    month_ends = len(days) > 2 and ((days + _DAY).astype("M8[M]") > days.astype("M8[M]")).all()
    if month_ends or _SATURDAY in weekdays:
        # The weekdays tell nothing here, so go by whether it is midnight somewhere.
        eve = ((time % _HOUR == 0 * _HOUR) | (time == 18 * _HOUR + 30 * _MINUTE)).all()
    else:
        eve = _FRIDAY not in weekdays and (time >= 22 * _HOUR).all()
    return late & bool(in_utc and eve)
