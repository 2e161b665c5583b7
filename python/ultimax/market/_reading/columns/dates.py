"""Chooses and reads the columns that hold the dates."""

import re
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ultimax._support.arguments import Floats
from ultimax.market._reading.columns.naming import column_names, headings_of, named_column
from ultimax.market._reading.dates import parsing
from ultimax.market._reading.dates.parsing import AmbiguousDateError, Stamps, read_dates, shape_kind
from ultimax.market._reading.headings import CALENDAR, CLOSES
from ultimax.market._reading.numbers import count_numbers, is_missing, read_numbers, some_numbers
from ultimax.market._reading.options import ChoiceError, Options, ReadError, option
from ultimax.market._reading.table import Cells, Column, Integers, Table, sample, where_text
from ultimax.market._reading.words import HEADINGS, fold, words_of

# A date that moves with the rows, but is not the day of the price.
_OTHER_DAY = re.compile(r"(?i)settl|valuta|deliver|expir|matur|publi|prev|prior")

Owners: TypeAlias = list[int | None]


class Dates(NamedTuple):
    stamps: Stamps
    # That of the dates first, then any that were joined with it.
    columns: list[int]


def oldest_first(dates: Dates | None) -> Integers | slice:
    return np.argsort(dates.stamps.clock, kind="stable") if dates else slice(None)


def date_columns(table: Table) -> Owners:
    """Return each column's column of dates. Blocks that stand side by side have their own."""
    roles = [heading.role for heading in headings_of(table)]
    ranks, starts = _date_ranks(table, roles)
    order = np.roll(np.arange(len(roles)), table.index_levels).tolist()
    # Under the same heading, even dates that cannot be read begin a block.
    names = [_words(table, i) for i in sorted(ranks, key=ranks.__getitem__)[-1:] if roles[i]]
    starts |= (twins := {i for i in order if _words(table, i) in names})
    valued = {i for i in order if roles[i] not in CALENDAR and count_numbers(table.columns[i])}
    valued -= starts | ranks.keys()
    # The dates may stand to the right of their prices.
    both = [i for i in order if i in valued or i in starts]
    if both and both[0] in valued and both[-1] in starts and not _counts(table.columns[both[0]]):
        first = next(i for i in both if i in starts)
        order = order[::-1] if _belongs(table, both[-1], first, both[-2]) else order
    blocks: list[set[int]] = [set()]
    for position, index in enumerate(order):
        if index in starts and starts & blocks[-1] and valued & {*order[position:]}:
            # A "High Date" after only an open and a high is part of the same bar.
            bare = index in twins or _belongs(table, index)
            if any(bare or roles[i] in ("", *CLOSES) for i in valued & blocks[-1]):
                blocks.append(set())
        blocks[-1].add(index)
    best = [max(ranks.keys() & block, key=ranks.__getitem__, default=None) for block in blocks]
    owners = {index: date for block, date in zip(blocks, best, strict=True) for index in block}
    return [owners[index] for index in range(len(roles))]


def find_dates(table: Table, options: Options, owners: Owners, column: int) -> Dates | None:
    """Read the dates that the user names, or else those of a column, as `date_columns` gives."""
    roles, index = [heading.role for heading in headings_of(table)], owners[column]
    if options.date_column is not None:
        index = named_column(table, options.date_column, "date_column")
    elif index is None:
        _refuse_unread_dates(table, {i: roles[i] for i, date in enumerate(owners) if date is None})
        return None
    elif index != (first := min(date for date in owners if date is not None)):
        # Unless an empty column sets them apart, they may be some other day, such as of an update.
        apart = not table.headings[index - 1] and not count_numbers(table.columns[index - 1])
        if not (apart or _belongs(table, index, first, column)):
            names = [column_names(table)[i] for i in (first, index)]
            doubt = f"two columns may date {table.title(column)!r}"
            remedy = f"give {option('date_column', *names)}"
            raise ChoiceError(f"{doubt}: {remedy}", "date_column", names)

    # Each block may have its own months and times.
    near = {i: roles[i] for i in sorted(range(len(roles)), key=lambda i: abs(i - index - 0.1))}
    used = [index]
    if roles[index] == "year" and "month" in roles:
        used += [next(i for i in near if near[i] == x) for x in ("month", "day") if x in roles]
        parts = [np.nan_to_num(read_numbers(table.columns[i])).clip(0, 9999) for i in used]
        year, month, day, *_ = (part.astype(np.int64) for part in [*parts, np.ones(len(parts[0]))])
        stamps = read_dates(pd.DatetimeIndex(parsing.calendar(year, month, day)))
    else:
        stamps = _read_dates(table, index, options.dayfirst)
    if (time := _time_column(table, near, index, stamps)) is not None:
        return Dates(parsing.add_times(stamps, table.columns[time]), [*used, time])
    return Dates(stamps, used)


