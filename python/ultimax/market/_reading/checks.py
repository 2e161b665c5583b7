"""Warns of prices that were read as written, but look wrong."""

import numpy as np
import pandas as pd

from ultimax._arguments import Floats
from ultimax.market._reading.options import option
from ultimax.market._reading.table import Integers, Table

# The factor of a split, and how far the day's own move may take the log return from it.
_SPLITS = {1.5: 0.02, 2: 0.07, 2.5: 0.03}
# Any jump above this is near some split.
_ANY_SPLIT = 2.75


def look_over(prices: pd.DataFrame, table: Table, rows: Integers) -> None:
    """Add to the table's warnings. `rows` says where in the table each price was."""

    def place(position: int) -> str:
        dated = isinstance(prices.index, pd.DatetimeIndex)
        when = f" ({prices.index[position]:%Y-%m-%d})" if dated else ""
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


def _jumps(moves: Floats) -> list[int]:
    """Find the absolute log returns that are of a split's size, and far beyond the usual."""
    like_split = moves > np.log(_ANY_SPLIT)
    for factor, margin in _SPLITS.items():
        like_split |= np.abs(moves - np.log(factor)) < margin
    if not like_split.any() or like_split.all():
        return []
    usual = moves[~like_split].mean()
    return [int(i) for i in np.flatnonzero(like_split & (moves > 10 * usual))]
