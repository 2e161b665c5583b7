"""Refuses a sheet that is not one table with a row for each date."""

import re

import numpy as np

from ultimax._support.arguments import Floats
from ultimax.market._reading.columns.dates import Dates, date_columns
from ultimax.market._reading.headings import read_headings
from ultimax.market._reading.options import ReadError
from ultimax.market._reading.source.sniffing import kind_of
from ultimax.market._reading.table import Table

# Excel's day numbers, years and packed dates.
_DAY_NUMBER = re.compile(r"[34]\d{4}|(19|20)\d\d(\d{4})?")


def refuse_dates_across(table: Table) -> None:
    """Beside a column of dates, headings that are dates name contracts, and are let through."""
    first, last = (_marks(_cells(table, row)) for row in (0, -1))
    changed = "".join(x if y == " " else " " for x, y in zip(first, last, strict=True))
    # The four prices of a bar may all pass for day numbers.
    unheaded = "ddd" in changed or ("n" * 7 in changed and not any(table.headings))
    above = map(_marks, (table.headings, table.tickers, *table.preamble))
    headed = any(re.search("[dn]{3}", marks) for marks in above)
    if unheaded or (headed and set(date_columns(table)) == {None}):
        remedy = "transpose the table, so that each date has a row"
        raise ReadError(f"the dates run across the columns: {remedy}")


def refuse_second_table(table: Table, dates: Dates | None, index: int, close: Floats) -> None:
    """Refuse other dated rows under headings of their own, unless they are plainly an aside."""
    dated = ~np.isnat(dates.stamps.clock) if dates else ~np.isnan(close)
    blocks = [(n + 1, table.preamble[n : n + 3]) for n in range(len(table.preamble) - 2)]
    for row in np.flatnonzero((~dated & np.isnan(close))[:-2])[:200]:
        blocks.append((table.rows[row], [_cells(table, row + n) for n in range(3)]))
    read = table.rows[used := dated & ~np.isnan(close)]
    steps = np.diff(dates.stamps.clock[used].astype(np.int64)) if dates else None
    is_series = steps is not None and ((steps >= 0).all() or (steps <= 0).all())
    for number, (cells, *below) in blocks:
        roles = {heading.role for heading in read_headings(cells)}
        headed = "date" in roles and sum(map(bool, cells)) > 1 and not any(map(kind_of, cells))
        repeated = table.title(index).casefold() in map(str.casefold, cells[index : index + 1])
        rival = "close" in roles or not is_series or 0 < np.sum(read < number) < read.size
        if headed and rival and not repeated and all(any(map(kind_of, row)) for row in below):
            remedy = "put the prices on a sheet, or in a file, of their own"
            raise ReadError(f"{table.row_word} {number} heads one of several tables: {remedy}")


def _marks(row: list[str]) -> str:
    """Write d for each date, n for a number that may be one, a space for others, and x for text."""
    kinds = ("day" if _DAY_NUMBER.fullmatch(cell) else kind_of(cell) for cell in row)
    return "".join({"date": "d", "day": "n", "number": " "}.get(kind, "x") for kind in kinds)


def _cells(table: Table, row: int) -> list[str]:
    return [str(column[row]) for column in table.columns]
