"""Splits a text file into a table, with pandas' C parser."""

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ultimax.market._reading.dates.parsing import shape_kind
from ultimax.market._reading.options import MOST_CELLS, ReadError, check_limit
from ultimax.market._reading.source import sniffing
from ultimax.market._reading.source.sniffing import NO_SEPARATOR, SPACES, Layout, head_of
from ultimax.market._reading.table import BATCH, CUT, Cells, Integers, Mask, Table, pack, shape_of

# The parser pads short rows and trims long ones. This, added as a last cell, shows their length.
_END = "\x1e"
_SPARE_COLUMNS = 2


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
    check_limit(data.count(b"\n") * max(width, layout.width), MOST_CELLS, "cells")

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
    table = Table([*columns[:width]], layout.headings, layout.tickers, rows)
    table = replace(table, separator=separator, surplus=surplus, open_end=open_end)
    return table if keep.all() else table.take(np.flatnonzero(keep))


def _unwrap(data: bytes) -> bytes:
    """Undo the quotes that a spreadsheet puts round whole lines, when it failed to split them."""
    lines = [line for line in head_of(data).splitlines() if line]
    wrapped = sum(bool(re.fullmatch(r'"([^"]|"")*+"', line)) for line in lines)
    cells = [row[0] for row, _ in sniffing.split_rows("\n".join(lines), NO_SEPARATOR) if row]
    if 2 * wrapped <= len(lines) or sniffing.find_separator("\n".join(cells)) == NO_SEPARATOR:
        return data
    return re.sub(rb'(?m)^"(.*)"$', rb"\1", data).replace(b'""', b'"')


def _split(data: bytes, separator: str, layout: Layout) -> tuple[list[Cells], Integers, Integers]:
    """Return the columns, and the number of cells and of the line for each row."""
    width = max(len(layout.headings), layout.width) + _SPARE_COLUMNS
    batches: list[list[bytes]] = [[] for _ in range(width)]
    lengths, rows = [], []
    line = layout.preamble_lines
    try:
        with pd.read_csv(
            _marked(data, separator, layout.preamble_lines, width),
            sep=separator,
            header=None,
            usecols=range(width),
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            engine="c",
            low_memory=False,
            chunksize=max(10 * BATCH // width, 100),
        ) as chunks:
            for chunk in chunks:
                length, extra_lines = np.full(len(chunk), width), np.zeros(len(chunk), np.int64)
                for index, cells in enumerate(chunk.to_numpy().T):
                    batch = pack(cells.tolist())
                    if b"\n" in batch:
                        extra_lines += [_extra_lines(cell, separator, layout) for cell in cells]
                    if _END.encode() in batch:
                        length[cells == _END] = index
                        batch = batch.replace(_END.encode(), b"")
                    batches[index].append(batch)
                ends = line + np.cumsum(np.abs(extra_lines) + 1)
                rows.append(ends - np.abs(extra_lines) - 1)
                if (extra_lines < 0).any():
                    raise _unclosed(int(rows[-1][extra_lines.argmin()]))
                lengths.append(length)
                line = int(ends[-1])
    except pd.errors.ParserError as error:
        if found := re.search(r"inside string starting at row (\d+)", str(error)):
            raise _unclosed(layout.preamble_lines + int(found[1])) from None
        raise ReadError(f"the file is damaged, and cannot be split into cells ({error})") from None
    # Without the line that `_marked` put first.
    body = np.arange(1, sum(map(len, rows)))
    columns = [Cells.from_batches(batches.pop(0)).take(body) for _ in range(width)]
    return columns, np.concatenate(lengths)[1:], np.concatenate(rows)[1:]


def _marked(data: bytes, separator: str, skip: int, width: int) -> io.BytesIO:
    """Return the rows of prices with their ends marked, after a line that sets the width."""
    source, marked = io.BytesIO(data), io.BytesIO()
    for _ in range(skip):
        source.readline()
    end = f"{separator}{_END}\n".encode()
    marked.write(separator.join("0" * width).encode() + b"\n")
    while block := source.read(BATCH) + source.readline():
        if not block.endswith(b"\n"):
            block += b"\n"
        marked.write(block.replace(_END.encode(), b"?").replace(b"\n", end))
    marked.seek(0)
    return marked


def _extra_lines(cell: str, separator: str, layout: Layout) -> int:
    """Count the line ends in a cell, negated if it has swallowed rows of prices."""
    lines = cell.split("\n")
    swallowed = len(lines) > 1 and any(
        shape_kind(shape_of(cells[layout.key_column]))
        for line in lines[1:]
        if len(cells := line.split(separator)) > layout.key_column
        and (len(cells) >= layout.width or line is lines[-1])
    )
    return (len(lines) - 1) * (-1 if swallowed else 1)


def _unclosed(row: int) -> ReadError:
    return ReadError(f"row {row} opens a quotation mark that it does not close: mend that row")


def _surplus(lengths: Integers, blank: list[Mask], width: int, usual: int) -> Integers:
    """Count the cells too many or too few, where that may have moved a price to another column."""
    spilled = ~np.logical_and.reduce(blank[width:])
    surplus = np.where(spilled, np.maximum(lengths - width, 1), 0)
    # Some writers leave out the empty cells at the end of a row.
    needed = max(
        (i + 1 for i in range(min(width, usual)) if 2 * blank[i].sum() < len(lengths)), default=0
    )
    return np.where(lengths < needed, lengths - needed, surplus)


def _drop_repeated_preamble(keep: Mask, columns: list[Cells], layout: Layout) -> None:
    preamble = {tuple(filter(None, row)) for row in layout.preamble}
    firsts = {shape_of(cell) for row in preamble for cell in row} | {""}
    suspects = keep & columns[layout.key_column].where(lambda shape: shape.strip() in firsts)
    for row in np.flatnonzero(suspects).tolist():
        keep[row] = tuple(filter(None, (column[row] for column in columns))) not in preamble
