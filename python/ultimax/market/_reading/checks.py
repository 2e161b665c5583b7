"""Warns of prices that were read as written, but look wrong."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from ultimax.market._reading.options import option
from ultimax.market._time.labels import label

# A 2-for-1 split on a day that gains 10%. The last digits let 1.8 itself count despite rounding.
_ANY_SPLIT = 1.8 - 1e-9
# Three weeks, so that holidays do not move the median.
_PACE_BARS = 15


def doubts(prices: pd.DataFrame, place: Callable[[int], str]) -> Iterator[str]:
    """Yield every warning. `place` names the row at a position."""
    if split := split_warning(prices, place):
        yield split
    close = prices["close"].to_numpy()
    # A price lies nearer the one before than the middle of them all, unless it is pegged.
    step = np.median(np.abs(np.diff(logs))) if (logs := np.log(close[-1000:])).size >= 60 else 0
    if step > 0.002 and step > 1.1 * np.median(np.abs(logs - np.median(logs))) > 0:
        remedy = f"give {option('returns', 'simple', 'percent')}, with 1 taken from any like 1.01"
        yield f"the values do not follow on as prices do: if they are returns, {remedy}"
    if "high" in prices and "low" in prices:
        high, low = prices["high"].to_numpy(), prices["low"].to_numpy()
        if (outside := (close / 1.02 > high) | (close < low / 1.02)).any():
            yield f"the close lies outside the low and the high at {place(int(outside.argmax()))}"
    if not isinstance(prices.index, pd.DatetimeIndex) or len(prices) <= 3:
        return
    days = np.diff(prices.index.to_numpy()) / np.timedelta64(1, "D")
    if days[at := int(days.argmax())] > 300 and days[at] > 20 * np.median(days):
        yield f"there are no prices between {place(at)} and {place(at + 1)}: check both dates"
    early, late = np.median(days[:_PACE_BARS]), np.median(days[-_PACE_BARS:])
    # Ticks within a day come at any pace.
    if days.size >= 2 * _PACE_BARS and max(early, late) >= max(1, 3.5 * min(early, late)):
        yield (
            f"the rows are {early:.3g} days apart at the start and {late:.3g} at the end, but "
            "every row counts as one bar: keep only rows of one frequency"
        )
    # Weekdays are slow to find, and matter only if some prices repeat.
    if np.count_nonzero(still := np.diff(close) == 0) < 8:
        return
    weekend = prices.index.day_of_week[1:] >= 5
    filled = 8 <= weekend.sum() < weekend.size / 2 and still[weekend].mean() > 0.98
    if filled and still[~weekend].mean() < 0.5:
        yield "the weekends only repeat Friday's price, but count as days of trading: remove them"


def split_warning(prices: pd.DataFrame, place: Callable[[int], str] | None = None) -> str:
    """Return the warning of a possible split, or nothing."""
    close = prices["close"].to_numpy()
    moves = np.abs(np.diff(np.log(close)))
    jumps = moves >= np.log(_ANY_SPLIT)
    # A crash can be as large as a 3-for-2 split, so that must be near, and far beyond the usual.
    near = (moves > np.log(1.5) - 0.02) & (moves < np.log(1.5) + 0.02)
    if near.any() and (usual := moves[~near & ~jumps]).size:
        jumps |= near & (moves > 10 * usual.mean())
    if not jumps.any():
        return ""
    at = int(jumps.argmax()) + 1
    when = place(at) if place else label(prices.index[at])
    more = f", the first of {jumps.sum():,} such jumps" if jumps.sum() > 1 else ""
    return (
        f"the price jumps from {close[at - 1]:.6g} to {close[at]:.6g} at {when}{more}, "
        "which looks like an unadjusted split or a wrong price: use adjusted closes, "
        f"with {option('column', 'NAME')} if the file has them"
    )
