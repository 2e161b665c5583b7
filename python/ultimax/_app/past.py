"""How the rule did in the past of these prices, beside holding and selling evenly."""

import math

import pandas as pd
import streamlit as st

from ultimax import market
from ultimax._app.results import attempt
from ultimax._app.words import day, plainly

# Each way to sell, and how its columns begin in a backtest's trades.
_WAYS = {"This rule": "", "Holding to the end": "hold_", "Selling evenly": "evenly_"}


def show(prices: pd.DataFrame, bars: int, parts: int) -> None:
    """Draw a table of three rows, for periods of this many bars."""
    st.subheader("In the past of these prices", anchor=False)
    result = attempt(
        "past",
        (prices["close"].to_numpy().tobytes(), bars, parts),
        lambda: market.backtest(prices, bars, parts=parts, progress=False),
    )
    if isinstance(result.error, ValueError):
        st.text("This history is too short to tell how the rule would have done.")
        st.expander("Why").text(plainly(str(result.error)))
        return
    if (backtest := result.value) is None:
        result.report()
        return
    trades = backtest.trades
    st.container(key="past").table(_table(trades))
    st.caption(
        f"{len(trades):,} period{'s' * (len(trades) > 1)} as long as yours, from "
        f"{day(trades['start_date'].iloc[0])} to {day(trades['deadline'].iloc[-1])}, with no "
        "blackouts or fees. The gap is how far the peak was above the sale price. "
        + backtest.verdict().split("\n\n")[-1]
    )
    result.report()


def _table(trades: pd.DataFrame) -> pd.DataFrame:
    worst = math.ceil(len(trades) / 10)
    # Short bars have small moves.
    form = "z.1%" if trades["shortfall"].mean() >= 0.01 else "z.3%"
    rows = {
        name: [
            format(trades[f"{way}shortfall"].mean(), form),
            format(trades[f"{way}shortfall"].nlargest(worst).mean(), form),
            format(trades[f"{way}return"].mean(), form),
        ]
        for name, way in _WAYS.items()
    }
    columns = ["Average gap", "Gap in the worst tenth", "Average return"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)
