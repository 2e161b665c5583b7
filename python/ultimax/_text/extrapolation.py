"""An extrapolation's rule and values, told in words."""

import math
from typing import Any

from ultimax._text.layout import tabulate, wrap
from ultimax._text.objective import objective_sentence
from ultimax._text.protocols import StoppingSet
from ultimax._text.sides import SIDES, Side


def summarise(answer: dict[str, Any], runs: list[int]) -> str:
    """Return the text of `Extrapolation.summary`, from its `to_dict` and the steps of its runs."""
    side, horizon = SIDES[answer["side"]], answer["horizon"]
    *finer, coarsest = (f"{steps:,}" for steps in runs)
    heading = wrap(
        f"Whether to {side.verb} now, to come closest to the {side.extreme} of a period of "
        f"{horizon:.6g} year{'' if horizon == 1 else 's'}. "
        f"{objective_sentence(side, answer['power'])}Extrapolated from runs on "
        f"{', '.join(finer)} and {coarsest} steps. A {side.move} is measured from the "
        f"{side.extreme} so far."
    )
    rules = [
        wrap(f"Regime {regime}: {_rule(side, stopping_set)}.", rest="  ")
        for regime, stopping_set in enumerate(answer["stop_intervals"])
    ]
    columns = zip(answer["stop_value"], answer["value"], answer["error_estimate"], strict=True)
    rows = [
        [str(regime), f"{now:.6f}", f"{best:.6f}", f"{error:.1e}"]
        for regime, (now, best, error) in enumerate(columns)
    ]
    mean = "Expected" if answer["power"] == 1 else "Power mean of the"
    table = tabulate(
        f"{mean} ratio {side.ratio}, starting at the {side.extreme}:",
        [["regime", f"{side.verb} now", "best rule", "its relative error"], *rows],
    )
    return "\n\n".join([heading, "\n".join(rules), table])


def _rule(side: Side, stopping_set: StoppingSet) -> str:
    if not stopping_set:
        return f"{side.idle} at any price"
    if stopping_set[0] == (1, math.inf):
        return f"{side.verb} at once"
    ranges = (
        f"{side.percent(low):.2f}% or more"
        if math.isinf(high)
        else f"between {side.percent(low):.2f}% and {side.percent(high):.2f}%"
        for low, high in stopping_set
    )
    return f"{side.verb} if the {side.move} is {', or '.join(ranges)}"
