"""Takes apart one table that holds the prices of several instruments."""

import os
from dataclasses import replace
from typing import Any, TypeAlias

import pandas as pd

from ultimax.market._many.collecting import collect_warnings
from ultimax.market._reading.columns.dates import date_columns
from ultimax.market._reading.columns.naming import column_names, headings_of
from ultimax.market._reading.headings import CALENDAR
from ultimax.market._reading.numbers import count_numbers, is_missing, marks_shown, number_form
from ultimax.market._reading.options import ChoiceError, Options
from ultimax.market._reading.prices import read_prices, table_of
from ultimax.market._reading.table import Cells, Table, where_text

# An outcome's name, its source, and the options with which to read it.
Source: TypeAlias = tuple[str, Any, dict[str, Any]]


def is_table(source: Any) -> bool:
    """Whether this is one file or table, and not a list of them."""
    arrow = hasattr(source, "__arrow_c_stream__") and hasattr(source, "columns")
    return arrow or hasattr(source, "read") or isinstance(source, str | os.PathLike | pd.DataFrame)


def instruments(source: Any, reading: dict[str, Any]) -> list[Source]:
    """Return a source for each instrument, or none if the table is the bars of a single one."""
    table = table_of(source, Options(**reading))
    headings, names, dates = headings_of(table), column_names(table), set(date_columns(table))
    valued = _valued(table, dates)
    # Where blocks have their own dates, a column's place tells which are its own.
    spare = set(valued) if len(dates) == 1 else set()
    try:
        with collect_warnings():
            read_prices(_part(table, set(), "sources"), **reading)
    except ChoiceError as error:
        if error.argument not in ("ticker", "column") or reading.get(error.argument) is not None:
            raise
        if error.argument == "ticker" and not set(error.choices) <= set(table.headings):
            # The tickers are in the rows, or each has several columns.
            owned = {t: {i for i in spare if headings[i].ticker == t} for t in error.choices}
            every = set().union(*owned.values())
            return [
                (str(t), _part(table, others, str(t)), reading | {"ticker": t})
                for t, own in owned.items()
                for others in [every - own if _stands_alone(table, own) else set()]
            ]
        if any(h.role == "close" and not h.ticker for h in headings):
            raise
    else:
        # A close, a high or a volume shows one instrument. NAV, which the reader prefers, does not.
        if any(h.role not in ("", "price", *CALENDAR) for h in headings):
            return []
    return [_one_column(table, index, spare, str(names[index]), reading) for index in valued]


def _one_column(
    table: Table, index: int, spare: set[int], name: str, reading: dict[str, Any]
) -> Source:
    others = spare - {index} if _stands_alone(table, {index}) else set()
    number = 1 + index - sum(other < index for other in others)
    return name, _part(table, others, name), reading | {"column": number}


def _stands_alone(table: Table, own: set[int]) -> bool:
    """Whether these columns need no others to tell if 1,234 has decimals or thousands."""
    columns = (table.columns[index] for index in own)
    return all(
        marks_shown(c) or not c.where(lambda x: (form := number_form(x)) and form.ambiguous).any()
        for c in columns
        if isinstance(c, Cells)
    )


def _valued(table: Table, dates: set[int | None]) -> list[int]:
    """Return the columns of numbers but for the dates, and the empty ones that have a heading."""
    headings = headings_of(table)
    return [
        index
        for index, column in enumerate(table.columns)
        if index not in dates
        and headings[index].role not in (*CALENDAR, "ticker")
        and not isinstance(column, pd.DatetimeIndex)
        and (table.headings[index] or not any(table.headings))
        and (count_numbers(column) or not where_text(column, lambda x: not is_missing(x)).any())
    ]


def _part(table: Table, others: set[int], name: str) -> Table:
    """Drop the other instruments' columns, or each reading would take as long as all of them."""
    kept = [index for index in range(len(table.columns)) if index not in others]
    end = table.open_end
    return replace(
        table,
        columns=[table.columns[index] for index in kept],
        headings=[table.headings[index] for index in kept],
        tickers=[table.tickers[index] for index in kept],
        open_end=end and (end[0], kept.index(end[1]) if end[1] in kept else None),
        earlier={"name": name},
        warnings=table.warnings[:],
    )
