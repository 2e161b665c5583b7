"""Tells the open, high, low and close by their values, in a table without headings."""

from dataclasses import dataclass, field

import numpy as np

from ultimax._support.arguments import Floats
from ultimax.market._reading.columns.tracking import logs_of, stands_in

# In standard errors. Chance passes it in about one table in a thousand.
_DECISIVE = 3


@dataclass(frozen=True)
class Prices:
    """Which columns hold the prices."""

    close: int
    # The open, high and low.
    others: dict[str, int] = field(default_factory=dict)
    # The close that goes with the others, if they are not adjusted as `close` is.
    unadjusted: int | None = None
    # The columns that may be the close just as well, for all that the values show.
    rivals: tuple[int, ...] = ()
    # The close as traded, if `close` is adjusted.
    traded: int | None = None


def find_bars(columns: dict[int, Floats], headed: bool) -> Prices | None:
    """Find four neighbours of which two enclose the others. The rows are oldest first."""
    indices = list(columns)
    for start in range(min(len(indices) - 3, 3)):
        four = indices[start : start + 4]
        logs = logs_of(*(columns[index] for index in four))
        if not logs.size:
            continue
        # Where prices tie, the usual order decides.
        high = max((1, 2, 0, 3), key=lambda i: np.sum(logs[i] == logs.max(axis=0)))
        low = max((2, 3, 1, 0), key=lambda i: np.sum(logs[i] == logs.min(axis=0)))
        enclosed = (logs[high] == logs.max(axis=0)) & (logs[low] == logs.min(axis=0))
        if high == low or enclosed.mean() < 0.9:
            continue
        opening, close = (i for i in range(4) if i not in (high, low))
        if not _is_range(logs[high] - logs[low], logs[close]):
            continue
        # Four tickers may keep their order too, but they do not keep crossing each other.
        apart = np.median(np.abs(logs[opening] - logs[close]))
        if logs.shape[1] > 1 and apart > 5 * np.abs(np.diff(logs[close])).mean():
            continue
        if (evidence := _evidence(logs[opening], logs[close])) < 0:
            opening, close = close, opening
        # Without a heading to say otherwise, open, high, low, close is the order of every vendor.
        if usual := not headed and (high, low) == (1, 2) and evidence > -_DECISIVE / 2:
            opening, close = 0, 3
        others = {"open": four[opening], "high": four[high], "low": four[low]}
        bar = [columns[four[i]] for i in (opening, high, low, close)]
        rest = {i: x for i, x in columns.items() if i not in four and not stands_in(x, bar[-1])}
        rivals = [i for i, x in rest.items() if _is_rival(logs_of(*bar, x), usual)]
        for index in indices[start + 4 : start + 6]:
            if not rivals and index not in rest:
                return Prices(index, others, unadjusted=four[close], traded=four[close])
        sure = usual or np.array_equal(logs[opening], logs[close]) or abs(evidence) > _DECISIVE
        return Prices(four[close], others, rivals=(*rivals, *([] if sure else [four[opening]])))
    return None


def is_volume(prices: Floats, values: Floats) -> bool:
    """Whether `values` are whole numbers that stand far above the prices."""
    known = np.isfinite(prices) & np.isfinite(values)
    prices, values = prices[known], values[known]
    whole = bool(known.any() and (values % 1 == 0).all() and (prices % 1 != 0).any())
    return whole and bool(np.median(values) > 10 * np.median(prices))


def _is_range(widths: Floats, close: Floats) -> bool:
    """A security's number or a volume encloses the prices too, but from far away."""
    moves = np.abs(np.diff(close))
    widest = 20 * moves[moves > 0].mean() if moves.size >= 10 and moves.any() else np.log(3)
    return bool(np.median(widths) < widest)


def _evidence(opening: Floats, close: Floats) -> float:
    """By how many standard errors a bar opens nearer the last close than the other way round."""
    if len(close) < 3:
        return 0
    gaps = np.array([close[1:] - opening[:-1], opening[1:] - close[:-1]])
    # Less their medians, since a trend would favour one side.
    return _lead(*(gaps - np.median(gaps, axis=1, keepdims=True)))


def _lead(larger: Floats, smaller: Floats) -> float:
    """By how many standard errors the first gaps are larger than the second."""
    sizes = np.abs([larger, smaller]).round(9)
    if not (lead := (sizes[0] - sizes[1]).round(9)).any():
        return 0
    # Row by row, n gaps can lead by only root n. Their totals may differ more, and the log of the
    # ratio of two sums of half-normal values has a standard error of 1.07 over root n.
    totals = np.log(sizes.sum(axis=1) + 1e-9)
    overall = (totals[0] - totals[1]) * lead.size**0.5 / 1.07 * (lead.size >= 5)
    return float(max(lead.sum() / np.linalg.norm(lead), overall, key=abs))


def _is_rival(logs: Floats, usual: bool) -> bool:
    """Whether a fifth column may be the close. The open and an average lie in the range too."""
    opening, high, low, close, other = logs
    inside = np.sum((low <= other) & (other <= high)) > 0.8 * len(low)
    if not inside or np.mean(other == close) > 0.95:
        return False
    # A close lies nearer the next open, and an average nearer the middle of the range.
    further = _lead(other[:-1] - opening[1:], close[:-1] - opening[1:])
    central = _lead(close - (high + low) / 2, other - (high + low) / 2)
    return min(further, central) < -_DECISIVE if usual else max(further, central) < _DECISIVE
