"""Splits a text file into a table."""

import csv
import io
import re
from dataclasses import replace
from itertools import islice, zip_longest

import numpy as np

from ultimax.market._reading.options import ReadError, check_limit
from ultimax.market._reading.source import sniffing
from ultimax.market._reading.source.sniffing import NO_SEPARATOR, SPACES, Layout, head_of
from ultimax.market._reading.table import CUT, Cells, Integers, Mask, Table, pack, shape_of

# Few enough that a batch stays in the cache while its rows are turned into columns.
_BATCH_ROWS = 500


def read_text(data: bytes, separator: str | None = None) -> Table:
    if not data or data.isspace():
        raise ReadError("the file is empty")
    if separator is None:
        data = _unwrap(data)
        separator = sniffing.find_separator(head_of(data))
    if separator in SPACES:
        data, separator = sniffing.spaces_to_tabs(data, separator), "\t"
    # pandas writes a missing value so in a file of one column, where it holds a row's place.
    data = re.sub(rb'(?m)^""$', b"NaN", data) if separator == NO_SEPARATOR else data
    layout = sniffing.find_layout(head_of(data), separator)
    width = len(layout.headings)
    check_limit(data.count(b"\n") * max(width, layout.width), "cells")

    last_line = data.rfind(b"\n") + 1
    if data.count(b'"', last_line) % 2 and data.count(b'"') % 2:
        data = data[:last_line] + CUT.encode()
    columns, lengths, rows = _split(data, separator, layout)
    blank = [column.where(lambda shape: not shape.strip()) for column in columns]
    surplus = _surplus(lengths, blank, width, layout.width)
    open_end = None
    if not data.endswith(b"\n") and rows.size:
        open_end = int(rows[-1]), None if data.endswith(b'"') else int(lengths[-1]) - 1
    keep = ~np.logical_and.reduce(blank) & ~columns[0].where(sniffing.is_comment)
    if any(layout.headings):
        _drop_repeated_preamble(keep, columns, layout)
    table = Table(
        [*columns[:width]], layout.headings, layout.tickers, rows, preamble=layout.preamble
    )
    table = replace(table, separator=separator, surplus=surplus, open_end=open_end)
    return table if keep.all() else table.take(np.flatnonzero(keep))


def _unwrap(data: bytes) -> bytes:
    """Undo the quotes that a spreadsheet puts round whole lines, when it failed to split them."""
    lines = [line for line in head_of(data).splitlines() if line]
    wrapped = sum(map(bool, map(re.compile(r'"([^"]|"")*+"').fullmatch, lines)))
    if 2 * wrapped <= len(lines):
        return data
    cells = [row[0] for row, _ in sniffing.split_rows("\n".join(lines), NO_SEPARATOR) if row]
    if sniffing.find_separator("\n".join(cells)) == NO_SEPARATOR:
        return data
    return re.sub(rb'(?m)^"(.*)"$', rb"\1", data).replace(b'""', b'"')


def _split(data: bytes, separator: str, layout: Layout) -> tuple[list[Cells], Integers, Integers]:
    """Return the columns, and the number of cells and of the line for each row."""
    width = max(len(layout.headings), layout.width)
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", "replace", newline="\n")
    skipped = layout.preamble_lines
    reader = csv.reader(islice(lines, skipped, None), delimiter=separator, skipinitialspace=True)
    batches: list[list[bytes]] = [[] for _ in range(width)]
    lengths, starts, rows = [], [], [[""]]
    while rows:
        rows, first = [], reader.line_num
        try:
            rows.extend(islice(reader, _BATCH_ROWS))
        except csv.Error:
            raise _unclosed(skipped + first + len(rows) + 1) from None
        spans = np.ones(len(rows), np.int64)
        if reader.line_num - first > len(rows):
            spans += [sum(cell.count("\n") for cell in row) for row in rows]
        starts.append(skipped + first + 1 + np.cumsum(spans) - spans)
        for row in np.flatnonzero(spans > 1):
            if any(_swallows_prices(cell, separator, layout) for cell in rows[row]):
                raise _unclosed(starts[-1][row])
        # Empty cells past the last column are not counted.
        lengths += [width if len(r) > width and not any(r[width:]) else len(r) for r in rows]
        # A row of blanks, which is left out again, pads the others to the full width.
        padded = zip_longest([""] * width, *rows, fillvalue="")
        for batch, cells in zip(batches, padded, strict=False):
            batch.append(pack(cells)[1:])
    columns = [Cells.from_batches(batches.pop(0)) for _ in range(width)]
    return columns, np.array(lengths, np.int64), np.concatenate(starts)


def _swallows_prices(cell: str, separator: str, layout: Layout) -> bool:
    """Whether a quoted cell of several lines has run on into the next rows of prices."""
    rows = [line.split(separator) for line in cell.removesuffix("\n").split("\n")[1:]]
    # The last may stop early, at another quotation mark.
    rows = [row for row in rows if len(row) >= layout.width or (row is rows[-1] and row[1:])]
    keys = [row[layout.key_column] for row in rows if len(row) > layout.key_column]
    return any(map(sniffing.kind_of, keys))


def _unclosed(row: int) -> ReadError:
    return ReadError(f"row {row} opens a quotation mark that it does not close: mend that row")


def _surplus(lengths: Integers, blank: list[Mask], width: int, usual: int) -> Integers:
    """Find the rows with cells too many or too few, where a price may be in another column."""
    spilled = (lengths > len(blank)) | ~np.all(blank[width:], axis=0)
    # Some writers leave out the empty cells at the end of a row.
    filled = [i + 1 for i in range(min(width, usual)) if 2 * blank[i].sum() < len(lengths)]
    return np.where(lengths < max(filled, default=0), -1, spilled)


def _drop_repeated_preamble(keep: Mask, columns: list[Cells], layout: Layout) -> None:
    preamble = {tuple(filter(None, row)) for row in layout.preamble}
    firsts = {shape_of(cell) for row in preamble for cell in row} | {""}
    suspects = keep & columns[layout.key_column].where(lambda shape: shape.strip() in firsts)
    for row in np.flatnonzero(suspects).tolist():
        keep[row] = tuple(filter(None, (column[row] for column in columns))) not in preamble
