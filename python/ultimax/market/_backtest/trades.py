"""The table of trades: every rule's sale in every period, in the file's dates and prices."""

from typing import Any

import numpy as np
import pandas as pd

from ultimax._text.sides import SIDES
from ultimax.market._backtest.rules import RULES, column_name, fill, into_periods
from ultimax.market._backtest.walk import Plan, Stretch


def tabulate_trades(
    prices: "pd.Series[float]", plan: Plan, stretches: list[Stretch]
) -> pd.DataFrame:
    """Return a row for each period."""
    dates = prices.index
    closes = into_periods(np.asarray(prices, np.float64)[plan.train :], plan.bars)
    periods = np.arange(len(closes))
    starts = plan.train + plan.bars * periods
    side = SIDES[plan.side]
    tops = (side.sign * closes).argmax(axis=1)
    peaks = closes[periods, tops]
    lengths = [len(stretch.periods) for stretch in stretches]
    # Each has a column for each equal part.
    signals = {
        "rule": np.concatenate([stretch.signal for stretch in stretches]),
        "at_once": np.array([[0]]),
        "hold": np.array([[plan.bars]]),
        "trailing": np.concatenate([stretch.trailing_signal for stretch in stretches])[:, None],
        "evenly": np.arange(plan.bars + 1)[np.newaxis],
    }

    columns: dict[str, Any] = {
        "start_date": dates[starts],
        "deadline": dates[starts + plan.bars],
        "start_price": closes[:, 0],
        "peak_date": dates[starts + tops],
        "peak_price": peaks,
        "signal_date": dates[starts + signals["rule"][:, -1]],
    }
    for rule in RULES:
        # Even sales are planned ahead, so no delay holds them up.
        held = fill(signals[rule], 0 if rule == "evenly" else plan.delay, plan.bars)
        held = np.broadcast_to(held, (len(closes), held.shape[1]))
        price = np.take_along_axis(closes, held, axis=1).mean(axis=1)
        proceeds = price * (1 - side.sign * plan.cost)
        sale = {
            "sale_date": dates[starts + held[:, -1]],
            "sale_price": price,
            "shortfall": side.ratio_of(peaks, proceeds) - 1,
            "return": side.ratio_of(proceeds, closes[:, 0]) - 1,
            "bars_held": held.mean(axis=1) if held.shape[1] > 1 else held[:, 0].copy(),
        }
        columns |= {column_name(rule, measure): values for measure, values in sale.items()}
    columns["promised"] = np.concatenate([stretch.promise for stretch in stretches])
    columns["trailing_stop"] = np.repeat([stretch.trailing_stop for stretch in stretches], lengths)
    columns["window_end"] = dates[starts[[s.periods.start for s in stretches]].repeat(lengths)]
    columns["note"] = pd.Index([_note(stretch) for stretch in stretches]).repeat(lengths)
    # Columns that were added later go last, for programs that count them.
    order = sorted(columns, key=lambda name: name.startswith(("evenly", "promised")))
    return pd.DataFrame(columns, columns=order).rename_axis("period")


def _note(stretch: Stretch) -> str:
    if not stretch.failure:
        return ""
    remedy = "held to the deadline" if stretch.model is None else "kept the last model"
    return f"no fit, so {remedy}: {stretch.failure}"
