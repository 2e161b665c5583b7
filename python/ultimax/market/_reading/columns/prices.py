"""Chooses the columns that hold the prices."""

import re

import numpy as np

from ultimax._support.arguments import Floats
from ultimax.market._reading.columns import naming
from ultimax.market._reading.columns.bars import Prices, find_bars, is_volume
from ultimax.market._reading.columns.dates import Dates, date_columns, find_dates, oldest_first
from ultimax.market._reading.columns.tickers import same_ticker, unknown_ticker
from ultimax.market._reading.columns.tracking import adjusts, strays
from ultimax.market._reading.headings import CLOSES, RANGE, Heading
from ultimax.market._reading.numbers import count_numbers, glance, some_numbers, without_percent
from ultimax.market._reading.options import ChoiceError, Options, ReadError, listing, option
from ultimax.market._reading.returns import are_returns, ask_kind, wanders
from ultimax.market._reading.table import Table, sample
from ultimax.market._reading.words import CURRENCIES, fold, month_of

_TICKER = re.compile(r"\D\S*|\d{4,}\S*")
_SYMBOL = re.compile(r"[A-Z]{3}(\.[A-Z]{1,2})?")


def find_columns(table: Table, options: Options, ticker: str | None) -> tuple[Dates | None, Prices]:
    """Choose the close, its dates, and the prices beside it. `ticker` chooses among headings."""
    headings, owners = naming.headings_of(table), date_columns(table)
    several = len(set(owners)) > 1 and options.date_column is None
    dates = None if several else find_dates(table, options, owners, 0)
    taken = dates.columns if dates else owners
    numeric = {i: h for i, h in enumerate(headings) if count_numbers(table.columns[i])}
    numeric = {i: heading for i, heading in numeric.items() if i not in taken}
    if ticker is not None:
        numeric = _of_ticker(table, numeric, ticker)
    if options.returns and (changes := _return_columns(table, numeric)):
        numeric = {i: numeric[i] if numeric[i].role in CLOSES else Heading() for i in changes}
    if options.column is not None:
        prices = Prices(naming.named_column(table, options.column, "column", numeric))
    else:
        try:
            named = _best_closes(table, numeric, several)
            prices = Prices(named[0]) if named else _unnamed_prices(table, numeric, dates, several)
        except ChoiceError as error:
            raise _no_choice(table, numeric, dates, options) or error from None

    if several:
        dates = find_dates(table, options, owners, prices.close)
    own = {i: heading for i, heading in numeric.items() if owners[i] == owners[prices.close]}
    if headings[prices.close].role in CLOSES and not options.returns:
        prices = _with_range(own, prices.close, headings[prices.close])
    if options.column is None and not options.returns and prices.close in numeric:
        _compare(table, own, prices, dates)
    return dates, prices


def _compare(
    table: Table, numeric: dict[int, Heading], prices: Prices, dates: Dates | None
) -> None:
    """Hold the chosen close against the columns that it claims to track, or that track it."""
    chosen, columns, names = numeric[prices.close], table.columns, naming.column_names(table)
    for index, heading in numeric.items():
        if chosen.adjusted and heading.role in CLOSES and not heading.adjusted:
            claimed, close = (glance(sample(columns[i])) for i in (prices.close, index))
            # A "Value" or a "Rate" may itself be something else.
            meant = (heading.role, heading.ticker) == ("close", chosen.ticker)
            if (meant or not wanders(claimed)) and strays(claimed, close):
                pair = names[index], names[prices.close]
                fault = f"{pair[1]!r} does not move with {pair[0]!r}, as an adjusted close would"
                raise ChoiceError(f"{fault}: give {option('column', *pair)}", "column", pair)
        elif not (heading.role or chosen.adjusted or prices.unadjusted or index == prices.close):
            order = oldest_first(dates)
            if adjusts(glance(columns[index])[order], glance(columns[prices.close])[order]):
                table.warnings.append(
                    f"{table.title(index)!r} moves as the close would if adjusted for splits or "
                    f"dividends: if it is that, give {option('column', names[index])}"
                )


