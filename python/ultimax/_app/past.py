"""How the rule did in the past of these prices, beside holding and selling evenly."""

import math

import pandas as pd
import streamlit as st

from ultimax import market
from ultimax._app.keeping import Kept
from ultimax._app.results import attempt
from ultimax._app.words import day, plainly

# Each way to sell, and how its columns begin in a backtest's trades.
_WAYS = {
    "sell": {"This rule": "", "Holding": "hold_", "Selling evenly": "evenly_"},
    "buy": {"This rule": "", "Waiting": "hold_", "Buying evenly": "evenly_"},
}


def show(kept: Kept, advice: market.Advice) -> None:
    """Draw a table of three rows, for periods as long as the plan's."""
    prices, given = kept.history, kept.plan.terms
    terms = {name: given[name] for name in ("side", "drift", "regimes", "model", "bars_per_year")}
    terms = {name: value for name, value in terms.items() if value is not None}
    terms |= {"bars": advice.bars, "parts": advice.parts}
    st.subheader("In the past of these prices", anchor=False)
    result = attempt(
        "past",
        (prices["close"].to_numpy().tobytes(), terms),
        lambda: market.backtest(prices, progress=False, **terms),
    )
    if isinstance(result.error, ValueError):
        st.text(
            "These closes are too few to tell how the rule would have done. A saved plan holds "
            "only recent ones: load a longer history under “Newer file”."
        )
        st.expander("Why").text(plainly(str(result.error)))
        return
    if (backtest := result.value) is None:
        result.report()
        return
    trades = backtest.trades
    st.container(key="past").table(_table(trades, advice.side))
    st.caption(
        f"{len(trades):,} period{'s' * (len(trades) > 1)} as long as yours, from "
        f"{day(trades['start_date'].iloc[0])} to {day(trades['deadline'].iloc[-1])}, with no "
        "blackouts or fees. The gap is how far a period's best close was from the price got. "
        + backtest.verdict().split("\n\n")[-1]
    )
    result.report()


def _table(trades: pd.DataFrame, side: str) -> pd.DataFrame:
    worst = math.ceil(len(trades) / 10)
    # Short bars have small moves.
    form = "z.1%" if trades["shortfall"].mean() >= 0.01 else "z.3%"
    rows = {
        name: [
            format(trades[f"{way}shortfall"].mean(), form),
            format(trades[f"{way}shortfall"].nlargest(worst).mean(), form),
            format(trades[f"{way}return"].mean(), form),
        ]
        for name, way in _WAYS[side].items()
    }
    columns = ["Average gap", "Gap in the worst tenth", "Average return"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)
