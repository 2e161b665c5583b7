"""The sales that a piece of advice comes to. Its table, words and picture all read these."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ultimax._text.sides import SIDES
from ultimax.market._advise.findings import Findings
from ultimax.market._rule.rule import Rule

NOW, AT_STOP, AT_ANY_PRICE, AT_THE_END = "now", "stop", "any", "end"
# A chance that would be printed as 0.0%.
NEGLIGIBLE = 5e-4


class Sale(NamedTuple):
    """`part` is the first of `parts` that go together, from 1. `price` is NaN if there is none."""

    kind: str
    part: int
    parts: int
    date: Any
    shares: float | None
    price: float

    @property
    def amount(self) -> float:
        return math.nan if self.shares is None else self.shares * self.price


def sales(advice: Findings) -> list[Sale]:
    """Return the sale that is due, if any, and then one for each part that is left."""

    def sale(kind: str, first: int, parts: int, date: Any, price: float = math.nan) -> Sale:
        shares = advice._shares_in(first, first + parts)
        return Sale(kind, first + 1, parts, date, shares, rounded(advice, price))

    found, date = [], next_open_close(advice)
    if advice.parts_today:
        due = date if is_open_next(advice) else advice.date
        found.append(sale(NOW, advice.sold, advice.parts_today, due, advice.price))
    for k, stop in enumerate(next_stops(advice), advice.sold + advice.parts_today):
        if 0 < stop < math.inf:
            found.append(sale(AT_STOP, k, 1, date, stop))
        elif stop == no_stop(advice):
            found.append(sale(AT_THE_END, k, 1, advice.last_chance))
        else:
            found.append(sale(AT_ANY_PRICE, k, 1, date))
    return found


def table(advice: Findings) -> pd.DataFrame:
    """Return `Advice.plan`."""
    rows = sales(advice)
    is_fractional = any(isinstance(x, float) for x in (advice.shares, advice._shares_ahead))
    when = {
        NOW: "at the next chance" if is_open_next(advice) else "now",
        AT_STOP: f"if the close is {beyond(advice)} the price",
        AT_ANY_PRICE: "at any price",
        AT_THE_END: "by the last day",
    }
    return pd.DataFrame(
        {
            "when": [when[row.kind] for row in rows],
            "date": [row.date for row in rows],
            "parts": [row.parts for row in rows],
            "shares": pd.array(
                [row.shares for row in rows], "Float64" if is_fractional else "Int64"
            ),
            "price": [row.price for row in rows],
            "amount": [round(row.amount, max(2, advice._decimals)) for row in rows],
            "last_day": advice.last_chance,
            "fall": [fall_to(advice, row.price) for row in rows],
        }
    )


def fall_to(advice: Findings, price: float) -> float:
    """Return the fall from the peak to a price, or a buyer's rise from the low, as a fraction."""
    # Adding 0 turns a buyer's -0.0 into 0.0.
    return SIDES[advice.side].sign * (1 - price / rounded(advice, advice.peak)) + 0.0


def next_stops(advice: Findings) -> list[float]:
    """Return the one stop of each part that is left, at the next close that is open."""
    if not advice.holding:
        return []
    if advice.schedule is None:
        # Version 0.1 stored only the triggers.
        return [max((high for low, high in advice.triggers if low <= advice.price), default=0)]
    planned = advice.schedule.drop(columns="bars_left").to_numpy()
    if not is_open_next(advice):
        return list(map(float, planned[0]))
    # A price that only a freak close would reach, and that then lapses, is no stop.
    is_remote = (planned[0] == no_stop(advice)) & (advice.trigger_probability < NEGLIGIBLE)
    return list(map(float, np.where(is_remote, no_stop(advice), advice.stops)))


def first_stop(advice: Findings) -> tuple[Any, float]:
    """Return the first close after the next open one at which a part has a stop, and that stop."""
    ahead = np.flatnonzero(advice._is_open[1:])[1:]
    if advice._rule is None or advice._closes is None or not ahead.size:
        return advice.last_chance, math.nan
    stops = Rule(advice._rule).stops(
        advice.bars_left - 1 - ahead, advice.peak, advice.probabilities
    )
    stops = stops[:, advice.sold + advice.parts_today]
    # The last open close always has one.
    first = int(np.argmax(stops != no_stop(advice)))
    return advice._closes[ahead[first]], float(stops[first])


def is_before_blackout(advice: Findings) -> bool:
    """Whether a blackout begins right after the next open close."""
    is_open = advice._is_open[1:]
    return not is_open[is_open.argmax() :][:2].all()


def is_open_next(advice: Findings) -> bool:
    """Whether one may trade at the close after today's."""
    return bool(advice._is_open[1:2].any())


def next_open_close(advice: Findings) -> Any:
    """Return the first close after today's at which one may trade, or None if it is unknown."""
    if advice._closes is None:
        return None
    return next(iter(advice._closes[advice._is_open[1:]]), None)


def no_stop(advice: Findings) -> float:
    """Return the stop that no close reaches."""
    return 0.0 if advice.side == "sell" else math.inf


def beyond(advice: Findings) -> str:
    """Return the side of a stop on which a close trades."""
    return "below" if SIDES[advice.side].sign > 0 else "above"


def rounded(advice: Findings, price: float) -> float:
    """Return a price as the file would give it, but never as 0."""
    return round(price, advice._decimals) or 10.0**-advice._decimals


def quoted(advice: Findings, price: float) -> str:
    """Return that price as text."""
    return f"{rounded(advice, price):,.{advice._decimals}f}"
