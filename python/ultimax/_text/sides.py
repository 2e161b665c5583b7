"""The words, and the moves in percent, of a seller and of a buyer."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class Side:
    """The vocabulary of a seller or a buyer."""

    verb: str
    gerund: str
    idle: str
    move: str
    extreme: str
    price: str
    ratio: str

    def percent(self, a: Any) -> Any:
        """The price's move from its extreme, at a ratio `a`."""
        return 100 * (1 - 1 / a if self.verb == "sell" else a - 1)

    def ratio_at(self, percent: Any) -> Any:
        """The inverse of `percent`."""
        return 100 / (100 - percent) if self.verb == "sell" else 1 + percent / 100


SIDES = {
    "sell": Side("sell", "selling", "hold", "fall", "peak", "sale price", "peak / price"),
    "buy": Side("buy", "buying", "wait", "rise", "low", "price paid", "price / low"),
}
