"""Reads a clean CSV file with Arrow, and leaves any other text to be guessed at."""

import re
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from ultimax.market._reading.headings import CLOSES, RANGE, read_headings
from ultimax.market._reading.options import check_limit
from ultimax.market._reading.source.sniffing import kind_of
from ultimax.market._reading.table import Cells, Column, Table


def read_clean(data: bytes) -> Table | None:
    """Read one row of headings, then full rows that each have a date first and plain prices."""
    start = re.match(rb"([!-~][ -~]*)\n([ -~]+)\n", data)
    if not (start and data[-1:] == b"\n" and data.isascii() and find_spec("pyarrow")):
        return None
    headings = [" ".join(cell.split()) for cell in start[1].decode().split(",")]
    roles, first = [h.role for h in read_headings(headings)], start[2].decode().split(",")
    odd = re.search(b"[#/;|]", start[1]) or b'"' in data or any(map(kind_of, headings))
    if odd or roles[0] not in ("date", "time", "") or not 1 < len(first) == len(roles) < 1000:
        return None
    import pyarrow.csv

    check_limit(data.count(b"\n") * len(roles), "cells")
    kinds = {
        str(i): "double" if role in (*CLOSES, *RANGE, "other") or (i and "." in cell) else "string"
        for i, (role, cell) in enumerate(zip(roles, first, strict=True))
    }
    try:
        table = pyarrow.csv.read_csv(
            pyarrow.py_buffer(data),
            pyarrow.csv.ReadOptions(column_names=list(kinds), skip_rows=1, use_threads=False),
            pyarrow.csv.ParseOptions(ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=kinds, null_values=[]),
        )
    except pyarrow.ArrowInvalid:
        return None
    columns = list(map(_as_column, table.columns))
    if isinstance(dates := columns[0], Cells) and {*map(kind_of, dates.shapes)} != {"date"}:
        return None
    for column, role, cell in zip(columns, roles, first, strict=True):
        if isinstance(column, pd.Index) and column.dtype == float and role != "other":
            low, high = column.to_numpy().min(), column.to_numpy().max()
            # Beside 998, 1.002 may be a thousand: 30 is about the square root of that.
            plain = re.search(r"\.(\d\d?|\d{4,})$", cell) or high < 30 * low
            if not (plain and 0 < low <= high < np.inf):
                return None
    return Table(columns, headings, [""] * len(roles), np.arange(len(table)) + 2, separator=",")


def _as_column(cells: Any) -> Column:
    import pyarrow.compute

    if cells.type == "double":
        return pd.Index(cells.to_numpy(), np.float64, copy=False)
    # A failed cast is slow, so the first cell is tried alone.
    with suppress(pyarrow.ArrowInvalid):
        times = [x.cast("timestamp[us]") for x in (cells[:1], cells)][1].to_numpy()
        if np.datetime64("1678") <= times.min() <= times.max() < np.datetime64("2262"):
            return pd.DatetimeIndex(times)
    ended = pyarrow.compute.binary_join_element_wise(cells, "", "\0")
    return Cells.from_batches([chunk.buffers()[2].to_pybytes() for chunk in ended.chunks])