def _date_ranks(table: Table, roles: list[str]) -> tuple[dict[int, tuple[int, ...]], set[int]]:
    """Rank the columns of dates, and say which of them may date prices of their own."""
    ranks, starts = dict[int, tuple[int, ...]](), set[int]()
    first_number, day_numbers = len(roles) > 1, False
    for index, role in enumerate(roles if len(table.rows) else []):
        column = table.columns[index]
        written, headed = parsing.has_written_dates(column), role in CALENDAR
        present = ~(column.where(is_missing) if isinstance(column, Cells) else pd.isna(column))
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
                varied = 2 * cells.nunique() > len(cells)
                own = not _OTHER_DAY.search(table.headings[index])
                filled = share * present.mean() > 0.5
                ranks[index] = filled, role != "year", written, headed, varied, own, -index
                starts |= {index} if varied and own else set()
                day_numbers = not written and (day_numbers or len(ranks) == 1)
    return ranks, starts


def _words(table: Table, index: int) -> set[str]:
    return set(words_of(fold(table.headings[index])))


def _belongs(table: Table, date: int, *others: int) -> bool:
    """Whether a heading says no more than "date" and what the headings of other columns say."""
    extra = {word for word in _words(table, date) if HEADINGS.get(word) not in CALENDAR}
    return extra <= {"unnamed"}.union(*(_words(table, index) for index in others))


def _could_be_days(values: Floats) -> bool:
    steps = np.diff(values)
    one_way = max(np.sum(steps >= 0), np.sum(steps <= 0)) >= 0.95 * len(steps)
    whole = np.mean(values == np.floor(values)) > 0.9
    if np.median(values) < 1e5:
        row_numbers = 2_300 < values[0] < 2e4 and (steps == 1).all()
        return bool(one_way and (whole or len(steps) > 20) and not row_numbers)
    return bool(one_way or (whole and np.median(values) > 1e7))


def _counts(column: Column) -> bool:
    """Whether a column counts rows or elapsed time: it rises, from 0 or by whole or even steps."""
    steps = np.diff(values := some_numbers(column))
    regular = (values[:1] < 1).all() or not (values % 1).any() or np.allclose(steps, steps[:1])
    return bool(values.size and regular and 0 <= values[0] <= 1000 and (steps >= 0).all())


def _falls(column: Column) -> bool:
    """Whether the cells' digits fall from row to row, as damaged dates do from new to old."""
    cells = [re.sub(r"[^0-9.]", "", str(column[row])[:40]) for row in range(min(len(column), 60))]
    steps = np.diff(pd.to_numeric(np.array(cells), errors="coerce"))
    # A frame that was reversed keeps its row numbers.
    numbers = (steps <= -1).all() and str(column[len(column) - 1]) in ("0", "1", "0.0", "1.0")
    return bool(steps.size > 6 and np.mean(steps < 0) > 0.85 and not numbers)


def _is_varied(column: Column) -> bool:
    """Whether the cells keep changing, and not as the labels "day 1", "day 2" and so on do."""
    cells = [str(column[row])[:80] for row in range(min(len(column), 1000))]
    numbers = [int(re.sub(r"\D", "", cell) or 0) for cell in cells]
    labels = len({re.sub(r"\d+", "0", x) for x in cells}) == 1 and numbers == sorted(set(numbers))
    return len(set(cells)) > min(len(cells) / 2, 10) and not labels


