"""Finds a table's columns by their headings, and names them in messages."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ultimax._support.arguments import Floats
from ultimax.market._reading.dates.parsing import has_written_dates
from ultimax.market._reading.headings import CALENDAR, CLOSES, Heading, read_headings, read_siblings
from ultimax.market._reading.numbers import some_numbers
from ultimax.market._reading.options import ChoiceError, listing, option
from ultimax.market._reading.returns import wanders
from ultimax.market._reading.table import Cells, Table
from ultimax.market._reading.words import fold

_SYMBOL = re.compile(r"(?!(LAST|PRC|LTP|BID|ASK|AUM|TNA)$)[A-Z]{1,4}([-.=][A-Z]{1,3})?")


def headings_of(table: Table) -> list[Heading]:
    def is_priced(index: int) -> bool:
        return like_prices(some_numbers(table.columns[index]))

    siblings = read_siblings(table.headings, is_priced)
    headings = [siblings.get(i, h) for i, h in enumerate(read_headings(table.headings))]
    symbols = [i for i, text in enumerate(table.headings) if _SYMBOL.fullmatch(text)]
    closes = [i for i, heading in enumerate(headings) if heading.role in CLOSES]
    # SON and PX mean a price, except among other tickers.
    if closes and {*closes} < {*symbols} and "high" not in (h.role for h in headings):
        rivalled = any(not headings[i].role and is_priced(i) for i in symbols)
        for index in closes if rivalled else ():
            headings[index] = Heading(ticker=table.headings[index])
    dated = len(headings) == 1 or any(map(has_written_dates, table.columns))
    # DAY, TIME and DT are tickers too.
    for index, heading in enumerate(headings):
        if heading.role in (*CALENDAR, "ticker") and (dated or heading.role != "date"):
            values = some_numbers(column := table.columns[index])
            alone = len(headings) == table.index_levels + 1 and not isinstance(column, Cells)
            both_ways = min(np.sum(values[1:] > values[:-1]), np.sum(values[1:] < values[:-1]))
            if (alone and index == 0) or (like_prices(values) and both_ways > len(values) / 5):
                headings[index] = Heading(ticker=table.headings[index])
    return [replace(h, ticker=t or h.ticker) for h, t in zip(headings, table.tickers, strict=True)]


def like_prices(values: Floats) -> bool:
    """Whether the values wander above zero, and are not all whole as counts and codes are."""
    return bool((values % 1).any() and values.min() >= 0 and wanders(values))


def several_tickers(tickers: list[str], where: str, more: str = "") -> ChoiceError:
    remedy = f"choose one with {option('ticker', tickers[0])}{more}"
    return ChoiceError(f"{where} several tickers, {listing(tickers)}: {remedy}", "ticker", tickers)


def column_names(table: Table) -> list[str | int]:
    """Return the shortest name by which `named_column` finds each column, or else its number."""
    names = [_names(table, index) for index in range(len(table.columns))]
    uses = Counter(name for pair in names for name in set(pair))
    return [
        next((x for x in pair if pair[0] and uses[x] == 1 and x.isprintable()), n)
        for n, pair in enumerate(names, 1)
    ]


def named_column(table: Table, wanted: str | int, name: str, preferred: Iterable[int] = ()) -> int:
    """Find a column by its heading, or by its number counted from 1."""
    every = range(len(table.columns))
    numbered = re.fullmatch("[0-9]{1,6}", str(wanted)) and 1 <= int(wanted) <= len(every)
    for indices in (preferred, every) if isinstance(wanted, str) or not numbered else ():
        for key in (str, fold):
            found = [i for i in indices if key(str(wanted)) in map(key, _names(table, i))]
            if len(found) == 1:
                return found[0]
            if len(found) == len({table.tickers[i] for i in found} - {""}) > 1 and name == "column":
                raise several_tickers([table.tickers[i] for i in found], "the headings name")
            if found:
                numbers = [index + 1 for index in found]
                fault = f"the columns {listing(numbers)} are all headed {wanted!r}"
                remedy = f"choose one by its number, such as {option(name, numbers[0])}"
                raise ChoiceError(f"{fault}: {remedy}", name, numbers)
    if numbered:
        return int(wanted) - 1
    names, remedy = column_names(table), f"give a heading, or a number from 1 to {len(every)}"
    fault = f"{name}={wanted!r} is not among {listing(names)}"
    raise ChoiceError(f"{fault}: {remedy}", name, [names[i] for i in preferred or every])


def _names(table: Table, index: int) -> tuple[str, str]:
    return table.headings[index], table.title(index)
