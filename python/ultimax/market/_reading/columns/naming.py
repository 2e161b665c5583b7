"""Finds a table's columns by their headings."""

import re
from dataclasses import replace

from ultimax.market._reading.columns.tickers import several_tickers
from ultimax.market._reading.headings import Heading, read_headings
from ultimax.market._reading.options import ReadError, listing, option
from ultimax.market._reading.table import Table
from ultimax.market._reading.words import fold


def headings_of(table: Table) -> list[Heading]:
    return [
        replace(heading, ticker=ticker or heading.ticker)
        for heading, ticker in zip(read_headings(table.headings), table.tickers, strict=True)
    ]


def named_column(
    table: Table, wanted: str | int, name: str, preferred: list[int] | None = None
) -> int:
    """Find a column by its heading, or by its number counted from 1."""
    every = list(range(len(table.columns)))
    for indices in (preferred or [], every) if isinstance(wanted, str) else ():
        for key in (str, fold):
            found = [i for i in indices if key(str(wanted)) in map(key, _names(table, i))]
            if len(found) > 1 and any(table.tickers[i] for i in found):
                raise several_tickers([table.tickers[i] for i in found], "the headings name")
            if len(found) > 1:
                raise ReadError(
                    f"{len(found)} columns are headed {wanted!r}: "
                    f"choose one by its number, such as {option(name, found[0] + 1)}"
                )
            if found:
                return found[0]
    if re.fullmatch("[0-9]{1,6}", str(wanted)) and 1 <= int(wanted) <= len(every):
        return int(wanted) - 1
    raise ReadError(
        f"{name}={wanted!r} is not among {listing([table.title(i) for i in every])}: "
        f"give a heading, or a number from 1 to {len(every)}"
    )


def _names(table: Table, index: int) -> tuple[str, str]:
    return table.headings[index], table.title(index)
