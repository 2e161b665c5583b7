"""Chooses and reads the columns that hold the dates."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ultimax._support.arguments import Floats
from ultimax.market._reading.columns.naming import column_names, headings_of, named_column
from ultimax.market._reading.dates import parsing
from ultimax.market._reading.dates.parsing import AmbiguousDateError, Stamps, Style, read_dates
from ultimax.market._reading.headings import CALENDAR, CLOSES
from ultimax.market._reading.numbers import (
    count_numbers,
    glance,
    is_missing,
    number_form,
    read_numbers,
)
from ultimax.market._reading.options import Options, ReadError, option
from ultimax.market._reading.table import Cells, Column, Table, sample, where_text
from ultimax.market._reading.words import HEADINGS, fold, words_of

# A date that moves with the rows, but is not the day of the price.
_OTHER_DAY = re.compile(r"(?i)settl|valuta|deliver|expir|matur|publi|prev|prior")
# What a spreadsheet makes of 28.03.2023 or 3.28.2020 when it takes them for numbers.
_DECIMAL_DATE = re.compile(r"[0-3]?\d[.,][0-3]\d(19|20)\d{0,2}")


@dataclass(frozen=True)
class Dates:
    stamps: Stamps
    # That of the dates first, then any that were joined with it.
    columns: list[int]


@dataclass(frozen=True)
class Block:
    """Columns that share their dates. A table may have several side by side."""

    columns: list[int]
    date: int | None


def series_score(table: Table) -> int:
    """Score a sheet: 2 if it may hold prices, 1 if it has other numbers, and else 0."""
    dates = [block.date for block in find_blocks(table)]
    score = 0
    for index, heading in enumerate(headings_of(table)):
        count = 0 if index in dates else count_numbers(table.columns[index])
        # A sheet of notes has a few numbers too.
        long = count >= (10 if None in dates and heading.role not in CLOSES else 3)
        score = max(
            score, bool(count) + (long and (heading.role != "other" or bool(heading.ticker)))
        )
    return score


def find_blocks(table: Table) -> list[Block]:
    """Part the table at each column of dates that has values of its own."""
    ranks, roles = _date_ranks(table), [heading.role for heading in headings_of(table)]
    order = np.roll(np.arange(len(roles)), table.index_levels).tolist()
    valued = {
        i
        for i in order
        if i not in ranks and roles[i] not in CALENDAR and count_numbers(table.columns[i])
    }
    own = [i for i in order if i in ranks and ranks[i].own and ranks[i].variety > 1]
    both = [i for i in order if i in valued or i in own]
    if both and both[0] in valued and both[-1] in own:
        order.reverse()  # The dates stand to the right of their prices.
    groups: list[list[int]] = [[]]
    for position, index in enumerate(order):
        last = groups[-1]
        if (
            index in own
            and set(own) & {*last}
            and valued & {*last}
            and valued & {*order[position:]}
        ):
            priced = any(roles[i] in ("", *CLOSES) for i in valued & {*last})
            if priced or _words(table, index) == _words(table, own[0]):
                groups.append([])
        groups[-1].append(index)
    return [
        Block(group, max(ranks.keys() & group, key=ranks.__getitem__, default=None))
        for group in groups
    ]


def find_dates(table: Table, options: Options, index: int | None) -> Dates | None:
    """Read the dates in the column that the user names, or else in this one."""
    roles = [heading.role for heading in headings_of(table)]
    if options.date_column is not None:
        index = named_column(table, options.date_column, "date_column")
    if index is None:
        _refuse_unread_dates(table, roles)
        return None

    used = [index]
    if roles[index] == "year" and "month" in roles:
        used += [roles.index(role) for role in ("month", "day") if role in roles]
        parts = [np.nan_to_num(read_numbers(table.columns[i])).clip(0, 9999) for i in used]
        year, month, day, *_ = (part.astype(np.int64) for part in [*parts, np.ones(len(parts[0]))])
        stamps = read_dates(pd.DatetimeIndex(parsing.calendar(year, month, day)))
    else:
        stamps = _read_dates(table, index, options.dayfirst)
    if (time := _time_column(table, roles, used, stamps)) is not None:
        return Dates(parsing.add_times(stamps, table.columns[time]), [*used, time])
    return Dates(stamps, used)


def check_own_dates(table: Table, first: int, date: int, close: int) -> None:
    """Refuse if the dates of a later block may be some other day, such as that of an update."""
    extra = {word for word in _words(table, date) if HEADINGS.get(word) not in CALENDAR}
    apart = not table.headings[date - 1] and not count_numbers(table.columns[date - 1])
    if not (apart or extra <= _words(table, first) | _words(table, close) | {"unnamed"}):
        one, other = (option("date_column", column_names(table)[i]) for i in (first, date))
        raise ReadError(f"two columns may date {table.title(close)!r}: give {one} or {other}")


class _Rank(NamedTuple):
    """Prefer written dates to numbered ones, a fitting heading to none, and the left."""

    filled: bool
    more_than_years: bool
    written: bool
    headed: bool
    # Low for a date that is the same in many rows, such as an expiry.
    variety: int
    own: bool
    leftness: int


def _date_ranks(table: Table) -> dict[int, _Rank]:
    ranks: dict[int, _Rank] = {}
    first_number = True
    for index, heading in enumerate(headings_of(table) if len(table.rows) else []):
        column = table.columns[index]
        written, headed = parsing.has_written_dates(column), heading.role in CALENDAR
        present = ~where_text(column, is_missing) if isinstance(column, Cells) else column.notna()
        cells = sample(column.take(np.flatnonzero(present)))
        values = read_numbers(cells)
        values = values[np.isfinite(values)]
        numeric = 2 * values.size > len(cells) and not (
            0 <= values.min() <= 1000 and values.max() < 1e8
        )
        # Unheaded day numbers lead the table, or follow others, since prices can pass for them.
        follows = (
            numeric
            and ranks
            and 2e4 < values[0] < 1e5
            and not any(r.written for r in ranks.values())
        )
        leading = (
            numeric and (first_number or follows) and not heading.role and len(table.columns) > 1
        )
        first_number &= not (numeric and present.mean() > 0.5)
        if written or (numeric and headed) or (leading and _could_be_days(values)):
            try:
                share = float(np.mean(~np.isnat(read_dates(cells).clock)))
            except AmbiguousDateError:
                share = 1.0
            if share > 0.5 or (headed and share > 0):
                variety = round(
                    2 * len({cells[row] for row in range(len(cells))}) / len(cells) + 0.49
                )
                own = not _OTHER_DAY.search(table.headings[index])
                filled = share * present.mean() > 0.5
                ranks[index] = _Rank(
                    filled, heading.role != "year", written, headed, variety, own, -index
                )
    return ranks


def _words(table: Table, index: int) -> set[str]:
    return set(words_of(fold(table.headings[index])))


def _could_be_days(values: Floats) -> bool:
    steps = np.diff(values)
    one_way = max(np.sum(steps >= 0), np.sum(steps <= 0)) >= 0.95 * len(steps)
    whole = np.mean(values == np.floor(values)) > 0.9
    if np.median(values) < 1e5:
        return bool(one_way and (whole or len(steps) > 20))
    return bool(one_way or (whole and np.median(values) > 1e7))


def _counts_up(column: Column) -> bool:
    """Whether a column counts rows or elapsed time: it rises, from 0 or by whole or even steps."""
    values = glance(sample(column))
    steps = np.diff(values := values[np.isfinite(values)])
    if not (values.size and 0 <= values[0] <= 1000 and (steps >= 0).all()):
        return False
    return bool(values[0] < 1 or not (values % 1).any() or np.allclose(steps, steps[:1]))


def _refuse_unread_dates(table: Table, roles: list[str]) -> None:
    """Without its dates, a file that runs from new to old would be read backwards."""
    for index, (column, role) in enumerate(zip(table.columns, roles, strict=True)):
        if role in ("date", "time") or (role == "day" and count_numbers(column)):
            unread = ~where_text(column, lambda s: is_missing(s) or parsing.is_time_of_day(s))
            unread &= not _counts_up(column)
        elif role:
            continue
        else:
            unread = where_text(
                column, lambda s: re.search(r"0\W+\w+\W+0", s[:80]) and not number_form(s)
            )
            cells = [str(column[row]) for row in range(min(len(column), 50))]
            unread |= len(set(cells)) > 2 and all(map(_DECIMAL_DATE.fullmatch, cells))
        if 2 * unread.sum() > len(column):
            row = int(unread.argmax())
            raise ReadError(
                f"{table.place(row)} has {table.quote(row, index)} under {table.title(index)!r}, "
                "which is not a date: write dates as 2024-12-31, or delete that column if the "
                "rows are oldest first"
            )


def _read_dates(table: Table, index: int, dayfirst: bool | None) -> Stamps:
    try:
        # Only Taiwan writes the close so, and there 98/05/04 is in 2009.
        taiwanese = any("收盤" in heading for heading in table.headings)
        return read_dates(table.columns[index], Style(dayfirst, table.day_of_1970, taiwanese))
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
    # Of several, the nearest: each block may have its own.
    for index, column in sorted(enumerate(table.columns), key=lambda x: abs(x[0] - used[0] - 0.1)):
        beside = not roles[index] and abs(index - used[0]) == 1
        if index in used or not (beside or roles[index] in ("date", "time")):
            continue
        written = where_text(column, lambda shape: parsing.is_time_of_day(shape) or ":" in shape)
        packed = where_text(column, lambda shape: shape.strip() == "000000")
        if repeated and (roles[index] == "time" or (written | packed).mean() > 0.5):
            return index
    return None
