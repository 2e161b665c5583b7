"""Decides which rows hold prices, which may be dropped, and which are faults."""

import re
from collections.abc import Sequence

import numpy as np

from ultimax._support.arguments import Floats
from ultimax.market._reading.columns.dates import Dates
from ultimax.market._reading.columns.tickers import refuse_several
from ultimax.market._reading.dates.parsing import Times, shape_kind
from ultimax.market._reading.numbers import is_missing
from ultimax.market._reading.options import ChoiceError, Options, ReadError, option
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

    faulty = np.zeros(len(close), bool)

    def check(rows: Mask, fault: str, columns: Sequence[int] = ()) -> None:
        faulty[rows := rows & ~quiet & ~notes] = True
        if rows.any() and not options.skip_bad_rows:
            what = f"{table.cell(rows, *columns)}, which" if columns else table.place(rows)
            left = (dated & (close > 0) & ~rows).any()
            remedy = f", or drop such rows with {option('skip_bad_rows', True)}" if left else ""
            raise ReadError(f"{what} {fault}: mend it{remedy}")

    check((surplus > 0) & (priced | dated), "has more cells than there are columns")
    check((surplus < 0) & priced, "has too few cells")
    hint = "" if options.dayfirst is None else f" with {option('dayfirst', options.dayfirst)}"
    check(undated, "is not a date" + hint, dates.columns if dates else ())
    noun, floor = ("return", "-100%") if options.returns else ("price", "zero")
    check(garbled & (inside | (dates is None)), f"is not a {noun}", [index])
    check(np.isinf(close), f"is not a finite {noun}", [index])
    check(close <= 0, f"is not a {noun} above {floor}", [index])
    if (doubtful := doubtful & ~quiet & ~faulty).any():
        table.warnings.append(f"dropped {table.place(doubtful)}, which lacks a date or a price")
    if (aside := notes & priced).any():
        table.warnings.append(f"dropped {table.place(aside)}, which has a price but no date")
    keep = priced & dated & ~quiet & ~faulty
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
        if options.ticker is None and (options.duplicates is None or clashes.mean() > 0.25):
            refuse_several(table, rows, pairs)
        if options.duplicates is None:
            first, second = pairs[0]
            when = str(times[first].astype("M8[s]")).replace("T", " ").removesuffix(" 00:00:00")
            raise ChoiceError(
                f"{table.place(rows[first])} and {table.place(rows[second])} are conflicting "
                f"duplicates, with {close[first]:.10g} and {close[second]:.10g} for {when}: keep "
                f"one with {option('duplicates', 'first', 'last')}",
                "duplicates",
                ("first", "last"),
            )
    return np.delete(order, np.flatnonzero(repeated) + (options.duplicates != "last"))


def _is_prose(shape: str) -> bool:
    wordy = re.search(r"[^\W\d_]{3}|[一-鿿]{2}|^\W*$", shape)
    return bool(wordy) and not is_missing(shape) and shape_kind(shape) != "date"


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
                    f"the file stops at {cells[last]!r} in {table.place(last)}, with "
                    "fewer digits than the rows above and no line end: it may be cut short"
                )
    if cut[last]:
        table.warnings.append(f"dropped {table.place(last)}, the last, which is cut short")
    return cut
