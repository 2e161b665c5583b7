"""A lookback option, told in words."""

import math
from typing import Any

from ultimax._text.layout import tabulate, wrap
from ultimax._text.protocols import StoppingSet
from ultimax._text.sides import SIDES, Side

# A put follows the peak, as a seller does, and a call the low.
SIDE_OF_KIND = {"put": SIDES["sell"], "call": SIDES["buy"]}


def name_of(kind: str, strike: float, american: bool) -> str:
    """Return what the option is called, such as "European lookback put"."""
    if american and strike == 0:
        return "Russian option"
    return f"{'American' if american else 'European'} lookback {kind}"


def summarise(answer: dict[str, Any], greeks: dict[str, list[float]]) -> str:
    """Return the text of `Lookback.summary`, from its `to_dict` and a new option's Greeks."""
    kind, strike, horizon = answer["kind"], answer["strike"], answer["horizon"]
    side = SIDE_OF_KIND[kind]
    spot = "the spot" if strike == 1 else f"{strike:g} times the spot"
    payoff = f"the peak less {spot}" if kind == "put" else f"{spot} less the low"
    parts = [
        wrap(
            f"{name_of(kind, strike, answer['american'])}, expiring in {horizon:.6g} "
            f"year{'' if horizon == 1 else 's'}. It pays {payoff if strike else 'the peak'}. "
            f"Prices are good to about {answer['error_estimate']:.0e} of the larger of the spot "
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
    caption = f"A new option, with the spot and the {side.extreme} at 1:"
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
