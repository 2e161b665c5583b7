"""Reads the sheet of an xlsx workbook that holds the prices."""

import csv
import io
import re
import warnings
from dataclasses import replace
from datetime import datetime
from itertools import islice
from typing import Any

from ultimax._support.extras import require
from ultimax.market._reading.columns.dates import date_columns
from ultimax.market._reading.columns.naming import headings_of
from ultimax.market._reading.headings import CLOSES
from ultimax.market._reading.numbers import count_numbers
from ultimax.market._reading.options import (
    ChoiceError,
    Options,
    ReadError,
    check_limit,
    listing,
    option,
)
from ultimax.market._reading.source.frames import as_text
from ultimax.market._reading.source.text import read_text
from ultimax.market._reading.table import Table

_SAMPLE_ROWS = 400
# What vendors put on the sheets beside the prices.
_NO_PRICES = re.compile(r"(?i)^(\w+ )?(divid|split|gains|volume|vol\b)\S*( per share| amount)?$")


def read_workbook(data: bytes, options: Options) -> Table:
    require("openpyxl", "market")
    import openpyxl

    try:
        with warnings.catch_warnings():
            # They concern styles and extensions, which hold no prices.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            table = _read_sheet(_choose_sheet(book.worksheets, options))
            return replace(table, day_of_1970=(datetime(1970, 1, 1) - book.epoch).days)
    except (ReadError, MemoryError):
        raise
    except Exception as error:
        # openpyxl passes on whatever its zip and XML readers raise.
        raise ReadError(f"the workbook is damaged ({error!s:.80}): save it again") from None


def _choose_sheet(sheets: list[Any], options: Options) -> Any:
    names = [str(sheet.title) for sheet in sheets]
    if options.sheet is not None:
        wanted, folded = str(options.sheet).casefold(), [name.casefold() for name in names]
        for keys in (folded, [str(number + 1) for number in range(len(names))]):
            if wanted in keys:
                return sheets[keys.index(wanted)]
        fault = f"there is no sheet {options.sheet!r}: the sheets are {listing(names)}"
        raise ChoiceError(fault, "sheet", names)
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if len(visible) == 1:
        return visible[0]
    scores = [_score(sheet) for sheet in visible]
    best = [sheet for sheet, score in zip(visible, scores, strict=True) if score == max(scores)]
    if len(best) > 1:
        titles = [str(sheet.title) for sheet in best]
        choice = f"choose one with {option('sheet', titles[0])}"
        doubt = f"the prices may be on any of the sheets {listing(titles)}"
        raise ChoiceError(f"{doubt}: {choice}", "sheet", titles)
    return best[0]


def _score(sheet: Any) -> int:
    """Return 2 if a sheet may hold prices, 1 if it has other numbers, and else 0."""
    try:
        table = _read_sheet(sheet, _SAMPLE_ROWS)
    except ReadError:
        return 0
    score, dates = 0, date_columns(table)
    for index, heading in enumerate(headings_of(table)):
        count = 0 if index in dates else count_numbers(table.columns[index])
        # A sheet of notes has a few numbers too.
        long = count >= (10 if None in dates and heading.role not in CLOSES else 3)
        score = max(score, 2 if long and not _NO_PRICES.search(table.title(index)) else bool(count))
    return score


def _read_sheet(sheet: Any, most_rows: int | None = None) -> Table:
    """Write the sheet as text, a line for each row, so that one reader finds every layout."""
    # The size that a sheet declares is often wrong.
    sheet.reset_dimensions()
    rows, width = [], 0
    for values in islice(sheet.iter_rows(values_only=True), most_rows):
        cells = [" ".join(as_text(value).split()) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        rows.append(cells)
        width = max(width, len(cells))
        check_limit(len(rows), "rows")
        check_limit(len(rows) * width, "cells")
    if width <= 1:
        # Perhaps a CSV file that was pasted into one column.
        return read_text("".join(f"{''.join(cells)}\n" for cells in rows).encode())
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows(cells + [""] * (width - len(cells)) for cells in rows)
    return read_text(text.getvalue().encode(), "\t")
