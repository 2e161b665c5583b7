"""Decides which rows hold prices, which may be dropped, and which are faults."""

import re

import numpy as np

from ultimax._support.arguments import Floats
from ultimax.market._reading.columns.dates import Dates
from ultimax.market._reading.columns.tickers import refuse_several
from ultimax.market._reading.dates.parsing import Times, is_written_date
from ultimax.market._reading.numbers import is_missing
from ultimax.market._reading.options import Options, ReadError, option
from ultimax.market._reading.table import CUT, Integers, Mask, Table, where_text

_EVENT = re.compile(r"(?i)divid|split|capital gain|дивиденд|dywidend|utdelning")


def usable_rows(
    table: Table, dates: Dates | None, index: int, close: Floats, options: Options
) -> tuple[Mask, Mask]:
    """Mark the rows to keep, and those that are dropped. Notes are neither."""
    priced = ~np.isnan(close)
    garbled = ~priced & where_text(table.columns[index], lambda shape: not is_missing(shape))
    dated = priced if dates is None else ~np.isnat(dates.stamps.clock)
    surplus = np.zeros(len(close), np.int64) if table.surplus is None else table.surplus
    inside = np.logical_or.accumulate(dated) & np.logical_or.accumulate(dated[::-1])[::-1]
    events = np.zeros(len(close), bool)
    if not priced.all():
        events = ~priced & np.any([where_text(c, _EVENT.search) for c in table.columns], axis=0)

    if dates is None:
        notes = ~inside & garbled & where_text(table.columns[index], _is_prose)
        notes &= table.row_word == "row"
        quiet, undated = events, np.zeros(len(close), bool)
        doubtful = notes | (~priced & ~garbled & (surplus < 0))
    else:
        date_cells = table.columns[dates.columns[0]]
        labelled = where_text(date_cells, _is_prose)
        written = where_text(date_cells, lambda shape: not is_missing(shape))
        # Titles, units and totals lie above or below the prices.
        notes = ~inside & np.where(priced, labelled, labelled | ~written)
        quiet = events | notes
        undated = ~dated & priced & (inside | written)
        doubtful = np.where(dated, ~priced & (surplus < 0), written | priced)
    cut = _cut_last_row(table, index, close, surplus, notes)
    quiet, notes = quiet | cut, notes & ~cut

    faults = _Faults(table, options, ~quiet & ~notes)
    faults.check((surplus > 0) & (priced | dated), "has more cells than there are columns")
    faults.check((surplus < 0) & priced, "has too few cells")
    if dates is not None:
        hint = "" if options.dayfirst is None else f" with {option('dayfirst', options.dayfirst)}"
        faults.check_cells(undated, dates.columns, "is not a date" + hint)
    faults.check_cells(garbled & (inside | (dates is None)), [index], "is not a price")
    faults.check_cells(np.isinf(close), [index], "is not a finite price")
    floor = "return above -100%" if options.returns else "price above zero"
    faults.check_cells(close <= 0, [index], f"is not a {floor}")
    if (doubtful := doubtful & ~quiet & ~faults.found).any():
        table.warnings.append(f"dropped {table.places(doubtful)}, which lacks a date or a price")
    keep = priced & dated & ~quiet & ~faults.found
    return keep, ~keep & (priced | doubtful | ~notes)


def in_order(
    table: Table, rows: Integers, times: Times, close: Floats, options: Options
) -> Integers:
    """Return positions among `rows`: oldest first, and one for each time."""
    order = np.argsort(times, kind="stable")
    repeated = times[order][1:] == times[order][:-1]
    clashes = repeated & ~np.isclose(close[order][1:], close[order][:-1], rtol=1e-9, atol=0)
    if clashes.any():
        pairs = np.c_[order[:-1][clashes], order[1:][clashes]]
        first, second = pairs[0]
        if options.ticker is None and (options.duplicates is None or clashes.mean() > 0.25):
            refuse_several(table, rows, rows[pairs])
        if options.duplicates is None:
            when = str(times[first].astype("M8[s]")).replace("T", " ").removesuffix(" 00:00:00")
            raise ReadError(
                f"{table.place(rows[first])} and {table.place(rows[second])} are conflicting "
                f"duplicates, with {close[first]:.10g} and {close[second]:.10g} for {when}: keep "
                f"one with {option('duplicates', 'first')} or {option('duplicates', 'last')}"
            )
    last = options.duplicates == "last"
    kept: Mask = np.append(~repeated, True) if last else np.append(True, ~repeated)
    return order[kept]


class _Faults:
    """Raises the first fault, or collects them all if bad rows are to be skipped."""

    def __init__(self, table: Table, options: Options, judged: Mask) -> None:
        self._table, self._skip, self._judged = table, options.skip_bad_rows, judged
        self.found = np.zeros(len(judged), bool)

    def check(self, rows: Mask, fault: str) -> None:
        rows = rows & self._judged
        self.found |= rows
        if rows.any() and not self._skip:
            raise ReadError(
                f"{self._table.places(rows)} {fault}: mend it, or drop such rows with "
                f"{option('skip_bad_rows', True)}"
            )

    def check_cells(self, rows: Mask, columns: list[int], fault: str) -> None:
        row = int((rows & self._judged).argmax())
        cells = " ".join(self._table.quote(row, column) for column in columns)
        self.check(rows, f"has {cells} under {self._table.title(columns[0])!r}, which {fault}")


def _is_prose(shape: str) -> bool:
    return re.search(r"[^\W\d_]{3}|^\W*$", shape) is not None and not (
        is_missing(shape) or is_written_date(shape)
    )


def _cut_last_row(table: Table, index: int, close: Floats, surplus: Integers, notes: Mask) -> Mask:
    """Warn if the file may stop partway through its last row, and mark it if it surely does."""
    cut = np.zeros(len(close), bool)
    last = len(close) - 1
    if table.open_end is None or table.open_end[0] != table.rows[last]:
        return cut
    if notes[last] and table.columns[0][last] != CUT:
        return cut
    empty = table.open_end[1] == index and not table.columns[index][last]
    cut[last] = surplus[last] < 0 or empty or table.columns[0][last] == CUT
    before = np.flatnonzero(close[:last] > 0)[-20:].tolist()
    if table.open_end[1] == index and before and not np.isnan(close[last]):
        cells = table.columns[index]
        *usual, digits = (len(re.findall(r"\d", str(cells[row]))) for row in [*before, last])
        # A cut after eight digits changes nothing that matters.
        if digits < min(np.median(usual), 8):
            cut[last] |= close[last] < close[before[-1]] / 5
            if not cut[last]:
                table.warnings.append(
                    f"the file stops at {table.quote(last, index)} in {table.place(last)}, with "
                    "fewer digits than the rows above and no line end: it may be cut short"
                )
    if cut[last]:
        table.warnings.append(f"dropped {table.place(last)}, the last, which is cut short")
    return cut
