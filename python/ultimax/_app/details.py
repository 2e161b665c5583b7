"""The plan's one chart, and the reasons behind the advice, which stay folded away."""

import math
from functools import partial

import pandas as pd
import streamlit as st
from matplotlib.figure import Figure

from ultimax import market
from ultimax._app.results import chart
from ultimax._app.words import day, plainly, prices


def show_chart(advice: market.Advice) -> None:
    """Draw the price, the peak and the stops."""
    chart("plan", advice, partial(_panels, advice, of_prices=True))
    if advice.holding:
        st.caption("Each blue line is a part's stop, if the peak stays where it is.")


def show(advice: market.Advice) -> None:
    """Draw the later stops, the model, and the chart's other panels."""
    with st.expander("Details"):
        if advice.holding:
            st.markdown(
                f"The model expects a gap to the peak of {advice.shortfall_if_held:.1%} if you "
                f"keep all today and then follow the rule, and {advice.shortfall_if_sold:.1%} if "
                "you trade all now."
            )
        if advice.doubts:
            st.text(plainly(f"The advice would change with {', or '.join(advice.doubts)}"))
        if advice.schedule is not None:
            st.markdown("**Later stops**, if the peak and the regime stay as they are:")
            st.table(_later_stops(advice, advice.schedule.drop(columns="bars_left")))
        st.markdown("**The model**, with its drift and volatility for a year:")
        st.table(_regimes(advice))
        if advice.model.regimes > 1:
            chart("panels", advice, partial(_panels, advice, of_prices=False))
        table = advice.plan.to_csv(index=False)
        st.download_button("Download the stops (CSV)", table, "stops.csv", on_click="ignore")


def _later_stops(advice: market.Advice, stops: pd.DataFrame) -> pd.DataFrame:
    unreached = 0 if advice.side == "sell" else math.inf
    # As many decimals as a stop of the size of the price needs.
    decimals = max(2, 3 - math.floor(math.log10(advice.price)))
    first = advice.parts - stops.shape[1] + 1
    table = {
        f"Part {k}": [
            text or ("none" if stop == unreached else "any price")
            for stop, text in zip(column, prices(column.round(decimals)), strict=True)
        ]
        for k, (_, column) in enumerate(stops.items(), first)
    }
    return pd.DataFrame(table, [day(date) for date in stops.index])


def _regimes(advice: market.Advice) -> pd.DataFrame:
    model = advice.model
    columns = {"Chance now": advice.probabilities, "Drift": model.drift}
    columns["Volatility"] = model.volatility
    table = {name: [f"{x:z.1%}" for x in values] for name, values in columns.items()}
    return pd.DataFrame(table, [f"Regime {j}" for j in range(model.regimes)])


def _panels(advice: market.Advice, of_prices: bool) -> Figure:
    """Return the advice's figure with only its first panel, that of the prices, or without it."""
    figure = advice.plot()
    first, *others = figure.axes
    shown, hidden = ([first], others) if of_prices else (others, [first])
    grid = figure.add_gridspec(len(shown))
    for row, ax in enumerate(shown):
        ax.set_subplotspec(grid[row])
        ax.tick_params(labelbottom=True)
        ax.xaxis.get_offset_text().set_visible(True)
    for ax in hidden:
        ax.remove()
    figure.suptitle("")
    figure.set_size_inches(6.4, 3.1 if of_prices else 2.1 * len(shown))
    return figure
