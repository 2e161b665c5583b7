"""Reads dates and times: written out, or as day numbers and epochs."""

import datetime
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ultimax._support.arguments import Floats
from ultimax.market._reading.dates.forms import Form, date_form
from ultimax.market._reading.numbers import number_form, read_numbers
from ultimax.market._reading.table import Cells, Column, Digits, Integers, where_text

Times: TypeAlias = NDArray[np.datetime64]
Spans: TypeAlias = NDArray[np.timedelta64]

_NO_TIME = np.datetime64("NaT", "us")
_SECOND = 10**6
_LARGEST_EPOCHS = 1e10, 1e13, 1e16
_FIRST_YEAR, _LAST_YEAR = 1678, 2261
# Taiwan counts its years from 1912.
_TAIWAN_YEAR_0 = 1911
# Thailand counts from 543 BC.
_BUDDHIST_YEAR_0 = -543


@dataclass(frozen=True)
class Stamps:
    # As written, and NaT where there is no date.
    clock: Times
    # From UTC, and NaT where the cell does not say.
    offset: Spans
    zone: str | None = None

    def take(self, rows: Integers) -> "Stamps":
        return Stamps(self.clock[rows], self.offset[rows], self.zone)


class AmbiguousDateError(Exception):
    """The order of day and month matters in the row given, and nothing in the column tells it."""


@lru_cache(maxsize=4096)
def shape_kind(shape: str) -> str:
    """Return "number", "date", "time" or nothing. A date that could be a number counts as one."""
    if number_form(shape.replace("%", "")):
        return "number"
    return "" if (form := date_form(shape)) is None else "date" if form.has_date else "time"


def has_written_dates(column: Column) -> bool:
    written = where_text(column, lambda shape: shape_kind(shape) == "date")
    return isinstance(column, pd.DatetimeIndex) or bool(written.any())


def read_dates(
    column: Column, dayfirst: bool | None = None, day_of_1970: int = 25_569, taiwanese: bool = False
) -> Stamps:
    if isinstance(column, pd.DatetimeIndex):
        clock = column.tz_localize(None).as_unit("us").to_numpy()
        if column.tz is None:
            return _naive(clock)
        # A fixed offset is no zone, whatever its name.
        name = str(column.tz)
        fixed = isinstance(column.tz, datetime.timezone) and column.tz.utcoffset(None)
        zone = name if re.fullmatch(r"(?!UTC.)[\w/+-]+", name) and not fixed else None
        return Stamps(clock, clock - column.tz_convert(None).as_unit("us").to_numpy(), zone)
    if not isinstance(column, Cells):
        return _from_numbers(read_numbers(column), dayfirst, day_of_1970)

    if column.where(lambda shape: shape.strip() == "00.0000").mean() > 0.5:
        return _from_text(column, dayfirst, taiwanese)
    written = ["" if number_form(shape) else shape for shape in column.shapes]
    stamps = _from_text(replace(column, shapes=written), dayfirst, taiwanese)
    # A spreadsheet shows an epoch as 1.70839E+12, and saves it so, with its hours lost.
    rounded = column.where(lambda shape: re.fullmatch(r" *0[.,]?0{0,5}E\+00 *", shape))
    if (rows := np.flatnonzero(column.where(number_form))).size and not rounded[rows].all():
        numbered = _from_numbers(read_numbers(column.take(rows)), dayfirst, day_of_1970)
        stamps.clock[rows], stamps.offset[rows] = numbered.clock, numbered.offset
    return stamps


def add_times(dates: Stamps, column: Column) -> Stamps:
    """Join dates with a column of times: 9:30, 930, 093000, or a fraction of a day."""
    numbers = read_numbers(column)
    numbers[~((numbers >= 0) & (numbers < 240_000))] = np.nan
    largest = np.nanmax(numbers, initial=0)
    packed = numbers * (10_000 if largest < 24 else 100 if largest < 2400 else 1)
    micros = np.round(numbers * 86_400) * _SECOND if largest < 1 else _time_of_day(packed)
    times, offset = _spans(micros), dates.offset.copy()
    if isinstance(column, Cells):
        for form, rows, digits in column.groups(date_form):
            if "hour" in form.parts:
                times[rows], offset[rows] = _clock(form, _parts(form, digits), len(rows))
    return Stamps(dates.clock.astype("M8[D]") + times, offset, dates.zone)


