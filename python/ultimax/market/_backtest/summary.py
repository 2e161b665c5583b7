"""A backtest in words and tables."""

import math
from typing import Any

import pandas as pd

from ultimax._text.layout import counted, wrap
from ultimax._text.sides import SIDES, Side
from ultimax.market._backtest.rules import rule_names
from ultimax.market._backtest.statistics import CONFIDENCE, FEWEST_DIFFERENCES, tails
from ultimax.market._backtest.verdict import percent_form, verdict
from ultimax.market._backtest.walk import Plan
from ultimax.market._labels import label

_TITLES = {"shortfall": "Shortfall from the {}", "return": "Return", "bars_held": "Bars held"}


def summarise(reading: str, plan: Plan, trades: pd.DataFrame, comparison: pd.DataFrame) -> str:
    """Return the text of `Backtest.summary`."""
    side, names = SIDES[plan.side], rule_names(trades, SIDES[plan.side])
    setting = [
        _periods(plan, trades),
        _fits(plan, trades),
        plan.strategy.assumption(),
        _fills(plan),
    ]
    verdicts = [
        _verdict(names[rule], comparison.loc[("shortfall", rule)], len(trades), side)
        for rule in list(names)[1:]
    ]
    caveat = "Shortfall, or the gap to the peak, is the highest close over the proceeds, less 1."
    if plan.side == "buy":
        caveat = (
            "Shortfall, or the gap to the low, is the price paid over the lowest close, less 1. "
            "Return is the first close over the price paid, less 1."
        )
    caveat += " The intervals pair the rules period by period."
    return "\n\n".join(
        [
            f"{reading}\n{wrap(' '.join([*setting, describe_failures(trades)]))}",
            _tables(comparison, names, side),
            _tail_table(trades, names, plan.parts),
            wrap(caveat),
            "\n".join(map(wrap, verdicts)),
            *map(wrap, verdict(trades, side)),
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
    cost = f"a cost of {100 * plan.cost:g}%" if plan.cost else "no cost"
    parts = f"in {plan.parts} equal parts, each " * (plan.parts > 1)
    return f"{SIDES[plan.side].trade.capitalize()}s are {parts}{when}, at {cost}."


def _tables(comparison: pd.DataFrame, names: dict[str, str], side: Side) -> str:
    tables = []
    for measure, title in _TITLES.items():
        title = title.format(side.extreme)
        largest = comparison.loc[measure]["mean"].abs().max()
        form = ".1f" if measure == "bars_held" else percent_form(largest)
        lines = [f"{title:<24}{'mean':>9}{'less ours':>12}   {CONFIDENCE:.0%} interval"]
        for rule, name in names.items():
            row: Any = comparison.loc[(measure, rule)]
            line = f"  {name:<22}{row['mean']:>9{form}}"
            if rule != "rule":
                line += f"{row['difference']:>+12{form}}   {_interval(row, form)}"
            lines.append(line)
        tables.append("\n".join(lines))
    return "\n\n".join(tables)


def _tail_table(trades: pd.DataFrame, names: dict[str, str], parts: int) -> str:
    table = tails(trades, names)
    form = percent_form(table["mean"].abs().max())
    lines = [f"{'Bad outcomes':<24}{'root mean square':>17}{'95th':>9}{'99th percentile':>17}"]
    lines += [
        f"  {names[rule]:<22}{rms:>17{form}}{high:>9{form}}{highest:>17{form}}"
        for rule, _, rms, high, highest, _ in table.itertuples()
    ]
    note = "The root mean square is of the log shortfall."
    if len(trades) < 100:
        note += " With under 100 periods, the 99th percentile is about the worst one."
    if "promised" in trades:
        measure, power = ("root mean square", 2) if parts > 1 else ("mean shortfall", 1)
        promised = (trades["promised"] ** power).mean() ** (1 / power)
        note += f" The models promised a {measure} of {promised:{form}}, with no delay or cost."
    return "\n".join([*lines, wrap(note)])


def _interval(row: Any, form: str) -> str:
    if math.isnan(row["low"]):
        return "too few periods differ"
    remark = ", not distinguishable from zero" if row["low"] <= 0 <= row["high"] else ""
    return f"{row['low']:+{form}} to {row['high']:+{form}}{remark}"


def _verdict(name: str, row: Any, periods: int, side: Side) -> str:
    if math.isnan(row["low"]):
        return (
            f"Our rule and {name} differ in {row['differing']:.0f} of "
            f"{counted(periods, 'period')}: it takes {FEWEST_DIFFERENCES} to compare them."
        )
    if row["low"] > 0:
        return f"Our rule {side.done} closer to the {side.extreme} than {name} did."
    if row["high"] < 0:
        return f"Our rule {side.done} further from the {side.extreme} than {name} did."
    return f"Our rule's shortfall is not distinguishable from that of {name}."
