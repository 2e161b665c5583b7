"""Closes that would make a false peak or a false fall: spikes and splits."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ultimax._support.arguments import Floats
from ultimax._support.categories import PriceWarning
from ultimax.market._audit.caution import Caution
from ultimax.market._labels import label
from ultimax.market._reading.checks import split_warning

# A spike's two moves are each this many times the mean of those around it, and at least this large.
# bench/cautions.py shows how often real prices do that.
_TIMES_USUAL, _LEAST_MOVE = 8, 0.01
_AROUND = 20
# It lasts this many bars at most, and leaves at most this share of itself behind.
_LONGEST, _LEFT_BEHIND = 2, 0.35


def cautions(prices: pd.DataFrame, first: int) -> Iterator[Caution]:
    """Yield a caution of spikes from row `first` on, and the reader's of a split in any row."""
    closes = prices["close"].to_numpy()
    logs, split = np.log(closes), split_warning(prices)
    if spikes := [(at, end) for at, end in _spikes(logs) if end > first]:
        at, end = max(spikes, key=lambda spike: abs(logs[spike[0]] - logs[spike[0] - 1]))
        more = f" (the largest of {len(spikes):,} such spikes)" * (len(spikes) > 1)
        when = label(prices.index[at])
        yield Caution(
            f"the close of {when} spikes from {closes[at - 1]:.6g} to {closes[at]:.6g} and goes "
            f"straight back to {closes[end]:.6g}{more}: check it, and correct or remove it if it "
            "is wrong, since the advice takes it as real",
            # The reader has warned of a spike that is as large as a split.
            None if f"at {when}," in split else PriceWarning,
        )
        mended = closes.copy()
        for at, end in spikes:
            mended[at:end] = closes[at - 1]
        split = split and split_warning(prices.assign(close=mended))
    if split:
        yield Caution(split, None)


def _spikes(logs: Floats) -> Iterator[tuple[int, int]]:
    """Yield the first row of each spike, and the row that undoes it."""
    moves = np.diff(logs)
    # Unchanged prices say nothing of the size of a move.
    totals, counts = (np.append(0, x.cumsum()) for x in (np.abs(moves), moves != 0))
    is_used = np.zeros(moves.size, bool)
    for bars in range(1, _LONGEST + 1):
        out, back = moves[:-bars], moves[bars:]
        size = np.minimum(np.abs(out), np.abs(back))
        undone = np.abs(logs[bars + 1 :] - logs[: -bars - 1]) < _LEFT_BEHIND * size
        at = np.flatnonzero(undone & (out * back < 0) & (size > _LEAST_MOVE))
        low, high = np.maximum(at - _AROUND, 0), np.minimum(at + bars + 1 + _AROUND, moves.size)
        total, count = (x[high] - x[at + bars + 1] + x[at] - x[low] for x in (totals, counts))
        stands_out = (size[at] * count >= _TIMES_USUAL * total) & (high - low > bars + 5)
        # Where nothing else moves, it may be a single tick of a coarse price.
        stands_out &= (count > 0) | (size[at] > _TIMES_USUAL * _LEAST_MOVE)
        for row in at[stands_out].tolist():
            # The true closes between two spikes are not a third.
            if not is_used[row : row + bars + 1].any():
                is_used[row : row + bars + 1] = True
                yield row + 1, row + 1 + bars