def calendar(year: Integers, month: Integers, day: Integers) -> Times:
    """Return the dates, and NaT for those that do not exist."""
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1).astype("m8[D]")
    valid = (year >= _FIRST_YEAR) & (year <= _LAST_YEAR) & (month >= 1) & (month <= 12)
    valid &= (day >= 1) & (days.astype("M8[M]") == months)
    return np.where(valid, days, np.datetime64("NaT", "D")).astype("M8[us]")


def _naive(clock: Times) -> Stamps:
    return Stamps(clock, np.full(len(clock), np.timedelta64("NaT", "us")))


def _spans(micros: Floats) -> Spans:
    known = np.isfinite(micros)
    spans = np.round(np.where(known, micros, 0)).astype(np.int64).astype("m8[us]")
    return np.where(known, spans, np.timedelta64("NaT", "us"))


def _parts(form: Form, digits: Digits) -> dict[str, Integers]:
    parts = {}
    for name, span in form.parts.items():
        part = digits[:, span][:, :6].astype(np.int64) - ord("0")
        top = 6 if name == "fraction" else part.shape[1]
        parts[name] = part @ 10 ** np.arange(top - 1, top - 1 - part.shape[1], -1)
    return parts


def _clock(form: Form, parts: dict[str, Integers], count: int) -> tuple[Spans, Spans]:
    """Return the time of day, and the offset from UTC."""
    part = defaultdict(lambda: np.zeros(count, np.int64), parts)
    hour = part["hour"]
    if form.half_day:
        hour = np.where(hour > 12, hour, hour % 12 + 12 * (form.half_day == "p"))
    micros = _time_of_day(hour * 10_000.0 + part["minute"] * 100 + part["second"])
    minutes = form.zone_hours * 60 + form.zone_sign * (part["zone_hour"] * 60 + part["zone_minute"])
    micros[np.abs(minutes) > 15 * 60] = np.nan
    return _spans(micros + part["fraction"]), _spans(minutes * 60.0 * _SECOND)


def _time_of_day(hhmmss: Floats) -> Floats:
    hour, minute, second = hhmmss // 10_000, hhmmss // 100 % 100, hhmmss % 100
    valid = (hhmmss <= 240_000) & (minute < 60) & (second < 60)
    return np.where(valid, ((hour * 60 + minute) * 60 + second) * _SECOND, np.nan)


def _from_text(column: Cells, dayfirst: bool | None, taiwanese: bool) -> Stamps:
    stamps = _naive(np.full(len(column), _NO_TIME))
    times = np.zeros(len(column), "m8[us]")
    unordered = np.full((3, len(column)), -1, np.int16)
    month_and_number = np.zeros(len(column), bool)
    years = [f.parts["year"] for s in column.shapes if (f := date_form(s)) and "year" in f.parts]
    widths = {year.stop - year.start for year in years}
    # Among years of four digits, one of three is damaged.
    taiwanese = 4 not in widths and (3 in widths or taiwanese)
    some = column.take(np.arange(min(len(column), 100))).groups(date_form)
    era = _era(np.concatenate([[0], *(_parts(f, d).get("year", []) for f, _, d in some)]))
    for form, rows, digits in column.groups(date_form):
        if not form.has_date:
            continue
        parts = _parts(form, digits)
        if "year" in parts:
            parts["year"] += era
        times[rows], stamps.offset[rows] = _clock(form, parts, len(rows))
        if taiwanese and "last" in parts and (3 in widths or parts["first"].min() > 31):
            parts = {"year": parts["first"], "month": parts["middle"], "day": parts["last"]}
        if "first" in parts:
            last = parts["last"] if "last" in parts else np.maximum(parts["year"], 100)
            unordered[:, rows] = parts["first"], parts["middle"], last
            continue
        year, one = parts["year"], np.ones(len(rows), np.int64)
        if taiwanese and (3 in widths or "last" in form.parts):
            year = _from_taiwan(year)
        elif form.parts["year"].stop - form.parts["year"].start <= 2:
            year = _full_year(year)
            month_and_number[rows] = "day" not in parts
        month = parts.get("month", parts.get("quarter", one) * 3 - 3 + form.month)
        stamps.clock[rows] = calendar(year, month, parts.get("day", one))

    # "Feb 24" is a month of 2024, unless "Feb 25" follows: then the year is missing.
    months = stamps.clock[month_and_number].astype("M8[M]").astype(np.int64)
    if len(months) > 1 and np.mean(np.diff(months) % 12 == 0) > 0.5:
        stamps.clock[month_and_number] = _NO_TIME
    if (rows := np.flatnonzero(unordered[0] >= 0)).size:
        stamps.clock[rows] = _settle_order(unordered.astype(np.int64), rows, dayfirst)
    return Stamps(stamps.clock + times, stamps.offset)