def _no_choice(
    table: Table, numeric: dict[int, Heading], dates: Dates | None, options: Options
) -> ReadError | None:
    """Say what is wrong, if picking one of the columns would not mend it."""
    values = {i: some_numbers(table.columns[i]) for i in numeric}
    series = [x for i, x in values.items() if x.size and not _is_bookkeeping(x, table, i)]
    # A riskless rate is steady, but no larger than the returns beside it.
    sizes = [np.abs(x).max() for x in series if are_returns(x)]
    small = 2 * len(sizes) > len(series) and all(x.max() <= max(sizes) for x in series)
    if small and not options.returns:
        return ask_kind("the columns hold")
    periods = [month_of(x) or (int(x) if x.isdecimal() else 0) for x in map(fold, table.headings)]
    successive = len(periods) > 2 and periods[1] and (np.abs(np.diff(periods[1:13])) == 1).all()
    days = np.array_equal(some_numbers(table.columns[0]), np.arange(1, 32))
    gapped = days and all(len(x) < len(table.rows) for x in series)
    yearly = dates and len(np.unique(dates.stamps.clock.astype("M8[Y]"))) == len(table.rows) > 2
    if (gapped and not dates) or (successive and yearly):
        remedy = "put the dates in one column and the prices in another"
        return ReadError(f"the columns look like the months or years of one series: {remedy}")
    return None


def _with_range(numeric: dict[int, Heading], close: int, chosen: Heading) -> Prices:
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
    traded = find(CLOSES, False) if chosen.adjusted else None
    return Prices(close, others, traded if adjusted != chosen.adjusted else None, traded=traded)


def _of_ticker(table: Table, numeric: dict[int, Heading], ticker: str) -> dict[int, Heading]:
    found = {
        index: heading
        for index, heading in numeric.items()
        if any(same_ticker(ticker, name) for name in (heading.ticker, table.headings[index]))
    }
    if not found:
        names = [h.ticker for h in numeric.values() if h.ticker and h.role in ("", *CLOSES)]
        raise unknown_ticker(ticker, names)
    return found


def _best_closes(table: Table, numeric: dict[int, Heading], several: bool) -> list[int]:
    """Return the columns that are named as closes, best first, having checked for rivals."""
    ranked: list[int] = []
    for role in CLOSES:
        for adjusted in (True, False):
            found = [i for i, h in numeric.items() if (h.role, h.adjusted) == (role, adjusted)]
            plain = [i for i in found if not (numeric[i].ticker or _has_code(table.headings[i]))]
            unnamed = [i for i in found if not numeric[i].ticker]
            # A currency is in doubt only beside a name that is written as a ticker.
            is_rivalled = any(_TICKER.fullmatch(numeric[i].ticker) for i in found)
            found = plain or (found if is_rivalled else unnamed) or found
            rivals = []
            if found and role == "price":
                unknown = [i for i, heading in numeric.items() if not heading.role]
                rivals = unknown if several else _unknown_rivals(table, numeric, found[0])
            if len(found + rivals) > 1 and (role == "close" or not ranked):
                raise _undecided(table, {i: numeric[i] for i in sorted(found + rivals)})
            ranked += found
    return ranked


