"""What a backtest found, in everyday words: the mean, the tail, and the cost in return."""

import math

import numpy as np
import pandas as pd

from ultimax._support.arguments import Floats
from ultimax._text.layout import counted
from ultimax._text.sides import Side
from ultimax.market._backtest.rules import column_name, rule_names
from ultimax.market._backtest.statistics import FEWEST_DIFFERENCES, confidence_interval
from ultimax.market._labels import label

# The tail is the worst period in this many. One file seldom has enough for a rarer one.
_TAIL = 10


def verdict(trades: pd.DataFrame, side: Side) -> list[str]:
    """Return the paragraphs of `Backtest.verdict`."""
    names = rule_names(trades, side)
    # The backtests that version 0.1 stored have no even sales.
    rivals = {rule: names[rule] for rule in ("hold", "evenly") if rule in names}
    gaps, returns = (
        {rule: trades[column_name(rule, measure)].to_numpy(float) for rule in ("rule", *rivals)}
        for measure in ("shortfall", "return")
    )
    worst = math.ceil(len(trades) / _TAIL)
    tails = {rule: np.sort(gap)[-worst:] for rule, gap in gaps.items()}
    form = percent_form(max(gap.mean() for gap in gaps.values()))

    def compared(values: dict[str, Floats]) -> str:
        others = (f"{values[rule].mean():z{form}} for {name}" for rule, name in rivals.items())
        return f"{values['rule'].mean():z{form}}, against {' and '.join(others)}"

    costs = (_cost(name, returns["rule"] - returns[rule], form) for rule, name in rivals.items())
    return [
        f"In {counted(len(trades), 'past period')}, from {label(trades['start_date'].iloc[0])} to "
        f"{label(trades['deadline'].iloc[-1])}, the rule's average gap to the {side.extreme} was "
        f"{compared(gaps)}. In the worst {'period' if worst == 1 else f'{worst:,} periods'} of "
        f"each, it was {compared(tails)}.",
        f"Its average return in a period was {compared(returns)}. So it {', and '.join(costs)}.",
        " ".join(_evidence(name, gaps["rule"], gaps[rule]) for rule, name in rivals.items())
        + " This describes the past of these prices, and promises no profit.",
    ]


def percent_form(largest: float) -> str:
    """Return a format with enough decimals for the small moves of short bars."""
    return f".{2 if largest >= 5e-3 or largest == 0 else 3 if largest >= 5e-4 else 4}%"


def _cost(name: str, gains: Floats, form: str) -> str:
    points = f"{abs(gains.mean()):{form}}".removesuffix("%")
    if not float(points):
        return f"returned the same as {name}"
    if gains.mean() < 0:
        return f"cost {points} percentage points against {name}"
    return f"returned {points} percentage points more than {name}"


def _evidence(name: str, ours: Floats, theirs: Floats) -> str:
    """Say which differences are beyond chance. Squares weigh the tail, and need no cut-off."""
    intervals = {
        "average gap was": confidence_interval(ours - theirs),
        "large gaps were": confidence_interval(np.log1p(ours) ** 2 - np.log1p(theirs) ** 2),
    }
    if np.isnan(list(intervals.values())).any():
        return (
            f"It differed from {name} in {counted(int(np.sum(ours != theirs)), 'period')}, too few "
            f"to tell them apart: that takes {FEWEST_DIFFERENCES}."
        )
    clear = [
        f"its {subject} {'smaller' if high < 0 else 'larger'}"
        for subject, (low, high) in intervals.items()
        if high < 0 or low > 0
    ]
    if not clear:
        return f"Against {name}, the differences in the gaps could be chance."
    return f"Against {name}, {' and '.join(clear)}, by more than chance would explain."