def _era(years: Integers) -> int:
    """Return what turns the years into ours: nothing, unless most are recent Buddhist ones."""
    recent = (years >= 1900 - _BUDDHIST_YEAR_0) & (years <= 2050 - _BUDDHIST_YEAR_0)
    return _BUDDHIST_YEAR_0 if 2 * recent.sum() > np.count_nonzero(years) else 0


def _from_taiwan(year: Integers) -> Integers:
    # Its exchange opened in the year 51.
    real = (year > 50) & (year + _TAIWAN_YEAR_0 <= datetime.date.today().year + 1)
    return np.where(real, year + _TAIWAN_YEAR_0, 0)


def _full_year(year: Integers) -> Integers:
    latest = datetime.date.today().year + 10
    return np.where(year < 100, latest - (latest - year) % 100, year)


def _settle_order(parts: Integers, rows: Integers, dayfirst: bool | None) -> Times:
    """Read dates such as 01/02/03 in the one order that suits them all."""
    first, middle, last = parts[:, rows]
    orders = {True: (middle, first), False: (first, middle)}
    readings = [calendar(_full_year(last), *orders[x]) for x in orders if dayfirst in (x, None)]
    faults = [np.isnat(reading).sum() for reading in readings]
    readings = [r for r, count in zip(readings, faults, strict=True) if count == min(faults)]

    if not dayfirst and last.max() < 100:
        # Most such dates can be read from either end, but the wrong one leaps a year each day.
        year_first = calendar(_full_year(first), middle, last)
        excess = np.isnat(year_first).sum() - min(faults)
        steadier = min(faults) == len(first) or _travel(year_first) < min(map(_travel, readings))
        if excess <= 0 and steadier:
            # Either the days of one month, or the same day of each year.
            yearly = dayfirst is None and not excess and not (np.ptp(first) or np.ptp(middle))
            readings = [*readings, year_first] if yearly else [year_first]

    for other in readings[1:]:
        if (differ := other.view(np.int64) != readings[0].view(np.int64)).any():
            raise AmbiguousDateError(int(rows[differ.argmax()]))
    return readings[0]


def _travel(dates: Times) -> float:
    steps = np.abs(np.diff(dates[~np.isnat(dates)].astype("M8[D]").astype(np.int64)))
    return float(steps.mean()) if steps.size else np.inf


