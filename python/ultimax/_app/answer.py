"""What a plan says today: one line of what to do, its stops, and what has been sold."""

import math

import pandas as pd
import streamlit as st

from ultimax import market
from ultimax._app import sentences
from ultimax._app.results import note
from ultimax._app.words import day, number, prices


def show(plan: market.Plan, warnings: tuple[str, ...] = ()) -> None:
    """Draw the answer. `warnings` are those of starting the plan."""
    advice = plan.advice
    if advice is None or plan.status == "waiting":
        order, _, rest = plan.message.partition(". ")
        _show_order(order.removesuffix(".") + ".", is_due=False)
        st.markdown(rest)
        _show_notes(plan)
    else:
        said = sentences.of(advice)
        _show_order(said.order, is_due=bool(advice.parts_today))
        if said.urgent:
            note("Caution", "red", *advice.cautions[: said.urgent])
        _show_notes(plan)
        st.markdown(said.standing)
        if advice.holding:
            st.markdown(said.steps)
            st.container(key="stops").table(_stops(advice), hide_index=True)
        st.markdown(said.dates)
        # Most warnings repeat one of the advice's cautions.
        more = [x for x in warnings if not any(caution in x for caution in advice.cautions)]
        if cautions := [*advice.cautions[said.urgent :], *more]:
            note("Caution", "orange", *cautions)
    if len(plan.sales):
        _show_sales(plan)


def _show_order(order: str, is_due: bool) -> None:
    st.container(key="order-due" if is_due else "order").header(order, anchor=False)


def _show_notes(plan: market.Plan) -> None:
    if plan.notes:
        note("Before you act", "orange", *plan.notes)


def _stops(advice: market.Advice) -> pd.DataFrame:
    rows = advice.plan.iloc[min(advice.parts_today, 1) :]
    way, move = ("below", "Fall from peak") if advice.side == "sell" else ("above", "Rise from low")
    without = ["any price" if "any price" in when else "none yet" for when in rows["when"]]
    table = {
        "Part": [str(advice.parts - k) for k in reversed(range(len(rows)))],
        "Shares": [number(x) for x in rows["shares"].dropna()],
        f"Close {way}": [x or word for x, word in zip(prices(rows["price"]), without, strict=True)],
        move: ["" if math.isnan(x) else f"{x:z.{1 + (abs(x) < 0.01)}%}" for x in rows["fall"]],
        "Worth about": [_money(x) for x in rows["amount"]],
    }
    return pd.DataFrame({name: cells for name, cells in table.items() if any(cells)})


def _money(amount: float) -> str:
    return "" if math.isnan(amount) else f"{amount:,.{0 if amount >= 1000 else 2}f}"


def _show_sales(plan: market.Plan) -> None:
    sales, is_selling = plan.sales, plan.terms["side"] == "sell"
    st.subheader("Sold so far" if is_selling else "Bought so far", anchor=False)
    table = {
        "Date": [day(date) for date in sales["date"]],
        "Shares" if plan.terms["shares"] else "Parts": [number(x) for x in sales["shares"]],
        "Price": prices(sales["price"]),
    }
    st.container(key="sales").table(pd.DataFrame(table), hide_index=True)
    # A finished plan's own message says this.
    if plan.advice and (result := plan.result):
        change = result["adjusted_price"] / result["peak"] - 1
        st.markdown(
            f"On average that is {abs(change):.1%} {'above' if change > 0 else 'below'} the "
            f"{'peak' if is_selling else 'low'} so far. Left: {number(plan.shares_left)}."
        )
