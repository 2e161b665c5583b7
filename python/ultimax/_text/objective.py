"""The objective of a solution, in words."""

from ultimax._text.protocols import Objective, Posed
from ultimax._text.sides import SIDES, Side


def power_of(solution: Posed) -> float:
    """Return the objective's power. A solver that takes none has the paper's."""
    return getattr(solution, "power", 1.0)


def loss_of(solution: Posed) -> Objective | None:
    """Return the objective's loss, or None if it is a power."""
    return getattr(solution, "loss", None)


def within_of(solution: Posed) -> str | None:
    """Return words such as "within 10% of the peak", if the loss is that of a miss."""
    loss = loss_of(solution)
    if loss is None or loss.within is None:
        return None
    return f"within {100 * loss.within:.6g}% of the {SIDES[solution.side].extreme}"


def loss_sentence(side: Side, loss: Objective) -> str:
    """Return a sentence and a space."""
    above, below = _ratio(side)
    if loss.within is None:
        return f"The rule minimises the expected loss, a function of {above} / {below}. "
    ratio = 1 + loss.within
    move = f", which is a fall of {side.percent(ratio):.3g}%" * (side.verb == "sell")
    return f"That means a ratio {above} / {below} of at most {ratio:.9g}{move}. "


def _ratio(side: Side) -> list[str]:
    return ["peak", side.price] if side.verb == "sell" else [side.price, "low"]


def objective_sentence(side: Side, power: float) -> str:
    """Return a sentence and a space, or nothing for the paper's objective."""
    if power == 1:
        return ""
    above, below = _ratio(side) if power > 0 else _ratio(side)[::-1]
    payoff = f"{above} / {below}" if abs(power) == 1 else f"({above} / {below})^{abs(power):g}"
    aim = "minimises" if power > 0 else "maximises"
    return f"With power = {power:g}, the rule {aim} the expected {payoff}. "
