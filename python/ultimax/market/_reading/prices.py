"""Reads prices from a file, a table or an array, into the one form that the rest takes."""

import os
import re
import warnings
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ultimax._support.arguments import Floats
from ultimax._support.categories import PriceWarning, warn_ignored
from ultimax._support.files import as_path
from ultimax._text.layout import counted
from ultimax.market._day_order import order_attrs
from ultimax.market._labels import label
from ultimax.market._reading.checks import doubts
from ultimax.market._reading.columns.bars import Prices
from ultimax.market._reading.columns.dates import Dates, oldest_first
from ultimax.market._reading.columns.prices import find_columns
from ultimax.market._reading.columns.tickers import refuse_several, rows_of_ticker, same_ticker
from ultimax.market._reading.dates.clock import CLOCK_KEYS, Attrs, local_times
from ultimax.market._reading.headings import read_headings
from ultimax.market._reading.layout import refuse_dates_across, refuse_second_table
from ultimax.market._reading.numbers import is_missing, read_price_column, without_percent
from ultimax.market._reading.options import ChoiceError, Options, ReadError, Returns, option
from ultimax.market._reading.returns import are_returns, ask_kind, growth
from ultimax.market._reading.rows import in_order, usable_rows
from ultimax.market._reading.source.clean import read_clean
from ultimax.market._reading.source.documents import JSON, read_json
from ultimax.market._reading.source.files import PARQUET, XLS, ZIP, read_content
from ultimax.market._reading.source.frames import (
    earlier_attrs,
    from_arrow,
    has_bar_numbers,
    read_frame,
)
from ultimax.market._reading.source.text import read_text
from ultimax.market._reading.source.workbook import read_workbook
from ultimax.market._reading.table import Integers, Mask, Table, where_text
from ultimax.market._traded import kept_attrs, traded_attrs

_COLUMNS = ("open", "high", "low", "close")


def read_prices(
    source: Any,
    *,
    column: str | int | None = None,
    date_column: str | int | None = None,
    ticker: str | None = None,
    sheet: str | int | None = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    timezone: str | None = None,
    duplicates: Literal["first", "last"] | None = None,
    skip_bad_rows: bool = False,
    returns: Returns | None = None,
) -> pd.DataFrame:
    """Read the prices of one instrument, in whatever layout they come.

    Most files need no option. One that is needed is named in the error.

    Parameters
    ----------
    source : path, open file, table of pandas, Polars or Arrow, Series, array or list
        A file is local, and holds text, JSON, a workbook or Parquet. It may be compressed.
    column, date_column : str or int, optional
        The heading of the prices or the dates, or the column's number from 1. The default prices
        are the adjusted closes, or else the closes.
    ticker : str, optional
        Which instrument to read, if there are several in the rows or the columns.
    sheet : str or int, optional
        The name of a workbook's sheet, or its number from 1.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February, if no other date shows it.
    decimal : {".", ","}, optional
        The decimal mark, if no cell shows it.
    timezone : str, optional
        The market's zone, such as "Asia/Tokyo", to which epochs and times with an offset are moved.
    duplicates : {"first", "last"}, optional
        Which row to keep, in the source's order, when a date has two different prices.
    skip_bad_rows : bool
        Drop the rows that are damaged or have a price of zero or less, instead of refusing them.
    returns : {"simple", "percent", "log"}, optional
        The source holds returns, with 1% as 0.01, as 1 or as log(1.01). They compound from 100.

    Returns
    -------
    DataFrame
        Oldest first, with `close`, and with `open`, `high` and `low` if present, scaled to an
        adjusted close. The index is the local date or time, or else the source's row number from
        0. `attrs` holds the source's `name`, the `column` used, the rows `dropped`, and
        if known `dayfirst`, and the index's `timezone` or `utc_offsets`.

    Raises
    ------
    ValueError
        If the source is damaged, ambiguous or too large. It is a `ChoiceError` if picking a
        value for one of the arguments settles it.

    Warns
    -----
    PriceWarning
        Of anything suspicious, such as a jump that looks like an unadjusted split.
    """
    layout = column, date_column, ticker, sheet, dayfirst, decimal
    options = Options(*layout, timezone, duplicates, skip_bad_rows, returns)
    earlier, framed = earlier_attrs(source), isinstance(source, pd.DataFrame)
    given = source.attrs.get("name") if framed else getattr(source, "name", "")
    given = os.fsdecode(source) if isinstance(source, str | os.PathLike) else given
    name = str(earlier.get("name") or (isinstance(given, str) and given) or "prices")
    if earlier and ticker is not None and same_ticker(str(ticker), name):
        options = replace(options, ticker=None)
    if earlier and options == Options() and _is_in_form(pd.DataFrame(source), earlier):
        prices, notes, rows = pd.DataFrame(source).copy(deep=False), [], np.arange(0)
        prices.attrs = earlier
    else:
        try:
            table = table_of(source, options)
            earlier = earlier or table.earlier
            prices, rows = _prices_of(table, options, source, earlier)
        except ChoiceError as error:
            raise ChoiceError(f"{name}: {error}", error.argument, error.choices) from None
        except ReadError as error:
            raise ValueError(f"{name}: {error}") from None
        notes, name = table.warnings, name if given else earlier.get("name", name)
        is_file = isinstance(source, str | os.PathLike) or hasattr(source, "read")
        prices.attrs["name"] = str(ticker or (os.path.basename(name) if is_file else name))

    def place(position: int) -> str:
        when = f" ({label(prices.index[position])})" if prices.index.name == "date" else ""
        return table.place(rows[position]) + when

    # `fit` and the rest read their prices again, and should not repeat what the user has seen.
    if found := tuple(doubts(prices, lambda position: label(prices.index[position]))):
        pairs = zip(found, doubts(prices, place) if rows.size else found, strict=True)
        notes += [text for key, text in pairs if key not in earlier.get("warned", ())]
        prices.attrs["warned"] = found
    for idle in ("dayfirst", "timezone", "duplicates") * (prices.index.name != "date"):
        if getattr(options, idle) is not None:
            warn_ignored(idle, "on prices without dates", stacklevel=2)
    for warning in notes:
        warnings.warn(f"{name}: {warning}", PriceWarning, stacklevel=2)
    # pandas 2 caches each column that was looked at, with the attrs of that moment.
    return prices.copy(deep=False)