def _is_amount(shape: str) -> bool:
    return shape_kind(re.sub(r"(?i)(?<=0) ?[kmb万亿] *$", "", shape)) in ("number", "time")


def _refuse_unread_dates(table: Table, roles: dict[int, str]) -> None:
    """Without its dates, a file that runs from new to old would be read backwards."""
    for index, role in roles.items():
        column = table.columns[index]
        headed = role in ("date", "time") or (role == "day" and count_numbers(column))
        leading = index == 0 and not role and len(roles) > 1 and not _falls(table.columns[1])
        # Packed dates and epochs may stand anywhere.
        values = some_numbers(column)
        packed = not role and values.size > 10 and bool(((values > 1e7) & (values % 1 == 0)).all())
        if (headed and not _counts(column)) or ((leading or packed) and _falls(column)):
            unread = ~where_text(column, lambda s: is_missing(s) or shape_kind(s) == "time")
        else:
            varied = role in ("", *CALENDAR) and _is_varied(column)
            pattern = re.compile(r"\d" if varied else r"^.{0,80}(0\W+\w{1,40}\W+0|####)")
            unread = where_text(column, pattern.search) & (varied or not role)
            unread &= ~where_text(column, _is_amount)
        if 2 * unread.sum() > len(column):
            named = f"give {option('date_column', column_names(table)[index])}, " * packed
            raise ReadError(
                f"{table.cell(int(unread.argmax()), index)}, which is not a date: {named}write "
                "dates as 2024-12-31, or delete that column if the rows are oldest first"
            )


def _read_dates(table: Table, index: int, dayfirst: bool | None) -> Stamps:
    try:
        # Only Taiwan writes the close so, and there 98/05/04 is in 2009.
        taiwanese = any("收盤" in heading for heading in table.headings)
        stamps = read_dates(table.columns[index], dayfirst, table.day_of_1970, taiwanese)
    except AmbiguousDateError as error:
        # A heading such as "Date (dd/mm/yyyy)" says it.
        stated = re.search(r"(?i)\b(?:(dd|tt|jj|gg)\W?mm|mm\W?dd)", table.headings[index])
        if stated and dayfirst is None:
            return _read_dates(table, index, bool(stated[1]))
        raise ChoiceError(
            f"the dates are ambiguous: {table.cell(error.args[0], index)}, and no row shows "
            f"whether the day comes first. Say so with {option('dayfirst', True, False)}",
            "dayfirst",
            (True, False),
        ) from None
    # Thailand's exchange opened in 1975, and there 28/03/68 is in 2568, which is our 2025.
    if re.search("[ก-ฮ]", table.headings[index]) and (stamps.clock < np.datetime64("1975")).all():
        raise ReadError(f"{table.cell(0, index)}, which may be a Buddhist year: write it in full")
    return stamps


def _time_column(table: Table, roles: dict[int, str], date: int, stamps: Stamps) -> int | None:
    """Find the times of day, if the dates have none and need them."""
    days = stamps.clock[~np.isnat(stamps.clock)]
    if (days != days.astype("M8[D]")).any() or len(pd.unique(days)) == len(days):
        return None
    for index, role in roles.items():
        placed = role == "date" or (not role and abs(index - date) == 1)
        form = ":|0h0|^ *0{6} *$" if placed and _packs_times(table.columns[index]) else ":|0h0"
        times = where_text(table.columns[index], re.compile(form).search)
        if index != date and (role == "time" or (placed and times.mean() > 0.5)):
            return index
    return None


def _packs_times(column: Column) -> bool:
    """Funds' codes have six digits too. Times fall on the minute, or else seldom recur."""
    seconds = (values := some_numbers(column)) % 100
    varied = len(np.unique(values)) > min(values.size / 2, 100) and (seconds < 60).all()
    return bool((values < 240_000).all() and (varied or np.isin(seconds, (0, 59)).all()))
