"""Chooses the columns that hold the prices."""

import numpy as np

from ultimax._support.arguments import Floats
from ultimax.market._reading.columns.bars import Prices, find_bars, is_volume
from ultimax.market._reading.columns.dates import Dates
from ultimax.market._reading.columns.naming import headings_of, named_column
from ultimax.market._reading.columns.tickers import same_ticker, several_tickers
from ultimax.market._reading.headings import CLOSES, RANGE, Heading
from ultimax.market._reading.numbers import count_numbers, likely_mark, read_numbers
from ultimax.market._reading.options import Options, ReadError, listing, option
from ultimax.market._reading.table import Table


def find_prices(table: Table, options: Options, dates: Dates | None, ticker: str | None) -> Prices:
    """Choose the close, and the columns that go with it. `ticker` chooses among headings."""
    headings = headings_of(table)
    numeric = {
        index: heading
        for index, heading in enumerate(headings)
        if (dates is None or index not in dates.columns) and count_numbers(table.columns[index])
    }
    if ticker is not None:
        numeric = _of_ticker(table, numeric, ticker)
    if options.column is not None:
        close = named_column(table, options.column, "column", list(numeric))
    elif named := _best_closes(table, numeric):
        close = named[0]
    else:
        return _unnamed_prices(table, numeric, dates)

    chosen = headings[close]
    if chosen.role not in CLOSES:
        return Prices(close)
    alone = len({h.ticker for h in numeric.values() if h.role == chosen.role}) == 1

    def find(roles: tuple[str, ...], adjusted: bool) -> int | None:
        found = [
            (h.ticker != chosen.ticker, roles.index(h.role), index)
            for index, h in numeric.items()
            if h.role in roles and h.adjusted == adjusted and (alone or h.ticker == chosen.ticker)
        ]
        return min(found)[-1] if found else None

    for adjusted in (chosen.adjusted, False):
        if others := {role: i for role in RANGE if (i := find((role,), adjusted)) is not None}:
            break
    return Prices(close, others, find(CLOSES, False) if adjusted != chosen.adjusted else None)


def _of_ticker(table: Table, numeric: dict[int, Heading], ticker: str) -> dict[int, Heading]:
    found = {
        index: heading
        for index, heading in numeric.items()
        if any(same_ticker(ticker, name) for name in (heading.ticker, table.headings[index]))
    }
    if not found:
        names = [heading.ticker for heading in numeric.values() if heading.ticker]
        known = (
            f"the tickers are {listing(list(dict.fromkeys(names)))}" if names else "leave it out"
        )
        raise ReadError(f"{option('ticker', ticker)} is not in the prices: {known}")
    return found


def _best_closes(table: Table, numeric: dict[int, Heading]) -> list[int]:
    """Return the columns that are named as closes, best first, having checked for rivals."""
    ranked: list[int] = []
    for role in CLOSES:
        for adjusted in (True, False):
            found = [i for i, h in numeric.items() if (h.role, h.adjusted) == (role, adjusted)]
            found = [i for i in found if not numeric[i].ticker] or found
            if len(found) > 1 and (role == "close" or not ranked):
                raise _undecided(table, {i: numeric[i] for i in found})
            ranked += found
    return ranked


def _undecided(table: Table, rivals: dict[int, Heading]) -> ReadError:
    titles = [table.title(index) for index in rivals]
    tickers = [h.ticker if h.role in CLOSES else table.title(i) for i, h in rivals.items()]
    distinct = all(table.headings[i] for i in rivals) and len(set(titles)) == len(titles)
    choice = option("column", titles[0] if distinct else next(iter(rivals)) + 1)
    if distinct and all(tickers) and len(set(tickers)) == len(tickers):
        error = several_tickers(tickers, "the headings name")
        return ReadError(f"{error} or {choice}")
    return ReadError(f"the close may be any of {listing(titles)}: choose one with {choice}")


def _unnamed_prices(table: Table, numeric: dict[int, Heading], dates: Dates | None) -> Prices:
    """Tell the prices by their values, when no heading names a close."""
    values = {
        index: read_numbers(table.columns[index], likely_mark(table.columns[index]))
        for index, heading in numeric.items()
        if heading.role in ("", *RANGE)
    }
    if len(values) > 1:
        values = {i: x for i, x in values.items() if not _is_bookkeeping(x)} or values
    if not values:
        titles = [table.title(index) for index in range(len(table.columns))]
        raise ReadError(
            f"there are no prices under {listing(titles)}: "
            f"if one of these holds them, name it with {option('column', 'NAME')}"
        )
    indices = list(values)
    named = {numeric[i].role: i for i in indices if numeric[i].role}
    unknown = [i for i in indices if not numeric[i].role]
    if len(indices) == 1:
        return Prices(indices[0])
    if len(named) == len(RANGE) and len(unknown) == 1:
        return Prices(unknown[0], {role: named[role] for role in RANGE})
    order = np.argsort(dates.stamps.clock, kind="stable") if dates else slice(None)
    if prices := find_bars({i: x[order] for i, x in values.items()}):
        return prices
    if len(indices) == 2 and not any(table.headings) and is_volume(*values.values()):
        return Prices(indices[0])
    raise _undecided(table, {i: numeric[i] for i in indices})


def _is_bookkeeping(values: Floats) -> bool:
    """Whether a column only numbers the rows, or is zero throughout."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    counts = len(steps) > 0 and values.min() in (0, 1) and np.mean(np.abs(steps) == 1) > 0.9
    return bool(counts or not values.any())
