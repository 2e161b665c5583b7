"""A backtest in words and tables."""

import math
from typing import Any

import pandas as pd

from ultimax._text.layout import counted, wrap
from ultimax.market._backtest.rules import RULES
from ultimax.market._backtest.statistics import CONFIDENCE, FEWEST_DIFFERENCES
from ultimax.market._backtest.walk import Plan
from ultimax.market._time.labels import label

_TITLES = {"shortfall": "Shortfall from the peak", "return": "Return", "bars_held": "Bars held"}


def summarise(reading: str, plan: Plan, trades: pd.DataFrame, comparison: pd.DataFrame) -> str:
    """Return the text of `Backtest.summary`."""
    setting = [_periods(plan, trades), _fits(plan, trades), _fills(plan), describe_failures(trades)]
    verdicts = [
        _verdict(RULES[rule], comparison.loc[("shortfall", rule)], len(trades))
        for rule in list(RULES)[1:]
    ]
    caveat = (
        "Shortfall is the period's highest close over the proceeds, less 1. The intervals pair "
        "the rules period by period. They describe this file's past, and promise no profit."
    )
    return "\n\n".join(
        [
            f"{reading}\n{wrap(' '.join(setting))}",
            _tables(comparison),
            "\n".join(map(wrap, verdicts)),
            wrap(caveat),
        ]
    )


def describe_failures(trades: pd.DataFrame) -> str:
    """Return a sentence on the periods whose window could not be fitted, if there are any."""
    failed = trades[trades["note"] != ""]
    if failed.empty:
        return ""
    return (
        f"The window before {len(failed):,} of {counted(len(trades), 'period')} could not be "
        f"fitted: see the trades' notes. The first is from {label(failed['start_date'].iloc[0])} "
        f"({failed['note'].iloc[0]})."
    )


def _periods(plan: Plan, trades: pd.DataFrame) -> str:
    return (
        f"{counted(len(trades), 'period')} of {counted(plan.bars, 'bar')}, from "
        f"{label(trades['start_date'].iloc[0])} to {label(trades['deadline'].iloc[-1])}, at "
        f"{plan.bars_per_year:,.6g} bars a year."
    )


def _fits(plan: Plan, trades: pd.DataFrame) -> str:
    windows = sum(1 for _ in plan.stretches(len(trades)))
    when = "before each period" if windows == len(trades) else f"{counted(windows, 'time')} in all"
    past = f"on the last {counted(plan.train, 'bar')}, {when}"
    if plan.model is None:
        return (
            f"A model of {counted(plan.regimes, 'regime')} and a trailing stop were fitted {past}."
        )
    return (
        "The model was given: if it was fitted on these prices, it has seen their future. "
        f"The trailing stop was fitted {past}."
    )


def _fills(plan: Plan) -> str:
    when = "at the signal's close"
    if plan.delay:
        when = f"{counted(plan.delay, 'bar')} after the signal, and by the deadline"
    return f"Sales are {when}, at {f'a cost of {100 * plan.cost:g}%' if plan.cost else 'no cost'}."


def _tables(comparison: pd.DataFrame) -> str:
    tables = []
    for measure, title in _TITLES.items():
        form = ".1f" if measure == "bars_held" else _percent_form(comparison.loc[measure, "mean"])
        lines = [f"{title:<24}{'mean':>9}{'less ours':>12}   {CONFIDENCE:.0%} interval"]
        for rule, name in RULES.items():
            row: Any = comparison.loc[(measure, rule)]
            line = f"  {name:<22}{row['mean']:>9{form}}"
            if rule != "rule":
                line += f"{row['difference']:>+12{form}}   {_interval(row, form)}"
            lines.append(line)
        tables.append("\n".join(lines))
    return "\n\n".join(tables)


def _percent_form(means: Any) -> str:
    """Return a format with enough decimals for the small moves of short bars."""
    largest = means.abs().max()
    return f".{2 if largest >= 5e-3 or largest == 0 else 3 if largest >= 5e-4 else 4}%"


def _interval(row: Any, form: str) -> str:
    if math.isnan(row["low"]):
        return "too few periods differ"
    remark = ", not distinguishable from zero" if row["low"] <= 0 <= row["high"] else ""
    return f"{row['low']:+{form}} to {row['high']:+{form}}{remark}"


def _verdict(name: str, row: Any, periods: int) -> str:
    if math.isnan(row["low"]):
        return (
            f"Our rule and {name} differ in {row['differing']:.0f} of "
            f"{counted(periods, 'period')}: it takes {FEWEST_DIFFERENCES} to compare them."
        )
    if row["low"] > 0:
        return f"Our rule sold closer to the peak than {name} did."
    if row["high"] < 0:
        return f"Our rule sold further from the peak than {name} did."
    return f"Our rule's shortfall is not distinguishable from that of {name}."
