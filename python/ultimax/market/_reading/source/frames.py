"""Makes a table of a DataFrame, a Series, an array, a list or an Arrow table."""

import decimal
import io
import json
import re
from collections.abc import Mapping, Sized
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ultimax._support.extras import require
from ultimax.market._reading.headings import read_headings
from ultimax.market._reading.options import ReadError, check_limit
from ultimax.market._reading.table import BATCH, Cells, Column, Table, pack


def read_frame(source: Any) -> Table:
    frame = _as_frame(source)
    check_limit(frame.shape[1], "columns")
    headings, tickers = _headings(frame.columns)
    columns = [_as_column(frame.iloc[:, index]) for index in range(frame.shape[1])]
    # The index goes last, so that the columns keep their numbers.
    for level, name in enumerate(frame.index.names):
        labels = frame.index.get_level_values(level)
        numeric = labels.dtype.kind in "iuf"
        numbered = numeric and name is None and not (labels > 10**7).all()
        if not (numbered or isinstance(labels, pd.RangeIndex) or has_bar_numbers(frame)):
            columns.append(_as_column(labels))
            headings.append(as_text(name) or ("date" if numeric else ""))
            tickers.append("")
    levels = len(columns) - frame.shape[1]
    table = Table(columns, headings, tickers, np.arange(len(frame)), "position")
    return replace(table, index_levels=levels, earlier=earlier_attrs(frame))


def earlier_attrs(source: Any) -> dict[Any, Any]:
    attrs = source.attrs if isinstance(source, pd.DataFrame | pd.Series) else {}
    return dict(attrs) if {"name", "column", "dropped"} <= attrs.keys() else {}


def from_arrow(source: Any) -> pd.DataFrame:
    """Convert the bytes of a Parquet file, or a table of Polars, Arrow or the like."""
    require("pyarrow", "market")
    import pyarrow.parquet

    try:
        if isinstance(source, bytes):
            file = pyarrow.parquet.ParquetFile(io.BytesIO(source))
            check_limit(file.metadata.num_rows, "rows")
            check_limit(file.metadata.num_rows * file.metadata.num_columns, "cells")
            source = file.read()
        table = pyarrow.table(source)
        try:
            frame: pd.DataFrame = table.to_pandas(date_as_object=False)
        except (pyarrow.ArrowTypeError, pyarrow.ArrowNotImplementedError):
            # Older versions of Arrow cannot convert Polars' categories, except through Python.
            frame = pd.DataFrame(table.to_pydict())
        attrs = json.loads((table.schema.metadata or {}).get(b"PANDAS_ATTRS", "{}"))
    except (pyarrow.ArrowException, OSError, json.JSONDecodeError) as error:
        raise ReadError(f"the table is damaged, or of an unknown kind ({error!s:.80})") from None
    frame.attrs = {key: _as_tuples(value) for key, value in (frame.attrs | attrs).items()}
    return frame


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def has_bar_numbers(source: Any) -> bool:
    """Whether the index holds the row numbers that an earlier reading kept."""
    index = source.index if isinstance(source, pd.DataFrame | pd.Series) else pd.Index([])
    ordered = index.name == "bar" and index.is_monotonic_increasing and index.is_unique
    return ordered and index.dtype == np.int64


def as_text(value: object) -> str:
    """Write a typed value so that it reads back in one way only."""
    if value is None or value is pd.NaT or value is pd.NA or value is np.ma.masked:
        return ""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, pd.Period):
        value = max(value.start_time, value.end_time.normalize())
    text = str(value).replace("\0", "\ufffd")
    # 1.234 might be taken for a thousand.
    number = isinstance(value, float | np.floating | decimal.Decimal)
    return text + "0" if number and re.fullmatch(r"-?\d+\.\d{3}", text) else text


def _as_frame(source: Any) -> pd.DataFrame:
    if hasattr(type(source), "schema") and hasattr(source, "__arrow_c_stream__"):
        source = from_arrow(source)
    listed = isinstance(source, list | tuple | range | Mapping) or hasattr(source, "__array__")
    if not (listed and isinstance(source, Sized)) or getattr(source, "ndim", 1) == 0:
        raise TypeError(
            "prices must be a path, an open file, a DataFrame, a Series or an array, "
            f"not {type(source).__name__}"
        )
    check_limit(len(source), "rows")
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, Mapping) and not any(map(pd.api.types.is_list_like, source.values())):
        source = pd.Series(source)
    if isinstance(source, pd.Series):
        return source.to_frame("close" if source.name is None else source.name)
    try:
        return pd.DataFrame(_for_pandas(source))
    except (ValueError, TypeError, OverflowError) as error:
        raise ReadError(f"expected one column of prices or a table of them ({error})") from None


def _for_pandas(source: Any) -> Any:
    """pandas takes a masked entry for a missing one, but not in records or in a list of rows."""
    if isinstance(source, np.ma.MaskedArray) and source.dtype.names:
        return {name: source[name] for name in source.dtype.names}
    if isinstance(source, list | tuple):
        return [row.tolist() if isinstance(row, np.ma.MaskedArray) else row for row in source]
    return source


def _headings(labels: "pd.Index[Any]") -> tuple[list[str], list[str]]:
    # pandas makes a range of any two whole numbers, such as Tokyo's tickers.
    counted = isinstance(labels, pd.RangeIndex) and (labels < len(labels) + 100).all()
    if counted or list(labels) == list(range(len(labels))):
        return [""] * len(labels), [""] * len(labels)
    levels = [[as_text(x) for x in labels.get_level_values(i)] for i in range(labels.nlevels)]
    # yfinance puts the tickers on either level.
    levels.sort(key=lambda level: -sum(bool(heading.role) for heading in read_headings(level)))
    headings, *others = levels
    tickers = [" ".join(level[i] for level in others).strip() for i in range(len(labels))]
    return headings, tickers


def _as_column(values: "pd.Series[Any] | pd.Index[Any]") -> Column:
    if isinstance(values.dtype, pd.PeriodDtype):
        begins, ends = (pd.PeriodIndex(values).to_timestamp(how=how) for how in ("start", "end"))
        return begins.where(begins > ends.normalize(), ends.normalize())
    if values.dtype.kind == "M":
        return pd.DatetimeIndex(values)
    if values.dtype.kind in "iuf":
        return pd.Index(values.to_numpy(np.float64, na_value=np.nan))
    objects = values.to_numpy(object)
    starts = range(0, len(objects), BATCH)
    return Cells.from_batches([pack(map(as_text, objects[i : i + BATCH])) for i in starts])