def describe(prices: pd.DataFrame) -> str:
    """Say in one line what `read_prices` read."""
    span = "without dates"
    if isinstance(dates := prices.index, pd.DatetimeIndex):
        span = f"from {label(dates[0])} to {label(dates[-1])}"
    column, dropped = prices.attrs["column"], prices.attrs["dropped"]
    used = column if column.startswith("column ") else f"column {column!r}"
    return f"{counted(len(prices), 'row')} {span}, {used}, {counted(dropped, 'row')} dropped"


def _is_in_form(frame: pd.DataFrame, attrs: Attrs) -> bool:
    """Whether a frame is still as `read_prices` gave it, so that reading would change nothing."""
    if isinstance(index := frame.index, pd.DatetimeIndex):
        indexed = index.tz is None and index.name == "date" and index.is_monotonic_increasing
    else:
        indexed = isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)
        indexed = (indexed or has_bar_numbers(frame)) and not attrs.keys() & CLOCK_KEYS
    return (
        indexed
        and index.is_unique
        and list(frame) == [name for name in _COLUMNS if name == "close" or name in frame]
        and all(x.dtype == np.float64 and 0 < x.min() <= x.max() < np.inf for _, x in frame.items())
        and not frame["close"].hasnans
    )


def table_of(source: Any, options: Options) -> Table:
    if isinstance(source, Table):
        return source
    if isinstance(source, str | os.PathLike):
        if "://" in (path := as_path(source)) and not os.path.exists(path):
            raise ReadError("only local files are read: download it first")
        with open(path, "rb") as file:
            return table_of(file, options)
    data = read_content(source, options) if hasattr(source, "read") else None
    if data is not None and data.startswith((ZIP, XLS)):
        return read_workbook(data, options.sheet)
    if options.sheet is not None:
        raise ReadError(f"{option('sheet', options.sheet)} is for workbooks: leave it out")
    if data is None or data.startswith(PARQUET):
        return read_frame(source if data is None else from_arrow(data))
    if JSON.match(data):
        return read_json(data, options.ticker)
    # These options are checked against the cells as they are written.
    written = options.decimal or options.returns or options.date_column
    return (None if written else read_clean(data)) or read_text(data)


