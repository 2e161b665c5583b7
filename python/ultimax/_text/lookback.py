"""A lookback option, told in words."""

import math
from typing import Any

from ultimax._text.layout import tabulate, wrap
from ultimax._text.protocols import StoppingSet
from ultimax._text.sides import SIDES, Side


def side_of(kind: str, fixed_strike: float | None) -> Side:
    """Return the seller's side if the option follows the peak, and the buyer's if the low."""
    return SIDES["sell" if (kind == "put") == (fixed_strike is None) else "buy"]


def payoff_of(kind: str, strike: float | None, fixed_strike: float | None) -> str:
    """Return what the option pays, such as "the peak less 0.9 times the spot"."""
    if strike == 0:
        return "the peak"
    if fixed_strike is None:
        spot = "the spot" if strike == 1 else f"{strike:.12g} times the spot"
        return f"the peak less {spot}" if kind == "put" else f"{spot} less the low"
    price = f"{fixed_strike:.12g}"
    gain = f"the peak less {price}" if kind == "call" else f"{price} less the low"
    return f"{gain}, if that is positive"


def name_of(kind: str, strike: float | None, american: bool) -> str:
    """Return what the option is called, such as "European lookback put"."""
    if strike is None:
        return f"European fixed-strike lookback {kind}"
    if american and strike == 0:
        return "Russian option"
    return f"{'American' if american else 'European'} lookback {kind}"


def summarise(answer: dict[str, Any], greeks: dict[str, list[float]]) -> str:
    """Return the text of `Lookback.summary`, from its `to_dict` and a new option's Greeks."""
    kind, strike, horizon = answer["kind"], answer["strike"], answer["horizon"]
    side = side_of(kind, answer["fixed_strike"])
    scale = "largest of the strike, the spot" if strike is None else "larger of the spot"
    parts = [
        wrap(
            f"{name_of(kind, strike, answer['american'])}, expiring in {horizon:.6g} "
            f"year{'' if horizon == 1 else 's'}. It pays {answer['payoff']}. "
            f"Prices are good to about {answer['error_estimate']:.0e} of the {scale} "
            f"and the {side.extreme} so far."
        )
    ]
    if answer["american"]:
        rules = enumerate(answer["stop_intervals"])
        parts.append("\n".join(wrap(f"Regime {j}: {_rule(side, s)}.", rest="  ") for j, s in rules))
    columns = zip(answer["rate"], answer["price"], *greeks.values(), strict=True)
    rows = [
        [str(regime), f"{rate:.4g}", f"{price:.6f}", *(f"{x:.4f}" for x in derivatives)]
        for regime, (rate, price, *derivatives) in enumerate(columns)
    ]
    caption = f"A new option, with the spot and the {side.extreme} at {answer['spot']:.12g}:"
    return "\n\n".join([*parts, tabulate(caption, [["regime", "rate", "price", *greeks], *rows])])


def _rule(side: Side, stopping_set: StoppingSet) -> str:
    if not stopping_set:
        return "do not exercise now, at any price"
    ranges = (
        f"{side.percent(low):.2f}% "
        + ("or more" if math.isinf(high) else f"to {side.percent(high):.2f}%")
        for low, high in stopping_set
    )
    return f"exercise now after a {side.move} from the {side.extreme} of {', or '.join(ranges)}"
