"""Columns of cells, before anything is known of what they mean.

The shape of a cell is its text with every digit turned into 0. Millions of cells have only a few
shapes, so each shape is interpreted once in Python, and the digits are then gathered by NumPy.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Mask: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.int64]
Digits: TypeAlias = NDArray[np.uint8]
Meaning = TypeVar("Meaning")

# Work is done in batches of this size, which bounds both temporaries and the wait for Ctrl-C.
BATCH = 100_000
# No number or date is longer, which also bounds the work of every pattern.
LONGEST_VALUE = 80
# Stands for a last row that stops inside quotes.
CUT = "?"

_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)


def shape_of(text: str) -> str:
    return (text.encode() if text.isascii() else pack([text])[:-1]).translate(_ZEROS).decode()


def pack(texts: Iterable[str]) -> bytes:
    """Join a batch of cells, ending each with a NUL. Full-width digits become plain ones."""
    if not (text := "\0".join(texts) + "\0").isascii():
        text = re.sub("[０-９]", lambda digit: str(int(digit[0])), text)
    return text.encode(errors="replace")


@dataclass(frozen=True)
class Cells:
    """A column of text, held without a Python object for each cell."""

    data: bytes
    starts: NDArray[np.uint32]
    codes: NDArray[np.int32]
    shapes: list[str]

    @classmethod
    def from_batches(cls, batches: list[bytes]) -> Self:
        known: dict[bytes, int] = defaultdict(lambda: len(known))
        shapes = chain.from_iterable(batch.translate(_ZEROS).split(b"\0")[:-1] for batch in batches)
        codes = np.fromiter(map(known.__getitem__, shapes), np.int32)
        sizes = np.array([len(shape) + 1 for shape in known], np.uint32)[codes]
        starts = np.cumsum(sizes, dtype=np.uint32) - sizes
        return cls(b"".join(batches), starts, codes, [shape.decode() for shape in known])

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, row: int) -> str:
        start = int(self.starts[row])
        return self.data[start : self.data.index(0, start)].decode().strip()

    def nunique(self) -> int:
        return len({self[row] for row in range(len(self))})

    def take(self, rows: Integers) -> Self:
        return replace(self, starts=self.starts[rows], codes=self.codes[rows])

    def where(self, test: Callable[[str], object]) -> Mask:
        """Mark the cells whose shape passes a test."""
        return np.array([bool(test(shape)) for shape in self.shapes], bool)[self.codes]

    def groups(
        self, interpret: Callable[[str], Meaning | None]
    ) -> Iterator[tuple[Meaning, Integers, Digits]]:
        """Yield the meaning of each shape that has one, with its rows and their ASCII digits."""
        order = np.argsort(self.codes.astype(np.min_scalar_type(len(self.shapes))), kind="stable")
        data = np.frombuffer(self.data, np.uint8)
        counts = np.bincount(self.codes, minlength=len(self.shapes))
        for shape, count, end in zip(self.shapes, counts, counts.cumsum(), strict=True):
            if not count or (meaning := interpret(shape)) is None:
                continue
            offsets = np.flatnonzero(np.frombuffer(shape.encode(), np.uint8) == ord("0"))
            for start in range(end - count, end, BATCH):
                rows = order[start : min(start + BATCH, end)]
                yield meaning, rows, data[self.starts[rows, None] + offsets]


# Numbers and times that come typed from pandas stay so.
Column: TypeAlias = "Cells | pd.Index[Any]"


def where_text(column: Column, test: Callable[[str], object]) -> Mask:
    """Mark the cells that are text, and whose shape passes a test."""
    return column.where(test) if isinstance(column, Cells) else np.zeros(len(column), bool)


def sample(column: Column) -> Column:
    """Take enough cells, from end to end, to tell what a column holds."""
    return column.take(np.arange(0, len(column), len(column) // 1000 | 1))


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    headings: list[str]
    # For each column, from a second row of headings. Mostly blank.
    tickers: list[str]
    # What the user calls each row: its number in the file, or its position in an array.
    rows: Integers
    row_word: str = "row"
    separator: str = ""
    # For each row, 1 if it has too many cells and -1 if it has too few.
    surplus: Integers | None = None
    # The last row if it has no line end, and its last column unless a quotation mark closes it.
    open_end: tuple[int, int | None] | None = None
    # How many of the columns, at the end, come from a frame's index.
    index_levels: int = 0
    # The day number of 1970-01-01, which is lower in a workbook that counts from 1904.
    day_of_1970: int = 25_569
    # The market's zone, if the source names it.
    timezone: str | None = None
    # The rows of a file that stand above these.
    preamble: list[list[str]] = field(default_factory=list)
    # What `read_prices` noted, if the table is its own result.
    earlier: dict[Any, Any] = field(default_factory=dict)
    # Shared with the tables taken from this one.
    warnings: list[str] = field(default_factory=list)

    def take(self, rows: Integers) -> Self:
        columns = [column.take(rows) for column in self.columns]
        surplus = None if self.surplus is None else self.surplus[rows]
        return replace(self, columns=columns, rows=self.rows[rows], surplus=surplus)

    def place(self, rows: int | Mask) -> str:
        """Name a row, or the first of several with a count of the others."""
        numbers = np.ravel(self.rows[rows])
        more = f" (and {numbers.size - 1:,} more)" if numbers.size > 1 else ""
        return f"{self.row_word} {numbers[0]}{more}"

    def title(self, column: int) -> str:
        """Name a column by its headings, or else by its number."""
        title = f"{self.headings[column]} {self.tickers[column]}".strip()
        return title or f"column {column + 1}"

    def cell(self, rows: int | Mask, *columns: int) -> str:
        """Say what a row, or the first of several, has in some columns."""
        row = rows if isinstance(rows, int) else int(rows.argmax())
        cells = " ".join(repr(str(self.columns[column][row])[:40]) for column in columns)
        return f"{self.place(rows)} has {cells} under {self.title(columns[0])!r}"
