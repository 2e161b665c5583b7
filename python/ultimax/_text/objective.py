"""The objective of a solution, in words."""

from ultimax._text.protocols import Posed
from ultimax._text.sides import Side


def power_of(solution: Posed) -> float:
    """Return the objective's power. A solver that takes none has the paper's."""
    return getattr(solution, "power", 1.0)


def objective_sentence(side: Side, power: float) -> str:
    """Return a sentence and a space, or nothing for the paper's objective."""
    if power == 1:
        return ""
    ratio = ["peak", side.price] if side.verb == "sell" else [side.price, "low"]
    above, below = ratio if power > 0 else ratio[::-1]
    payoff = f"{above} / {below}" if abs(power) == 1 else f"({above} / {below})^{abs(power):g}"
    aim = "minimises" if power > 0 else "maximises"
    return f"With power = {power:g}, the rule {aim} the expected {payoff}. "