def _has_code(heading: str) -> bool:
    """Whether a currency is named outside brackets, where it may be a ticker as well."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", re.sub(r"[(\[].*", "", heading))
    return not CURRENCIES.isdisjoint(map(fold, words))


def _unknown_rivals(table: Table, numeric: dict[int, Heading], price: int) -> list[int]:
    """Find what else may be the close, when "price" comes with a word that may mean "opening"."""
    values = {i: some_numbers(table.columns[i]) for i, h in numeric.items() if not h.role}
    # A "Value" may be the turnover.
    if not wanders(own := some_numbers(table.columns[price])) and not are_returns(own):
        return [i for i, x in values.items() if naming.like_prices(x)]
    if not numeric[price].ticker and sum(h.role == "price" for h in numeric.values()) == 1:
        return []
    size = own.max(initial=0)
    near = [i for i, x in values.items() if 0.8 * size < x.max(initial=0) < 1.25 * size]
    return near + [i for i, x in values.items() if i < price and naming.like_prices(x)]


def _return_columns(table: Table, headings: dict[int, Heading]) -> list[int]:
    headed = [index for index, heading in headings.items() if heading.role == "return"]
    columns = without_percent(table).columns
    return headed or [index for index in headings if are_returns(some_numbers(columns[index]))]


def _undecided(table: Table, rivals: dict[int, Heading]) -> ReadError:
    every = naming.column_names(table)
    names = [every[index] for index in rivals]
    choice = option("column", *names[: 4 if len(names) <= 4 else 1])
    tickers = [h.ticker if h.role in CLOSES else table.headings[i] for i, h in rivals.items()]
    # A heading of unknown meaning is a ticker only if it is written as one.
    symbols = all(re.fullmatch(r"[A-Z0-9^][-A-Z0-9.=:/]*", name) for name in tickers)
    named = all(h.role in CLOSES and h.ticker for h in rivals.values())
    if (symbols or named) and len(set(tickers)) == len(tickers):
        return naming.several_tickers(tickers, "the headings name", f" or {choice}")
    doubt = f"the close may be any of the columns {listing(names)}"
    return ChoiceError(f"{doubt}: choose with {choice}", "column", names)


def _unnamed_prices(
    table: Table, numeric: dict[int, Heading], dates: Dates | None, several: bool
) -> Prices:
    """Tell the prices by their values, when no heading names a close."""
    values = {i: glance(table.columns[i]) for i, h in numeric.items() if h.role in ("", *RANGE)}
    values = {i: x for i, x in values.items() if not _is_bookkeeping(x, table, i)} or values
    if not values:
        return _described_prices(table, numeric)
    indices, named = list(values), {numeric[i].role: i for i in values if numeric[i].role}
    namesakes = [] if named else [i for i in numeric if _is_namesake(table, i, numeric[i])]
    if len(indices) == 1 and not namesakes:
        return Prices(indices[0])
    if len(named) == len(RANGE) and not several:
        low, high = values[named["low"]], values[named["high"]]
        within = {i: np.sum((low <= x) & (x <= high)) for i, x in values.items()}
        inner = [i for i in values if not numeric[i].role and within[i] > 0.8 * np.sum(low <= high)]
        if len(inner) == 1:
            return Prices(inner[0], {role: named[role] for role in RANGE})
    order, headed = oldest_first(dates), any(table.headings[i] for i in indices)
    if not several and (bars := find_bars({i: x[order] for i, x in values.items()}, headed)):
        rivals = [i for i in bars.rivals if not numeric[i].role or i == bars.others["open"]]
        if not (rivals or numeric[bars.close].role == "open"):
            return bars
        indices, namesakes = [bars.close, *(rivals or [bars.others["open"]])], []
    elif len(indices) == 2 and is_volume(*values.values()) and not several:
        if not headed:
            return Prices(indices[0])
        numeric = numeric | {i: Heading("close") for i in indices}
    raise _undecided(table, {i: numeric[i] for i in sorted(indices + namesakes)})


def _is_namesake(table: Table, index: int, heading: Heading) -> bool:
    """Whether a column holds prices under a name with another meaning, as CAP and Small Cap."""
    name = re.search(r"[^\W\d]", heading.ticker) or _SYMBOL.fullmatch(table.headings[index])
    worded = name and heading.role in ("other", "return")
    return bool(worded and naming.like_prices(some_numbers(table.columns[index])))


def _described_prices(table: Table, numeric: dict[int, Heading]) -> Prices:
    """Take the only column of numbers if its heading is a symbol, or a phrase of many words."""
    symbol = _SYMBOL.fullmatch(table.title(first := next(iter(numeric), 0)))
    name = len(numeric) == 1 and (symbol or "." in numeric[first].ticker)
    if name and naming.like_prices(some_numbers(table.columns[first])):
        return Prices(first)
    # Returns are chosen only to be refused as such, with the right remedy.
    for index in _return_columns(table, dict(enumerate(naming.headings_of(table)))):
        return Prices(index)
    names = naming.column_names(table)
    choice = f"if one holds them, give {option('column', names[first])}" if numeric else "add them"
    fault = f"there are no prices under {listing(names)}: {choice}"
    raise ChoiceError(fault, "column", [names[i] for i in numeric]) if numeric else ReadError(fault)


def _is_bookkeeping(values: Floats, table: Table, index: int) -> bool:
    """Whether a column only numbers the rows, or holds one code throughout."""
    steps = np.diff(values := values[np.isfinite(values)])
    counts = steps.size and values.min() in (0, 1) and np.mean(np.abs(steps) == 1) > 0.9
    # The index of a frame that was cut or filtered starts anywhere, and skips.
    if re.fullmatch("(Unnamed: 0)?", table.headings[index]) and not index and any(table.headings):
        counts = counts or (steps.size > 5 and (steps > 0).all() and not (values % 1).any())
    code = steps.size and not steps.any() and values[0] % 1 == 0
    return bool(counts or code or not values.any())
