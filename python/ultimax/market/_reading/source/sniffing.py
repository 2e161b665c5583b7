"""Finds a text file's separator, headings and first row of prices, from its first lines."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice, pairwise

from ultimax.market._reading.dates.parsing import shape_kind
from ultimax.market._reading.headings import CALENDAR, CLOSES, read_headings
from ultimax.market._reading.options import ReadError, check_limit
from ultimax.market._reading.table import shape_of

# Stands for the separator of a file with one column.
NO_SEPARATOR = "\x1f"
# Runs of at least two spaces, and of at least one.
SPACES = ("  ", " ")

_SEPARATORS = ("\t", ";", "|", ",", *SPACES)
_SAMPLE_LINES, _SAMPLE_BYTES = 400, 1 << 20


@dataclass(frozen=True)
class Layout:
    headings: list[str]
    tickers: list[str]
    # The rows above the prices, which recur in files that were joined together.
    preamble: list[list[str]]
    preamble_lines: int
    # The cells of a usual row of prices, and the first of them that holds a value.
    width: int
    key_column: int


def head_of(data: bytes) -> str:
    return b"".join(islice(io.BytesIO(data[:_SAMPLE_BYTES]), _SAMPLE_LINES)).decode(errors="ignore")


def spaces_to_tabs(data: bytes, separator: str) -> bytes:
    data = re.sub(rb"(?m)^ +|(?<! ) +$", b"", data)
    gap = separator.encode() + b"+"
    if b'"' not in data and not re.search(rb"(?i)adj", data[:_SAMPLE_BYTES]):
        return re.sub(gap, b"\t", data)
    return re.sub(rb'(?i)("[^"\n]*"|\badj\w*\.? close)|' + gap, lambda m: m[1] or b"\t", data)


def split_rows(head: str, separator: str) -> list[tuple[list[str], int]]:
    """Return the cells of each row, and the line on which it ends."""
    if separator in SPACES:
        head, separator = spaces_to_tabs(head.encode(), separator).decode(), "\t"
    reader = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
    try:
        return [(list(map(str.strip, row)), reader.line_num) for row in reader]
    except csv.Error:
        return []


def find_separator(head: str) -> str:
    """Choose the separator that puts the most digits into numbers and dates, in equal rows."""
    if declared := re.match(r'(?i)"?sep=([\t;|,:~^])', head):
        return declared[1]
    scores = {}
    for separator in _SEPARATORS:
        if separator in head:
            digits = Counter[int]()
            for row, _ in split_rows(head, separator):
                digits[len(row)] += _readable_digits(row) if len(row) > 1 else 0
            scores[separator] = max(digits.values(), default=0)
    best = max(scores, key=scores.__getitem__, default=NO_SEPARATOR)
    whole_lines = [row for row, _ in split_rows(head, NO_SEPARATOR) if row]
    unsplit = sum(_readable_digits(row) for row in whole_lines if kind_of(row[0]) == "number")
    if unsplit < 0.9 * scores.get(best, 0):
        return best
    # 4331,23 is one number, unless there are two headings or it begins with a count of days.
    rows = [row for row, _ in split_rows(head, best) if any(row)]
    split = [row for row in rows if len(row) > 1]
    counts = [int(row[0]) for row in split if re.fullmatch("[0-9]{1,19}", row[0])]
    steps = [b - a for a, b in pairwise(counts)]
    counted = len(steps) > 1 and (set(steps) == {1} or min(counts) > 10**7)
    headed = any(sum(bool(h.role) for h in read_headings(row)) for row in split[:1])
    return best if (headed or counted) and 2 * len(split) > len(rows) else NO_SEPARATOR


def find_layout(head: str, separator: str) -> Layout:
    numbered = split_rows(head, separator)
    rows = [row for row, _ in numbered]
    check_limit(max(map(len, rows), default=0), "columns")
    keys = [_first_value(row) for row in rows]
    weights = Counter[tuple[int, str]]()
    for row, key in zip(rows, keys, strict=True):
        if key:
            weights[key] += _readable_digits(row)
    if not weights:
        raise ReadError("no rows of prices were found: expected a date and a price in each row")
    usual = max(weights, key=weights.__getitem__)
    data = [index for index, key in enumerate(keys) if key == usual]
    # Of widths that are equally common, the first: the last row may be cut short.
    width = Counter(len(rows[index]) for index in data).most_common(1)[0][0]
    # A lone date may be part of the title.
    sure = (i for i in data if i + 1 in data or sum(map(bool, map(kind_of, rows[i]))) > 1)
    start = next(sure, data[0])
    while start and [cell.lower() for cell in rows[start - 1]] == ["nan"]:
        start -= 1
    usual_rows = [rows[index] for index in data if len(rows[index]) == width]
    heading_row = _find_heading_row(rows[:start], usual_rows)
    if heading_row is None:
        headings, tickers = [""] * width, [""] * width
        # A damaged first row is not a title.
        while start and len(rows[start - 1]) == width and keys[start - 1]:
            start -= 1
    else:
        headings, tickers, start = _headings(rows, heading_row, start, usual_rows)
    lines = numbered[start - 1][1] if start else 0
    return Layout(headings, tickers, rows[:start], lines, width, usual[0])


def is_comment(text: str) -> bool:
    return re.match(r"\s*(//|#(?!#|\S*[!?/]|N[AV]\b))", text) is not None


def kind_of(cell: str) -> str:
    return shape_kind(shape_of(cell))


def _has_values(row: list[str]) -> bool:
    # A whole number may be a ticker.
    return any(kind_of(cell) and not cell.isdigit() for cell in row)


def _readable_digits(row: list[str]) -> int:
    shapes = shape_of("\0".join(row)).split("\0")
    return "".join(filter(shape_kind, shapes)).count("0")


def _first_value(row: list[str]) -> tuple[int, str] | None:
    if row and is_comment(row[0]):
        return None
    return next(((i, kind) for i, cell in enumerate(row) if (kind := kind_of(cell))), None)


def _find_heading_row(rows: list[list[str]], data: list[list[str]]) -> int | None:
    """Choose the row with the most known headings, and of those the lowest."""
    filled, below = max(sum(map(bool, row)) for row in data), dict(enumerate(map(kind_of, data[0])))
    scores = {}
    for index, row in enumerate(rows):
        roles = [heading.role for heading in read_headings(row)]
        known = sum(map(bool, roles))
        # A contract may be named by a date, and after "Date" a maturity by any number.
        cells = [x for i, x in enumerate(row) if (kind_of(x), below.get(i)) != ("date", "number")]
        values = _has_values(cells) and not (roles[:1] == ["date"] and len(row) == len(below))
        # The dates may lack a heading, in each of several blocks.
        least = max(filled - 1 if row[:1] != [""] else filled / 2, 1)
        full = sum(map(bool, row)) >= least and (known or len(row) >= filled)
        if (known >= 2 or full) and not values and not (is_comment(row[0]) and known < 2):
            scores[index] = (known + 2 * bool(full), index)
    return max(scores, key=scores.__getitem__, default=None)


def _headings(
    rows: list[list[str]], heading_row: int, start: int, data: list[list[str]]
) -> tuple[list[str], list[str], int]:
    """Return the headings, the tickers above or below them, and the first row after both."""
    headings = [" ".join(cell.split()) for cell in rows[heading_row]]
    headings[0] = headings[0].lstrip("#/ ")
    roles = [heading.role for heading in read_headings(headings)]
    kinds = [kind_of(cell) for cell in data[0]]
    if len(headings) == len(kinds) - 1 and any(row[-1] for row in data):
        dated = next((i + 1 for i, role in enumerate(roles) if role in CALENDAR), 0)
        counts = [int(row[0]) for row in data if re.fullmatch("[0-9]{1,7}", row[0])]
        counted = len(counts) == len(data) > 1 and sorted({*counts}) in (counts, counts[::-1])
        # No number that stands for a date has fewer than four digits.
        counted &= not dated or re.match("[0-9]{4}", data[0][dated]) is not None
        if kinds.index("date") == dated if "date" in kinds else counted:
            headings.insert(0, "")  # R and pandas leave the first column without a heading.
        elif dated and kinds[dated - 1 : dated + 1] == ["date", "time"]:
            headings.insert(dated, "time")

    repeated = any(roles.count(role) > 1 for role in CLOSES)
    for index in (heading_row + 1, heading_row - 1):
        row = rows[index] if 0 <= index < start else []
        labelled = bool(row) and read_headings(row[:1])[0].role == "ticker"
        fits = len(row) == len(headings) and any(row[1:]) and not _has_values(row)
        if fits and (repeated or labelled):
            tickers = ["" if labelled or row[1] else row[0], *row[1:]]
            # A merged cell holds its text only in its first column.
            for column in range(1, len(row)):
                tickers[column] = tickers[column] or tickers[column - 1]
            return headings, tickers, max(index, heading_row) + 1
    return headings, [""] * len(headings), heading_row + 1
