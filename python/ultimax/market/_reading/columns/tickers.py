"""Keeps one instrument's rows, in a table that lists several one below the other."""

import re

import numpy as np
import pandas as pd

from ultimax.market._reading.columns.naming import headings_of, several_tickers
from ultimax.market._reading.dates.parsing import shape_kind
from ultimax.market._reading.headings import CALENDAR
from ultimax.market._reading.numbers import is_missing, some_numbers
from ultimax.market._reading.options import ChoiceError, ReadError, listing, option
from ultimax.market._reading.table import Cells, Column, Integers, Table, sample, where_text

# A number with a unit, such as 63.9M or 1200 shares. 0700.HK and 3M are tickers.
_QUANTITY = re.compile(r"\W*0[0.,' ]*(?:[.,]0+|00| )\s*(?:[^\W\d]+\.?|%)\s*")


def same_ticker(first: str, second: str) -> bool:
    """Compare without case, punctuation or leading zeros: BRK-B is BRK.B, and ^GSPC is GSPC."""
    one, other = (re.findall(r"0*([^\W_]+)", x.casefold()) or [x] for x in (first, second))
    return one == other


def rows_of_ticker(table: Table, ticker: str) -> Table | None:
    """Return the ticker's rows, or None if it is not named in a column."""
    for index in (headed := _headed_tickers(table)) or _label_columns(table, codes=True):
        codes, names = _distinct(table.columns[index])
        if wanted := [code for code, name in enumerate(names) if same_ticker(name, ticker)]:
            return table.take(np.flatnonzero(np.isin(codes, wanted)))
    for index in headed:
        names = [name for name in _distinct(table.columns[index])[1] if name]
        raise unknown_ticker(ticker, [name for name in names if name != table.headings[index]])
    return None


def unknown_ticker(ticker: str, names: list[str]) -> ReadError:
    known = f"the tickers are {listing(list(dict.fromkeys(names)))}" if names else "leave it out"
    fault = f"{option('ticker', ticker)} is not in the prices: {known}"
    return ChoiceError(fault, "ticker", names) if names else ReadError(fault)


def refuse_several(table: Table, rows: Integers, clashes: Integers | None = None) -> None:
    """Refuse rows of more than one ticker.

    A column without a fitting heading counts only if it tells apart the `clashes`: pairs of
    positions among `rows` that have the same date. One of numbers needs many such pairs.
    """
    many = clashes is not None and 4 * len(clashes) > len(rows)
    for index in _headed_tickers(table)[:1] if clashes is None else _label_columns(table, many):
        codes, names = _distinct(table.columns[index].take(rows))
        named = [code for code, name in enumerate(names) if not is_missing(name)]
        others = [code for code in named if not same_ticker(names[code], names[named[0]])]
        if clashes is not None:
            first, second = codes[clashes.T]
            apart = (first != second) & np.isin(first, named) & np.isin(second, named)
            # Unlike a ticker, a volume or a remark seldom comes twice.
            if apart.mean() <= 0.5 or len(named) > max(len(rows) / 2, len(clashes) + 1):
                continue
        if others:
            row = int(rows[np.argmax(codes == others[0])])
            tickers = [names[code] for code in (named[0], *others)]
            raise several_tickers(tickers, f"from {table.place(row)} on there are")


def _headed_tickers(table: Table) -> list[int]:
    # yfinance can write "Ticker" above the dates.
    roles = [h.role for h in headings_of(table) if len(table.rows) and not any(table.tickers)]
    return [index for index, role in enumerate(roles) if role == "ticker"]


def _label_columns(table: Table, codes: bool) -> list[int]:
    """Find the columns of text, and then if `codes` those of whole numbers that recur."""
    texts, numbers = [], []
    for index, heading in enumerate(headings_of(table)):
        column = sample(table.columns[index])
        values = some_numbers(column)
        valued = where_text(column, lambda shape: shape_kind(shape) or _QUANTITY.fullmatch(shape))
        if heading.role in (*CALENDAR, "other"):
            continue
        if isinstance(column, Cells) and 2 * valued.sum() < len(column):
            texts.append(index)
        elif codes and not heading.role and values.size and not (values % 1).any():
            numbers += [index] * (2 * len(np.unique(values)) <= values.size + 2)
    return texts + numbers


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
