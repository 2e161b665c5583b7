"""Chooses and reads the columns that hold the dates."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ultimax._support.arguments import Floats
from ultimax.market._reading.columns.naming import column_names, headings_of, named_column
from ultimax.market._reading.dates import parsing
from ultimax.market._reading.dates.parsing import AmbiguousDateError, Stamps, read_dates, shape_kind
from ultimax.market._reading.headings import CALENDAR, CLOSES
from ultimax.market._reading.numbers import count_numbers, is_missing, read_numbers, some_numbers
from ultimax.market._reading.options import Options, ReadError, option
from ultimax.market._reading.table import Cells, Column, Table, sample, where_text
from ultimax.market._reading.words import HEADINGS, fold, words_of

# A date that moves with the rows, but is not the day of the price.
_OTHER_DAY = re.compile(r"(?i)settl|valuta|deliver|expir|matur|publi|prev|prior")
# What a spreadsheet makes of 28.03.2023 or 3.28.2020 when it takes them for numbers.
_DECIMAL_DATE = re.compile(r"[0-3]?\d[.,][0-3]\d(19|20)\d{0,2}")


class Dates(NamedTuple):
    stamps: Stamps
    # That of the dates first, then any that were joined with it.
    columns: list[int]


def date_columns(table: Table) -> list[int | None]:
    """Return each column's column of dates. Blocks that stand side by side have their own."""
    roles = [heading.role for heading in headings_of(table)]
    ranks, starts = _date_ranks(table, roles)
    order = np.roll(np.arange(len(roles)), table.index_levels).tolist()
    if not ranks:
        return [None] * len(roles)
    # Under the same heading, even dates that cannot be read begin a block.
    name = _words(table, max(ranks, key=ranks.__getitem__))
    twins = {i for i in order if name and _words(table, i) == name}
    starts |= twins
    valued = {i for i in order if roles[i] not in CALENDAR and count_numbers(table.columns[i])}
    valued -= starts | ranks.keys()
    both = [i for i in order if i in valued or i in starts]
    if both and both[0] in valued and both[-1] in starts:
        order.reverse()  # The dates stand to the right of their prices.
    blocks: list[set[int]] = [set()]
    for position, index in enumerate(order):
        if index in starts and starts & blocks[-1] and valued & {*order[position:]}:
            # After only a volume or an open, another date is part of the same bar.
            whole = any(index in twins or roles[i] in ("", *CLOSES) for i in valued & blocks[-1])
            blocks += [set()] * whole
        blocks[-1].add(index)
    best = [max(ranks.keys() & block, key=ranks.__getitem__, default=None) for block in blocks]
    owners = {index: date for block, date in zip(blocks, best, strict=True) for index in block}
    return [owners[index] for index in range(len(roles))]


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


def _date_ranks(table: Table, roles: list[str]) -> tuple[dict[int, tuple[int, ...]], set[int]]:
    """Rank the columns of dates, and say which of them may date prices of their own."""
    ranks, starts = dict[int, tuple[int, ...]](), set[int]()
    first_number, day_numbers = len(roles) > 1, False
    for index, role in enumerate(roles if len(table.rows) else []):
        column = table.columns[index]
        written, headed = parsing.has_written_dates(column), role in CALENDAR
        present = ~where_text(column, is_missing) if isinstance(column, Cells) else column.notna()
        values = some_numbers(cells := sample(column.take(np.flatnonzero(present))))
        small = values.size and 0 <= values.min() <= 1000 and values.max() < 1e8
        numeric = 2 * values.size > len(cells) and not small
        # Unheaded day numbers lead the table, or follow others, since prices can pass for them.
        placed = numeric and not role and (first_number or (day_numbers and 2e4 < values[0] < 1e5))
        first_number &= not (numeric and present.mean() > 0.5)
        if written or (numeric and headed) or (placed and _could_be_days(values)):
            try:
                share = float(np.mean(~np.isnat(read_dates(cells).clock)))
            except AmbiguousDateError:
                share = 1.0
            if share > 0.5 or (headed and share > 0):
                # An expiry, say, is the same in many rows.
                varied = 2 * len({cells[row] for row in range(len(cells))}) > len(cells)
                own = not _OTHER_DAY.search(table.headings[index])
                filled = share * present.mean() > 0.5
                ranks[index] = filled, role != "year", written, headed, varied, own, -index
                starts |= {index} if varied and own else set()
                day_numbers = not written and (day_numbers or len(ranks) == 1)
    return ranks, starts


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
    steps = np.diff(values := some_numbers(column))
    regular = (values[:1] < 1).all() or not (values % 1).any() or np.allclose(steps, steps[:1])
    return bool(values.size and regular and 0 <= values[0] <= 1000 and (steps >= 0).all())


def _refuse_unread_dates(table: Table, roles: list[str]) -> None:
    """Without its dates, a file that runs from new to old would be read backwards."""
    for index, (column, role) in enumerate(zip(table.columns, roles, strict=True)):
        if role in ("date", "time") or (role == "day" and count_numbers(column)):
            unread = ~where_text(column, lambda s: is_missing(s) or shape_kind(s) == "time")
            unread &= not _counts_up(column)
        elif role:
            continue
        else:
            unread = where_text(column, lambda s: re.search(r"0\W+\w+\W+0", s[:80]))
            unread &= np.isnan(read_numbers(column))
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
        return read_dates(table.columns[index], dayfirst, table.day_of_1970, taiwanese)
    except AmbiguousDateError as error:
        # A heading such as "Date (dd/mm/yyyy)" says it.
        stated = re.search(r"(?i)\b(?:(dd|tt|jj|gg)\W?mm|mm\W?dd)", table.headings[index])
        if stated and dayfirst is None:
            return _read_dates(table, index, bool(stated[1]))
        raise ReadError(
            f"the dates are ambiguous: {table.place(error.args[0])} has "
            f"{table.quote(error.args[0], index)}, and no row shows whether the day comes first. "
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
        written = where_text(column, lambda shape: shape_kind(shape) == "time" or ":" in shape)
        packed = where_text(column, lambda shape: shape.strip() == "000000")
        if repeated and (roles[index] == "time" or (written | packed).mean() > 0.5):
            return index
    return None