def _from_numbers(values: Floats, dayfirst: bool | None, day_of_1970: int) -> Stamps:
    known = np.abs(values) < 1e19
    if not known.any():
        return _naive(np.full(len(values), _NO_TIME))
    values = np.where(known, values, np.nan)
    size = float(np.quantile(np.abs(values[known]), 0.5, method="higher"))
    if _FIRST_YEAR <= size <= _LAST_YEAR and (values[known] % 1).any():
        return _naive(_from_decimal_years(np.where(known, values, 0).clip(0, 9999)))
    if 2_300 <= size < 100_000:
        values[(values < 61) | (values > 100_000)] = np.nan
        seconds = np.round((values - day_of_1970) * 86_400)
        return _naive(np.datetime64(0, "us") + _spans(seconds * _SECOND))
    packed = _from_packed(values, len(str(int(size))), dayfirst)
    # Epochs near 1970 are as small as packed dates, but fall on whole minutes.
    if np.isnat(packed[known]).mean() < 0.1 or (size < 1e8 and (values[known] % 60).any()):
        return _naive(packed)
    return Stamps(_from_epochs(values, size), np.zeros(len(values), "m8[us]"))


def _from_decimal_years(values: Floats) -> Times:
    """Read 1990.01 to 1990.12 as months, of which 1990.1 is October, or else twelfths of a year."""
    year, part = np.divmod(values, 1)
    month = np.round(part * 100, 4)
    fits = (month % 1 == 0) & (month >= 1) & (month <= 12)
    if fits[year > 0].mean() < 0.9 or (month[fits] == 10).all():
        # The start or the middle of each month, to two decimals: 0.005 years is 0.06 months.
        shifts = [np.abs((part * 12 + shift) % 1 - 0.5) < 0.061 for shift in (0.5, 0)]
        month = np.floor(part * 12 + 0.061) + 1
        fits = np.full(len(year), any(near[year > 0].all() for near in shifts))
    return calendar(year.astype(np.int64), (month * fits).astype(np.int64), np.ones(len(year), int))


def _from_packed(values: Floats, digits: int, dayfirst: bool | None) -> Times:
    """Read dates with no separators, from YYYY to YYYYMMDDHHMMSS."""
    whole = np.where((values == np.floor(values)) & (np.abs(values) < 1e15), values, 0)
    number = whole.astype(np.int64)
    if digits in (12, 14):
        date, time = np.divmod(number * 10 ** (14 - digits), 10**6)
        days = calendar(date // 10_000, date // 100 % 100, date % 100)
        return days + _spans(_time_of_day(time.astype(np.float64)))
    # No year of Taiwan's is so late, so these are ISO's ordinal dates: a year, and a day of it.
    if digits == 7 and np.mean(number > 1000 * _FIRST_YEAR) > 0.5:
        first = calendar(number // 1000, np.ones_like(number), np.ones_like(number))
        days = first + (number % 1000 - 1).astype("m8[D]")
        return np.where(days.astype("M8[Y]") == first, days, _NO_TIME)
    date = {4: number * 10_000 + 101, 6: number * 100 + 1}.get(digits, number)
    year = _from_taiwan(date // 10_000) if digits == 7 else date // 10_000
    days = calendar(year + _era(year) * (digits == 8), date // 100 % 100, date % 100)
    if digits in (6, 7, 8) and np.isnat(days[number > 0]).sum() > 0.1 * len(days):
        rest, last = np.divmod(number, 100 if digits == 6 else 10_000)
        parts = np.array([rest // 100, rest % 100, last])
        other = _settle_order(parts, np.arange(len(last)), dayfirst)
        return min(days, other, key=lambda reading: np.isnat(reading).sum())
    return days


def _from_epochs(values: Floats, size: float) -> Times:
    """Read seconds, milliseconds, microseconds or nanoseconds since 1970."""
    # The unit may change partway. Size alone tells it, except in a series that comes near 1970.
    unit = 1000.0 ** np.searchsorted(_LARGEST_EPOCHS, np.abs(values))
    if np.mean(values / unit < 1e8) > 0.001:
        unit[:] = 1000.0 ** np.searchsorted(_LARGEST_EPOCHS, size)
    micros = np.where(unit > _SECOND, values / (unit / _SECOND), values * (_SECOND / unit))
    micros[np.abs(micros) > 9e9 * _SECOND] = np.nan
    return np.datetime64(0, "us") + _spans(micros)
