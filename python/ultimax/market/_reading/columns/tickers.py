"""Keeps one instrument's rows, in a table that lists several one below the other."""

import re

import numpy as np
import pandas as pd

from ultimax.market._reading.headings import CALENDAR, read_headings
from ultimax.market._reading.kinds import shape_kind
from ultimax.market._reading.numbers import is_missing
from ultimax.market._reading.options import ReadError, listing, option
from ultimax.market._reading.table import Cells, Column, Integers, Table


def same_ticker(first: str, second: str) -> bool:
    """Compare without case or punctuation: BRK-B is BRK.B, and ^GSPC is GSPC."""
    one, other = (re.findall(r"[^\W_]+", name.casefold()) or [name] for name in (first, second))
    return one == other


def several_tickers(tickers: list[str], where: str) -> ReadError:
    return ReadError(
        f"{where} several tickers, {listing(tickers)}: "
        f"choose one with {option('ticker', tickers[0])}"
    )


def rows_of_ticker(table: Table, ticker: str) -> Table | None:
    """Return the ticker's rows, or None if it is not named in a column."""
    for index in _headed_tickers(table) or _text_columns(table):
        codes, names = _distinct(table.columns[index])
        wanted = [code for code, name in enumerate(names) if same_ticker(name, ticker)]
        if wanted:
            return table.take(np.flatnonzero(np.isin(codes, wanted)))
    for index in _headed_tickers(table):
        names = [name for name in _distinct(table.columns[index])[1] if name]
        raise ReadError(
            f"{option('ticker', ticker)} is not in the prices: the tickers are {listing(names)}"
        )
    return None


def refuse_several(table: Table, rows: Integers, clash: tuple[int, int] | None = None) -> None:
    """Refuse rows of more than one ticker.

    A column without a fitting heading counts only if it tells apart the two rows of `clash`, which
    have the same date.
    """
    columns = _headed_tickers(table)[:1]
    if clash is not None:
        first, second = clash
        columns = [
            index
            for index in _text_columns(table)
            if "" != table.columns[index][first] != table.columns[index][second] != ""
        ]
    for index in columns:
        codes, names = _distinct(table.columns[index].take(rows))
        named = [code for code, name in enumerate(names) if not is_missing(name)]
        others = [code for code in named if not same_ticker(names[code], names[named[0]])]
        if others:
            row = int(rows[np.argmax(codes == others[0])])
            tickers = [names[code] for code in (named[0], *others)]
            raise several_tickers(tickers, f"from {table.place(row)} on there are")


def _headed_tickers(table: Table) -> list[int]:
    # yfinance can write "Ticker" above the dates.
    return [
        index
        for index, heading in enumerate(read_headings(table.headings))
        if heading.role == "ticker" and len(table.rows) and not any(table.tickers)
    ]


def _text_columns(table: Table) -> list[int]:
    return [
        index
        for index, (column, heading) in enumerate(
            zip(table.columns, read_headings(table.headings), strict=True)
        )
        if isinstance(column, Cells)
        and heading.role not in (*CALENDAR, "other")
        and 2 * column.where(shape_kind).sum() < len(column)
    ]


def _distinct(column: Column) -> tuple[Integers, list[str]]:
    """Return the distinct texts in the order of their first rows, and which each row has."""
    if not isinstance(column, Cells):
        codes, values = pd.factorize(column, use_na_sentinel=False)
        return codes, [str(value).removesuffix(".0") for value in values]
    known: dict[str, int] = {}
    codes = np.empty(len(column), np.int64)
    for _, rows, digits in column.groups(str):
        _, firsts, inverse = np.unique(digits, axis=0, return_index=True, return_inverse=True)
        found = [known.setdefault(column[row], len(known)) for row in rows[firsts]]
        codes[rows] = np.array(found)[inverse.ravel()]
    codes, order = pd.factorize(codes)
    names = list(known)
    return codes, [names[code] for code in order]
