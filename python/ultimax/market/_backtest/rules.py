"""How a rule's signals become sales, and the trailing stop that ours is compared with.

Everything here works on `closes`: one row for each period, from its start to its deadline.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ultimax._support.arguments import Floats
from ultimax._text.sides import Side

Bars: TypeAlias = NDArray[np.intp]

# Each rule's name in words, by its key in tables. Ours is first.
RULES = {
    "rule": "our rule",
    "at_once": "selling at once",
    "hold": "holding",
    "trailing": "the trailing stop",
    "evenly": "selling evenly",
}

# Round falls from 0.01% to 75%, to suit bars from minutes to months.
_STOPS = (np.array([10, 15, 20, 25, 30, 40, 50, 60, 75]) / [[1e5], [1e4], [1e3], [1e2]]).ravel()
_MOST_TUNING_PERIODS = 256


def rule_names(trades: Any, side: Side) -> dict[str, str]:
    """Return the rules that a table of trades has, in a seller's or a buyer's words."""
    names = {rule: name for rule, name in RULES.items() if column_name(rule, "return") in trades}
    if side.verb == "buy":
        return {
            r: name.replace("selling", "buying").replace("holding", "waiting")
            for r, name in names.items()
        }
    return names


def column_name(rule: str, measure: str) -> str:
    """Return the heading of a rule's measure. Those of our own rule have no prefix."""
    return measure if rule == "rule" else f"{rule}_{measure}"


def into_periods(values: Floats, bars: int) -> Floats:
    """Return a view with a row for each whole period, whose deadline is the next one's start."""
    return np.moveaxis(sliding_window_view(values, bars + 1, axis=0)[::bars], -1, 1)


def peak_ratios(closes: Floats, side: Side) -> Floats:
    """Return a: the period's highest close so far over the close, or a buyer's like."""
    return np.asarray(side.ratio_of(side.extremes(closes), closes))


def first_signal(signals: NDArray[np.bool_]) -> Bars:
    """Return the first bar, on the last axis, that signals a sale, or else the deadline."""
    first: Bars = np.where(signals.any(axis=-1), signals.argmax(axis=-1), signals.shape[-1] - 1)
    return first


def fill(signal: Bars, delay: int, bars: int) -> Bars:
    """Return the bar of each sale. The deadline is known ahead, so no delay goes past it."""
    return np.minimum(signal + delay, bars)


def trailing_signal(ratios: Floats, stop: float, side: Side) -> Bars:
    """Return the first bar whose close is at least the fraction `stop` below the peak so far."""
    return first_signal(ratios >= _trigger(stop, side))


def _trigger(stop: Any, side: Side) -> Any:
    # A fall from 100 to 90 is 10%, however it rounds.
    return side.ratio_at(100 * stop) * (1 - 1e-12)


def tune_trailing_stop(past: Floats, bars: int, delay: int, side: Side) -> float:
    """Return the stop with the least mean shortfall over overlapping periods of past closes."""
    windows = sliding_window_view(past, bars + 1)
    closes = windows[:: -(-len(windows) // _MOST_TUNING_PERIODS)]
    # Each bar before the deadline delays the stops that the deepest fall so far has not reached.
    deepest = np.maximum.accumulate(peak_ratios(closes[:, :-1], side), axis=1)
    reached = np.searchsorted(_trigger(_STOPS, side), deepest, side="right")
    cells = reached * len(closes) + np.arange(len(closes))[:, np.newaxis]
    counts = np.bincount(cells.ravel(), minlength=(len(_STOPS) + 1) * len(closes))
    signals = counts.reshape(-1, len(closes))[:-1].cumsum(axis=0)
    sales = closes[np.arange(len(closes)), fill(signals, delay, bars)]
    losses = side.ratio_of(side.extremes(closes)[:, -1], sales).mean(axis=1)
    return float(_STOPS[np.argmin(losses)])
