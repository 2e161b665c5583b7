"""Advice in words."""

import math
import textwrap

from ultimax._text.layout import counted
from ultimax.market._advise.findings import Findings
from ultimax.market._reading.prices import describe
from ultimax.market._time.labels import label


def summarise(advice: Findings) -> str:
    """Return the text of `Advice.summary`."""
    model, start = advice.model, advice._prices.index[advice._first]
    facts = {
        "Close": _price(advice.price),
        f"Peak since {label(start)}": f"{_price(advice.peak)}, on {label(advice.peak_date)}",
        "Fall from the peak": f"{advice.fall:.2%}",
        "Deadline": f"{label(advice.deadline)}, {counted(advice.bars_left, 'bar')} left",
        "Expected shortfall if sold": f"{advice.shortfall_if_sold:.2%}",
    }
    if advice.bars_left:
        facts["Expected shortfall if held"] = f"{advice.shortfall_if_held:.2%}"
    width = max(map(len, facts))
    regimes = [
        f"  {j:>6}  {advice.probabilities[j]:>11.1%}  {model.drift[j]:>+7.1%}  "
        f"{model.volatility[j]:>10.1%}"
        for j in range(model.regimes)
    ]
    notes = [
        _next_close(advice),
        _firmness(advice),
        "A shortfall is how far the period's highest close exceeds the sale price. The figures "
        "hold only as far as the model does.",
    ]
    return "\n\n".join(
        [
            f"{advice.action.upper()} at the close of {label(advice.date)}.",
            "\n".join(f"  {name:<{width}}  {fact}" for name, fact in facts.items()),
            "\n".join(["  regime  probability    drift  volatility", *regimes]),
            *(textwrap.fill(note, 88) for note in notes if note),
            f"{advice._prices.attrs.get('name') or 'Prices'}: {describe(advice._prices)}",
        ]
    )


def _price(price: float) -> str:
    return f"{price:,.{max(2, 4 - math.floor(math.log10(price)))}f}"


def _next_close(advice: Findings) -> str:
    if advice.bars_left == 0:
        return "This is the last close up to the deadline."
    opening = "If you still hold, sell" if advice.action == "sell" else "Sell"
    if not advice.triggers:
        return "No plausible next close would trigger a sale."
    if advice.triggers == [(0, math.inf)]:
        return f"{opening} at the next close, whatever it is."

    def at(price: float) -> str:
        return f"{_price(price)} ({price / advice.price - 1:+.2%})"

    ranges = [
        f"below {at(high)}"
        if low == 0
        else f"above {at(low)}"
        if high == math.inf
        else f"between {at(low)} and {at(high)}"
        for low, high in advice.triggers
    ]
    text = f"{opening} at the next close if it is {', or '.join(ranges)}. "
    text += f"The model gives that a chance of {advice.trigger_probability:.1%}."
    if advice.action == "hold" and advice.triggers[-1][0] > advice.price:
        text += " A rise can trigger a sale, because it too is evidence about the regime."
    return text


def _firmness(advice: Findings) -> str:
    if advice.fit is None or advice.bars_left == 0:
        return ""
    if not advice.doubts:
        return "The advice is the same with any one drift moved by its standard error."
    other = "hold" if advice.action == "sell" else "sell"
    return (
        "This advice is not firm. It hinges on drift / volatility^2, which is poorly known, and "
        f"would change to {other} within one standard error: {'; or '.join(advice.doubts)}."
    )
