"""Reads the sheet that holds the prices, in a workbook of Excel or OpenDocument."""

import csv
import io
import math
import re
import zipfile
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ultimax._support.extras import require
from ultimax.market._reading.columns.dates import date_columns
from ultimax.market._reading.columns.naming import headings_of
from ultimax.market._reading.headings import CLOSES
from ultimax.market._reading.numbers import some_numbers
from ultimax.market._reading.options import ChoiceError, ReadError, listing, option
from ultimax.market._reading.returns import are_returns, wanders
from ultimax.market._reading.source.files import XLS
from ultimax.market._reading.source.frames import as_text
from ultimax.market._reading.source.text import read_text
from ultimax.market._reading.table import Table

_SAMPLE_ROWS = 400
_PARTS = r"(?i)work.*\.xml$|^content\.xml$"
# The empty cells that sheets may span, and the memory that Calamine and Python take for each.
_SPARE_CELLS, _BYTES_A_CELL = 3 * 10**7, 80
# What vendors put on the sheets beside the prices, and what marks a list of trades.
_NO_PRICES = re.compile(r"(?i)^(\w+ )?(divid|split|gains|volume|vol\b)\S*( per share| amount)?$")
_TRADES = re.compile(r"(?i)qty|quantity|shares|units|side|action|fees?|commissions?")


def read_workbook(data: bytes, sheet: str | int | None) -> Table:
    require("python_calamine", "market")
    from python_calamine import CalamineWorkbook

    try:
        from_1904 = _inspect(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        table = _read_sheet(book, _choose_sheet(book, sheet))
    except (ReadError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Rust is not an Exception.
        fault = f"the workbook is damaged or password-protected ({error!s:.80})"
        raise ReadError(f"{fault}: save it again as xlsx, without a password") from None
    return replace(table, day_of_1970=24_107) if from_1904 else table


def _inspect(data: bytes) -> bool:
    """Return whether days count from 1904, having checked that the sheets fit in memory."""
    if data.startswith(XLS):
        # The record Date1904, set, and the start of the one that follows it.
        return b"\x22\0\2\0\1\0\x0e\0\2\0" in data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [archive.read(x) for x in archive.namelist() if re.search(_PARTS, x)]
    extents = [_extent(sheet) for part in parts for sheet in re.split(rb"<table:table[ >]", part)]
    # Calamine fills the whole rectangle up to a stray cell, and aborts if it cannot.
    cells, limit = sum(map(math.prod, extents)), _SPARE_CELLS + sum(map(len, parts))
    with suppress(MemoryError):
        if cells <= limit:
            np.empty((cells, _BYTES_A_CELL), np.uint8)  # Fails, harmlessly, under a memory cap.
            return any(re.search(rb"date1904=.(1|true)", part[:5000]) for part in parts)
    rows, columns = max(extents, key=math.prod)
    raise ReadError(
        f"a sheet reaches row {rows:,} and column {columns:,}, and so has more "
        "cells than memory allows: delete any stray cell, or save the prices as CSV"
    )


def _extent(sheet: bytes) -> tuple[int, int]:
    """Return the last row and the last column that hold a value, in a sheet of xlsx or ods."""
    cells = re.findall(rb""" r=["']([A-Z]+)(\d+)[^>]*(?<!/)>""", sheet)
    height, width = max((int(number) for _, number in cells), default=0), 0
    for letters in {letters for letters, _ in cells}:
        width = max(width, sum((x - 64) * 26**i for i, x in enumerate(reversed(letters))))
    row = column = 0
    for tag, attributes in re.findall(rb"<table:(?:covered-)?table-(row|cell)(?!-)([^>]*)", sheet):
        count = int(x[1]) if (x := re.search(rb"-repeated=.(\d+)", attributes)) else 1
        row, column = (row + count, 0) if tag == b"row" else (row, column + count)
        if re.search(rb"office:\S*value|table:formula", attributes):
            height, width = row, max(width, column)
    return height, width


def _choose_sheet(book: Any, wanted: str | int | None) -> str:
    sheets = [sheet for sheet in book.sheets_metadata if str(sheet.typ).endswith("WorkSheet")]
    names: list[str] = [sheet.name for sheet in sheets]
    if wanted is not None:
        for keys in (map(str.casefold, names), map(str, range(1, len(names) + 1))):
            if name := dict(zip(keys, names, strict=True)).get(str(wanted).casefold()):
                return name
        fault = f"there is no sheet {wanted!r}: the sheets are {listing(names)}"
        raise ChoiceError(fault, "sheet", names)
    names = [sheet.name for sheet in sheets if str(sheet.visible).endswith(".Visible")] or names
    scores = {name: _score(book, name) if len(names) > 1 else 0 for name in names}
    if len(best := [name for name in names if scores[name] == max(scores.values())]) > 1:
        doubt = f"the prices may be on any of the sheets {listing(best)}"
        raise ChoiceError(f"{doubt}: choose one with {option('sheet', best[0])}", "sheet", best)
    return best[0]


def _score(book: Any, name: str) -> int:
    """Return 3 if a sheet holds prices, 2 for another series, 1 for a few numbers, and else 0."""
    try:
        table = _read_sheet(book, name, _SAMPLE_ROWS)
    except ReadError:
        return 0
    score, dates, trades = 0, date_columns(table), any(map(_TRADES.fullmatch, table.headings))
    for index, heading in enumerate(headings_of(table)):
        if index in dates or not (values := some_numbers(table.columns[index])).size:
            continue
        named = (
            heading.role in CLOSES and not are_returns(values) and not (trades and None in dates)
        )
        moves = wanders(values) and 0 < values.min() < values.max() and heading.role != "return"
        # A sheet of notes has a few numbers too.
        long = values.size >= (10 if None in dates and not named else 3)
        series = long and not _NO_PRICES.search(table.title(index))
        score = max(score, 3 if series and (named or (moves and not trades)) else 1 + series)
    return score


def _read_sheet(book: Any, name: str, most_rows: int | None = None) -> Table:
    """Write the sheet as text, a line for each row, so that one reader finds every layout."""
    rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False, nrows=most_rows)
    rows = [list(map(_as_cell, row)) for row in rows]
    if not any(any(row[1:]) for row in rows):
        # Perhaps a CSV file that was pasted into one column.
        return read_text("".join(f"{''.join(row)}\n" for row in rows).encode())
    width = max(i + 1 for i, column in enumerate(zip(*rows, strict=True)) if any(column))
    csv.writer(text := io.StringIO(), "excel-tab", lineterminator="\n").writerows(
        row[:width] for row in rows
    )
    return read_text(text.getvalue().encode(), "\t")


def _as_cell(value: object) -> str:
    # A workbook keeps whole numbers, such as tickers and packed dates, as floats.
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e19
    return f"{value:.0f}" if whole else " ".join(as_text(value).split())
