"""The table of trades: every rule's sale in every period, in the file's dates and prices."""

from typing import Any

import numpy as np
import pandas as pd

from ultimax.market._backtest.rules import RULES, fill, into_periods
from ultimax.market._backtest.walk import Plan, Stretch


def column_name(rule: str, measure: str) -> str:
    """Return the heading of a rule's measure. Those of our own rule have no prefix."""
    return measure if rule == "rule" else f"{rule}_{measure}"


def tabulate_trades(
    prices: "pd.Series[float]", plan: Plan, stretches: list[Stretch]
) -> pd.DataFrame:
    """Return a row for each period."""
    dates = prices.index
    closes = into_periods(np.asarray(prices, np.float64)[plan.train :], plan.bars)
    periods = np.arange(len(closes))
    starts = plan.train + plan.bars * periods
    peaks = closes.max(axis=1)
    lengths = [len(stretch.periods) for stretch in stretches]
    signals = {
        "rule": np.concatenate([stretch.signal for stretch in stretches]),
        "at_once": np.zeros_like(periods),
        "hold": np.full_like(periods, plan.bars),
        "trailing": np.concatenate([stretch.trailing_signal for stretch in stretches]),
    }

    columns: dict[str, Any] = {
        "start_date": dates[starts],
        "deadline": dates[starts + plan.bars],
        "start_price": closes[:, 0],
        "peak_date": dates[starts + closes.argmax(axis=1)],
        "peak_price": peaks,
        "signal_date": dates[starts + signals["rule"]],
    }
    for rule in RULES:
        held = fill(signals[rule], plan.delay, plan.bars)
        proceeds = closes[periods, held] * (1 - plan.cost)
        sale = {
            "sale_date": dates[starts + held],
            "sale_price": closes[periods, held],
            "shortfall": peaks / proceeds - 1,
            "return": proceeds / closes[:, 0] - 1,
            "bars_held": held,
        }
        columns |= {column_name(rule, measure): values for measure, values in sale.items()}
    columns["trailing_stop"] = np.repeat([stretch.trailing_stop for stretch in stretches], lengths)
    columns["window_end"] = dates[starts[[s.periods.start for s in stretches]].repeat(lengths)]
    columns["note"] = pd.Index([_note(stretch) for stretch in stretches]).repeat(lengths)
    return pd.DataFrame(columns).rename_axis("period")


def _note(stretch: Stretch) -> str:
    if not stretch.failure:
        return ""
    remedy = "held to the deadline" if stretch.model is None else "kept the last model"
    return f"no fit, so {remedy}: {stretch.failure}"
