"""Chooses and reads the columns that hold the dates."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ultimax.market._reading.columns.naming import headings_of, named_column
from ultimax.market._reading.dates.parsing import (
    AmbiguousDateError,
    Stamps,
    add_times,
    calendar,
    is_time_of_day,
    is_written_date,
    read_dates,
)
from ultimax.market._reading.headings import CALENDAR, CLOSES, Heading
from ultimax.market._reading.numbers import (
    count_numbers,
    is_missing,
    number_form,
    read_numbers,
)
from ultimax.market._reading.options import Options, ReadError, option
from ultimax.market._reading.table import Column, Table, sample, where_text

# A date that moves with the rows, but is not the day of the price.
_OTHER_DAY = re.compile(r"(?i)settl|valuta|deliver|expir|matur|publi|prev|prior")


@dataclass(frozen=True)
class Dates:
    stamps: Stamps
    # That of the dates first, then any that were joined with it.
    columns: list[int]


def holds_prices(table: Table) -> int:
    """Score a table by whether it has dates, and a column that is named as a price."""
    named = any(heading.role in CLOSES for heading in headings_of(table))
    return 2 * (_date_column(table, headings_of(table)) is not None) + named


def find_dates(table: Table, options: Options) -> Dates | None:
    headings = headings_of(table)
    roles = [heading.role for heading in headings]
    if options.date_column is not None:
        index: int | None = named_column(table, options.date_column, "date_column")
    else:
        index = _date_column(table, headings)
    if index is None:
        _refuse_unread_dates(table, roles)
        return None

    used = [index]
    if roles[index] == "year" and "month" in roles:
        used += [roles.index(role) for role in ("month", "day") if role in roles]
        parts = [np.nan_to_num(read_numbers(table.columns[i])).clip(0, 9999) for i in used]
        year, month, day, *_ = (part.astype(np.int64) for part in [*parts, np.ones(len(parts[0]))])
        stamps = read_dates(pd.DatetimeIndex(calendar(year, month, day)), dayfirst=None)
    else:
        stamps = _read_dates(table, index, options.dayfirst)
    if (time := _time_column(table, roles, used, stamps)) is not None:
        return Dates(add_times(stamps, table.columns[time]), [*used, time])
    return Dates(stamps, used)


def _date_column(table: Table, headings: list[Heading]) -> int | None:
    """Prefer written dates to numbered ones, a fitting heading to none, and the left."""
    if not len(table.rows):
        return None
    ranks = {}
    first_number = True
    for index, (column, heading) in enumerate(zip(table.columns, headings, strict=True)):
        written = isinstance(column, pd.DatetimeIndex) or where_text(column, is_written_date).any()
        numeric = count_numbers(column) > len(column) / 2 and not _is_counter(column)
        headed = heading.role in CALENDAR
        # Prices and volumes can pass for day numbers and epochs, but do not run one way.
        leading = numeric and first_number and not heading.role and len(table.columns) > 1
        first_number &= not numeric
        if written or (numeric and headed) or (leading and _could_be_days(column)):
            share = _share_of_dates(column)
            if share > 0.5 or (headed and share > 0):
                full = heading.role != "year"
                own = not _OTHER_DAY.search(table.headings[index])
                ranks[index] = (share > 0.5, full, written, headed, _variety(column), own, -index)
    return max(ranks, key=ranks.__getitem__, default=None)


def _share_of_dates(column: Column) -> float:
    try:
        return float(np.mean(~np.isnat(read_dates(sample(column), dayfirst=None).clock)))
    except AmbiguousDateError:
        return 1.0


def _variety(column: Column) -> int:
    """Tell the dates of the bars from a date that is the same in many rows, such as an expiry."""
    cells = sample(column)
    return round(2 * len({cells[row] for row in range(len(cells))}) / len(cells) + 0.49)


def _is_counter(column: Column) -> bool:
    values = read_numbers(sample(column))
    values = values[np.isfinite(values)]
    return bool(values.size and values.min() >= 0 and values.min() <= 1000 and values.max() < 1e8)


def _could_be_days(column: Column) -> bool:
    values = read_numbers(sample(column))
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    one_way = max(np.sum(steps >= 0), np.sum(steps <= 0)) >= 0.95 * len(steps)
    whole = np.mean(values == np.floor(values)) > 0.9
    if not values.size or np.median(values) < 1e5:
        return bool(one_way and (whole or len(steps) > 20))
    return bool(one_way or (whole and np.median(values) > 1e7))


def _refuse_unread_dates(table: Table, roles: list[str]) -> None:
    """Without its dates, a file that runs from new to old would be read backwards."""
    for index, column in enumerate(table.columns):
        if roles[index] in ("date", "time"):
            unread = np.full(len(column), not _is_counter(column))
            unread &= ~where_text(column, lambda shape: is_missing(shape) or is_time_of_day(shape))
        elif not roles[index]:
            unread = where_text(
                column,
                lambda shape: re.search(r"0\W+\w+\W+0", shape[:80]) and not number_form(shape),
            )
        else:
            continue
        if 2 * unread.sum() > len(column):
            row = int(unread.argmax())
            raise ReadError(
                f"{table.place(row)} has {table.quote(row, index)}, which is not a date: write "
                f"dates as 2024-12-31, or name their column with {option('date_column', 'NAME')}"
            )


def _read_dates(table: Table, index: int, dayfirst: bool | None) -> Stamps:
    try:
        return read_dates(table.columns[index], dayfirst)
    except AmbiguousDateError as error:
        # A heading such as "Date (dd/mm/yyyy)" says it.
        stated = re.search(r"(?i)\b(?:(dd|tt|jj|gg)\W?mm|mm\W?dd)", table.headings[index])
        if stated and dayfirst is None:
            return _read_dates(table, index, bool(stated[1]))
        raise ReadError(
            f"the dates are ambiguous: {table.place(error.row)} has "
            f"{table.quote(error.row, index)}, and no row shows whether the day comes first. "
            f"Say so with {option('dayfirst', True)} or {option('dayfirst', False)}"
        ) from None


def _time_column(table: Table, roles: list[str], used: list[int], stamps: Stamps) -> int | None:
    """Find the times of day, if the dates have none and need them."""
    days = stamps.clock[~np.isnat(stamps.clock)]
    if (days != days.astype("M8[D]")).any():
        return None
    repeated = len(pd.unique(days)) < len(days)
    for index, column in enumerate(table.columns):
        beside = not roles[index] and abs(index - used[0]) == 1
        if index in used or not (beside or roles[index] in ("date", "time")):
            continue
        written = where_text(column, lambda shape: is_time_of_day(shape) or ":" in shape)
        packed = where_text(column, lambda shape: shape.strip() == "000000")
        if repeated and (roles[index] == "time" or (written | packed).mean() > 0.5):
            return index
    return None
