"""The words, and the moves in percent, of a seller and of a buyer."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, slots=True)
class Side:
    """The vocabulary of a seller or a buyer."""

    verb: str
    gerund: str
    done: str
    trade: str
    idle: str
    move: str
    extreme: str
    price: str
    ratio: str

    def percent(self, a: Any) -> Any:
        """The price's move from its extreme, at a ratio `a`."""
        return 100 * (1 - 1 / a if self.verb == "sell" else a - 1)

    @property
    def sign(self) -> int:
        """The power of the price that is sold: a buyer sells its reciprocal."""
        return 1 if self.verb == "sell" else -1

    def extremes(self, closes: Any) -> Any:
        """The peak, or the low, so far along the last axis."""
        return (np.maximum if self.verb == "sell" else np.minimum).accumulate(closes, axis=-1)

    def ratio_of(self, extreme: Any, price: Any) -> Any:
        """`a`, at this price."""
        return extreme / price if self.verb == "sell" else price / extreme

    def ratio_at(self, percent: Any) -> Any:
        """The inverse of `percent`."""
        return 100 / (100 - percent) if self.verb == "sell" else 1 + percent / 100


SIDES = {
    "sell": Side(
        "sell", "selling", "sold", "sale", "hold", "fall", "peak", "sale price", "peak / price"
    ),
    "buy": Side(
        "buy", "buying", "bought", "purchase", "wait", "rise", "low", "price paid", "price / low"
    ),
}
