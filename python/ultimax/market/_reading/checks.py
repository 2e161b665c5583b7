"""Warns of prices that were read as written, but look wrong."""

import numpy as np
import pandas as pd

from ultimax._support.arguments import Floats
from ultimax.market._reading.options import option
from ultimax.market._reading.table import Integers, Table
from ultimax.market._time.labels import label

# The factor of a split, and how far the day's own move may take the log return from it.
_SPLITS = {1.5: 0.02, 2: 0.07, 2.5: 0.03}
# Any jump above this is near some split.
_ANY_SPLIT = 2.75
_PACE_BARS = 15


def look_over(prices: pd.DataFrame, table: Table, rows: Integers) -> None:
    """Add to the table's warnings. `rows` says where in the table each price was."""

    def place(position: int) -> str:
        dated = isinstance(prices.index, pd.DatetimeIndex)
        when = f" ({label(prices.index[position])})" if dated else ""
        return table.place(int(rows[position])) + when

    close = prices["close"].to_numpy()
    if jumps := _jumps(np.abs(np.diff(np.log(close)))):
        at = jumps[0] + 1
        more = f", the first of {len(jumps):,} such jumps" if len(jumps) > 1 else ""
        table.warnings.append(
            f"the price jumps from {close[at - 1]:.6g} to {close[at]:.6g} in {place(at)}{more}, "
            "which looks like an unadjusted split or a wrong price: use adjusted closes, "
            f"with {option('column', 'NAME')} if the file has them"
        )
    if "high" in prices and "low" in prices:
        outside = (prices["close"] / 1.02 > prices["high"]) | (
            prices["close"] < prices["low"] / 1.02
        )
        if outside.any():
            table.warnings.append(
                f"the close lies outside the low and the high in {place(int(outside.argmax()))}"
            )
    if isinstance(prices.index, pd.DatetimeIndex) and len(prices) > 3:
        days = np.diff(prices.index.to_numpy()) / np.timedelta64(1, "D")
        if days.max() > max(300, 20 * np.median(days)):
            at = int(days.argmax())
            table.warnings.append(
                f"there are no prices between {place(at)} and {place(at + 1)}: check both dates"
            )
        if change := _change_of_pace(days):
            table.warnings.append(
                f"the rows are {change[0]:.3g} days apart at the start and {change[1]:.3g} at the "
                "end, but every row counts as one bar: keep only rows of one frequency"
            )
        if _fills_weekends(prices.index, close):
            table.warnings.append(
                "the weekends only repeat Friday's price, but count as days of trading: remove them"
            )


def _change_of_pace(days: Floats) -> tuple[float, float] | None:
    """Find months followed by days, say. Ticks within a day come at any pace."""
    if days.size < 2 * _PACE_BARS:
        return None
    early, late = float(np.median(days[:_PACE_BARS])), float(np.median(days[-_PACE_BARS:]))
    return (early, late) if max(early, late) >= max(1, 3.5 * min(early, late)) else None


def _fills_weekends(dates: pd.DatetimeIndex, close: Floats) -> bool:
    weekend, moved = dates.day_of_week[1:] >= 5, np.diff(close) != 0
    if not 8 <= weekend.sum() < weekend.size / 2:
        return False
    return bool(moved[weekend].mean() < 0.02 and moved[~weekend].mean() > 0.5)


def _jumps(moves: Floats) -> list[int]:
    """Find the absolute log returns that are of a split's size, and far beyond the usual."""
    like_split = moves > np.log(_ANY_SPLIT)
    for factor, margin in _SPLITS.items():
        like_split |= np.abs(moves - np.log(factor)) < margin
    if not like_split.any() or like_split.all():
        return []
    usual = moves[~like_split].mean()
    return [int(i) for i in np.flatnonzero(like_split & (moves > 10 * usual))]
