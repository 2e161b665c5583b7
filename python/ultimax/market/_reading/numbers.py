"""Reads numbers, with any decimal mark, grouping of digits and currency."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from ultimax._support.arguments import Floats
from ultimax.market._reading.options import ChoiceError, option
from ultimax.market._reading.table import LONGEST_VALUE, Cells, Column, Digits, Mask, Table, sample
from ultimax.market._reading.words import CURRENCIES, MISSING, fold

_NUMBER = re.compile(
    r"(?P<before>[^0]*?)(?P<body>[.,]?0(?:[0.,' ]*0)?)(?:[.,]-*)?"
    r"(?:e(?P<sign>[-+]?)(?P<exponent>0{1,3}))?(?P<after>[^0]*)"
)
_OTHER_MARK = {".": ",", ",": "."}


@dataclass(frozen=True)
class Form:
    """How cells of one shape spell a number."""

    # For each decimal mark that would make sense, the number of digits before it.
    whole_digits: dict[str, int]
    digits: int
    negative: bool
    exponent_sign: str

    @property
    def ambiguous(self) -> bool:
        return len(set(self.whole_digits.values())) > 1


def is_missing(shape: str) -> bool:
    text = fold(shape[:LONGEST_VALUE]).strip("\"'$€£ ")
    return not text or text in MISSING or text.startswith("#n/a ")


@lru_cache(maxsize=4096)
def number_form(shape: str) -> Form | None:
    if len(shape) > LONGEST_VALUE:
        return None
    text = fold(re.sub("[’´`]", "'", shape))
    # The point of "Fr.5" is not a decimal mark.
    match = _NUMBER.fullmatch(re.sub(r"^([^\W\d]+)\.", r"\1 ", text))
    if match is None or text.count("0") != shape.count("0"):
        return None
    before, body, after = match["before"], match["body"], match["after"]
    if not (_is_unit(before) and _is_unit(after)):
        return None
    whole_digits = {
        mark: body.partition(mark)[0].count("0")
        for mark, other in _OTHER_MARK.items()
        if re.fullmatch(rf"(0*|0{{1,3}}([{other}' ])(000?\2)*000)([{mark}]0+)?", body)
    }
    negative = "-" in before + after or "(" in before
    exponent_sign = (match["sign"] or "+") if match["exponent"] else ""
    return Form(whole_digits, body.count("0"), negative, exponent_sign) if whole_digits else None


def read_numbers(column: Column, mark: str = ".", *, strict: bool = False) -> Floats:
    """Return a column's numbers, and NaN for its other cells.

    `mark` decides cells such as 1,234. If `strict`, cells with the other mark are not numbers.
    """
    if not isinstance(column, Cells):
        timed = isinstance(column, pd.DatetimeIndex)
        return np.full(len(column), np.nan) if timed else column.to_numpy(np.float64)
    values = np.full(len(column), np.nan)
    for form, rows, digits in column.groups(number_form):
        if mark in form.whole_digits:
            values[rows] = _values(form, digits, form.whole_digits[mark])
        elif not strict:
            values[rows] = _values(form, digits, form.whole_digits[_OTHER_MARK[mark]])
    return values


def without_percent(table: Table) -> Table:
    """Let percentages be read as numbers."""
    columns = [
        replace(c, shapes=[s.replace("%", " ") for s in c.shapes]) if isinstance(c, Cells) else c
        for c in table.columns
    ]
    return replace(table, columns=columns)


def count_numbers(column: Column) -> int:
    if isinstance(column, Cells):
        return int(column.where(number_form).sum())
    return int(np.count_nonzero(~np.isnan(read_numbers(column))))


def glance(column: Column) -> Floats:
    """Read a column with its likely decimal mark, where a wrong guess does no harm."""
    return read_numbers(column, "," if marks_shown(column) == {","} else ".")


def some_numbers(column: Column) -> Floats:
    """Return enough of a column's numbers, in order, to tell what it holds."""
    values = glance(sample(column))
    return values[np.isfinite(values)]


def read_price_column(table: Table, index: int, decimal: str | None, dates: list[int]) -> Floats:
    """Read a column, learning its decimal mark from itself or else from all but the `dates`."""
    column = table.columns[index]
    if decimal or not isinstance(column, Cells):
        return read_numbers(column, decimal or ".", strict=True)
    unclear = column.where(lambda shape: (form := number_form(shape)) and form.ambiguous)
    if not unclear.any():
        return read_numbers(column)

    row = int(unclear.argmax())
    marks = marks_shown(column) or _mark_by_size(column, unclear)
    if not marks:
        marks = {m for i, c in enumerate(table.columns) if i not in dates for m in marks_shown(c)}
    if not marks:
        # Semicolons part the cells where the comma is the decimal mark.
        usual = "," if table.separator == ";" else "."
        marks = {usual} if usual in column[row] else set()
    if len(marks) != 1:
        doubt = f"{table.cell(row, index)}, where the mark may part either decimals or thousands"
        remedy = f"name the decimal mark with {option('decimal', '.', ',')}"
        raise ChoiceError(f"{doubt}: {remedy}", "decimal", (".", ","))
    return read_numbers(column, marks.pop())


def _is_unit(text: str) -> bool:
    text = text.strip("-+()=\"' .")
    name = "".join(c for c in text if unicodedata.category(c) != "Sc").strip("- ")
    # A country may lead a sign, as in US$ and R$.
    return not name or name in CURRENCIES or ("$" in text and len(name) <= 3 and name.isalpha())


def _values(form: Form, digits: Digits, whole: int) -> Floats:
    """Spell the numbers plainly, so that they are rounded exactly as Python rounds them."""
    exponent = f"e{form.exponent_sign}" if form.exponent_sign else ""
    places = [whole] + [form.digits] * len(exponent)
    text = np.insert(digits, places, list(f".{exponent}".encode()), axis=1)
    with np.errstate(over="ignore", under="ignore"):
        values = np.ascontiguousarray(text).view(f"S{text.shape[1]}").ravel().astype(np.float64)
    return -values if form.negative else values


def marks_shown(column: Column) -> set[str]:
    """Return the decimal marks that some cell leaves in no doubt."""
    marks: set[str] = set()
    if isinstance(column, Cells):
        # Volumes and percentages show the mark as well as prices do.
        for form, _, digits in column.groups(lambda shape: number_form(shape.rstrip("%KMB "))):
            if len(form.whole_digits) == 1:
                marks.update(form.whole_digits)
            elif form.ambiguous and (digits[:, 0] == ord("0")).any():
                marks.add(min(form.whole_digits, key=form.whole_digits.__getitem__))
    return marks


def _mark_by_size(column: Cells, unclear: Mask) -> set[str]:
    """Among whole numbers, 1,002 is near 998 if the comma parts thousands, and else near 1."""
    plain = read_numbers(column)[~unclear]
    plain = np.log(plain[(plain > 0) & np.isfinite(plain)])
    if not plain.size:
        return set()
    sizes = {mark: np.median(np.abs(read_numbers(column, mark)[unclear])) for mark in _OTHER_MARK}
    return {min(sizes, key=lambda mark: np.abs(plain - np.log(sizes[mark])).min())}
