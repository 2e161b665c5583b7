"""Warns of prices that were read as written, but look wrong."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from ultimax.market._labels import label
from ultimax.market._reading.options import option
from ultimax.market._spacing import usual_bar

# Usual splits. In usual moves: the least fall near one, the least rise, and the least other jump.
_RATIOS, _TIMES_USUAL = np.log([1.5, 2, 3, 4, 5, 10]), (22, 32, 40)
_PACE_BARS = 15  # Three weeks, so that holidays do not move the median.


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
    """Return the warning of a possible split, or nothing. bench/cautions.py measures it."""
    moves = np.diff(np.log(close := prices["close"].to_numpy()))
    if not (rows := np.flatnonzero(large := np.abs(moves) > np.log(1.5) - 0.02)).size:
        return ""
    # A crash comes among other large moves, so the ten nearest may raise the usual one.
    calm, move = np.where(large, 0, np.abs(moves)), np.abs(moves[rows])
    # So may fat tails: one normal move in a hundred is 3.2 times their mean.
    least = max(calm.mean(), np.quantile(calm, 0.99, method="lower") / 4)
    usual = np.maximum((calm.mean() + np.convolve(calm, [0.1] * 11)[rows + 5]) / 2, least)
    slack = np.where(move < 0.5, 0.02, np.minimum(3 * usual, 0.06))
    is_round = np.abs(move[:, None] - _RATIOS).min(1) < slack
    days = max(1, usual_bar(ix).days) if isinstance(ix := prices.index, pd.DatetimeIndex) else 1
    times = np.take(_TIMES_USUAL, np.where(is_round, moves[rows] > 0, 2)) / days**0.5
    odd = (move > usual * np.maximum(times, 5)) & (is_round | (move > np.log(1.8) - 1e-9))
    if "open" in prices and days == 1:
        # A split comes between two bars, where even a wild market seldom halves.
        gap = np.abs(np.log(prices["open"].to_numpy()[rows + 1] / close[rows]))
        odd = (odd & ~(gap < move / 2)) | (is_round & (np.minimum(gap, move) > np.log(1.8)))
    if not (jumps := rows[odd | (move > np.log(9))] + 1).size:
        return ""
    at, more = jumps[0], f", the first of {jumps.size:,} such jumps" * (jumps.size > 1)
    return (
        f"the price jumps from {close[at - 1]:.6g} to {close[at]:.6g} at "
        f"{place(at) if place else label(ix[at])}{more}, which looks like an unadjusted split or a "
        f"wrong price: use adjusted closes, with {option('column', 'NAME')} if the file has them"
    )