def _prices_of(
    table: Table, options: Options, source: Any, earlier: Attrs
) -> tuple[pd.DataFrame, Integers]:
    """Return the prices, and their rows in the table. `earlier` holds a past read's attrs."""
    if not len(table.rows) or not table.columns:
        raise ReadError("there are no prices")
    options = replace(options, timezone=options.timezone or table.timezone)
    refuse_dates_across(table)
    ticker = None if options.ticker is None else str(options.ticker)
    if ticker is not None and (chosen := rows_of_ticker(table, ticker)):
        table, ticker = chosen, None
    numbers = without_percent(table) if options.returns else table
    dates, columns = find_columns(numbers, options, ticker)
    close = _closes(table, columns.close, dates, options)
    refuse_second_table(table, dates, columns.close, close)
    if options.ticker is None:
        refuse_several(table, np.flatnonzero(~np.isnan(close)))

    keep, dropped = usable_rows(table, dates, columns.close, close, options)
    rows = np.flatnonzero(keep)
    if not rows.size:
        raise ReadError(f"no row has a usable price under {table.title(columns.close)!r}")
    index: pd.Index[Any] = pd.RangeIndex(len(rows))
    clock: Attrs = {}
    if dates is not None:
        times, clock = local_times(dates.stamps.take(rows), options.timezone, earlier)
        order = in_order(table, rows, times, close[rows], options)
        dropped[np.delete(rows, order)] = True
        rows, index = rows[order], pd.DatetimeIndex(times[order], name="date")
    elif has_bar_numbers(source):
        index = source.index[table.rows[rows]]
    elif dropped.any():
        index = pd.Index(np.cumsum(keep | dropped, dtype=np.int64)[rows] - 1, name="bar")

    values = _open_high_low(table, columns, close, keep, options, dates) | {"close": close}
    prices = pd.DataFrame({name: x[rows] for name, x in values.items()}, index, copy=False)
    if options.returns:
        with np.errstate(over="ignore"):
            prices["close"] = 100 * np.cumprod(close[rows])
        if not 0 < prices["close"].min() <= prices["close"].max() < np.inf:
            raise ReadError(f"with {option('returns', options.returns)} the prices overflow")
    title, dated = table.title(columns.close), dates.columns if dates else []
    prices.attrs = {
        "column": earlier.get("column", title) if title == "close" else title,
        "dropped": int(dropped.sum()) + earlier.get("dropped", 0),
        **clock,
        **kept_attrs(earlier),
        **order_attrs(options.dayfirst, earlier, dated and table.columns[dated[0]], rows, index),
    }
    if columns.traded is not None:
        traded = read_price_column(table, columns.traded, options.decimal, dated)
        prices.attrs |= traded_attrs(prices["close"], traded[rows])
    return prices, rows


def _closes(table: Table, index: int, dates: Dates | None, options: Options) -> Floats:
    """Read the closes, or for returns each row's factor of growth."""
    dated = dates.columns if dates else []
    values = read_price_column(without_percent(table), index, options.decimal, dated)
    percent = where_text(table.columns[index], lambda shape: "%" in shape)
    if options.returns:
        values = np.where(percent & (options.returns != "percent"), values / 100, values)
        return growth(values, options.returns, np.arange(len(values))[oldest_first(dates)])
    if are_returns(values, read_headings([table.headings[index]])[0].role == "return"):
        raise ask_kind(f"{table.title(index)!r} holds")
    # CRSP puts a minus on a price that is the middle of the bid and the ask.
    crsp = re.fullmatch(r"(?i)\s*(alt|dly|mth)?prc\s*", table.headings[index])
    return np.where(percent, np.nan, np.abs(values) if crsp else values)


def _open_high_low(
    table: Table, columns: Prices, close: Floats, keep: Mask, options: Options, dates: Dates | None
) -> dict[str, Floats]:
    """Read the prices beside the close. No decision rests on them, so a bad one is left blank."""

    def read(index: int) -> Floats:
        values = read_price_column(table, index, options.decimal, dates.columns if dates else [])
        good = (values > 0) & np.isfinite(values)
        written = where_text(table.columns[index], lambda shape: not is_missing(shape))
        if (bad := keep & ~good & (written | ~np.isnan(values))).any():
            fault = "which is not a price above zero, and is left blank"
            table.warnings.append(f"{table.cell(bad, index)}, {fault}")
        lost[good & np.isnan(close)] = True
        return np.where(good, values, np.nan)

    lost = np.zeros(len(close), bool)
    others = {name: read(index) for name, index in columns.others.items()}
    unadjusted = close if columns.unadjusted is None else read(columns.unadjusted)
    if (lost := lost & (~np.isnat(dates.stamps.clock) if dates else True)).any():
        table.warnings.append(f"dropped {table.place(lost)}, which has prices but no close")
    if unadjusted is close:
        return others
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        return {name: values * (close / unadjusted) for name, values in others.items()}
