"""What moves a plan on from day to day: a typed close, a sale, or a newer file."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from ultimax import market
from ultimax._app import keeping, reading
from ultimax._app.keeping import Kept
from ultimax._app.results import attempt, note
from ultimax._app.terms import AMOUNTS, DATES
from ultimax._app.words import day


def show(kept: Kept) -> None:
    """Draw the three ways to add to a plan."""
    trade = "sale" if kept.plan.terms["side"] == "sell" else "purchase"
    # A new plan changes with its terms, and the fields' first values change with it.
    key = f"{keeping.revision()} {kept.plan.prices.index[-1]} {kept.plan.next_close}"
    close, sale, file = st.tabs(["Type a close", f"Record a {trade}", "Newer file"])
    with close:
        _ask_close(kept, f"close {key}")
    with sale:
        _ask_sale(kept, f"sale {key}", trade)
    with file:
        if source := reading.upload("A newer file of the same prices", f"newer {key}"):
            history = max(source.prices, kept.history, key=len)
            add = partial(kept.plan.add_prices, source.prices)
            _enter(replace(kept, history=history), source.key, add)


def _ask_close(kept: Kept, key: str) -> None:
    with st.form(key, border=False):
        left, right = st.columns(2)
        date = _moment(left, "Date of the close", kept.plan)
        price = right.number_input("Closing price", value=None, **AMOUNTS)
        is_sent = st.form_submit_button("Add the close")
    _send(kept, key, is_sent, kept.plan.add_close, date, price)


def _ask_sale(kept: Kept, key: str, trade: str) -> None:
    advice = kept.plan.advice
    due = float(advice.shares_today) if advice and advice.shares_today else None
    with st.form(key, border=False):
        date = _moment(st, f"Date of the {trade}", kept.plan)
        left, right = st.columns(2)
        unit = "shares" if kept.plan.terms["shares"] else "parts"
        shares = left.number_input(f"Number of {unit}", value=due, **AMOUNTS)
        price = right.number_input("Price of each", value=None, **AMOUNTS)
        is_sent = st.form_submit_button(f"Record the {trade}")
    _send(kept, key, is_sent, kept.plan.add_sale, date, shares, price)
    if len(kept.plan.sales) and st.button(f"Remove the last {trade}", type="tertiary"):
        _enter(kept, f"removing {key}", lambda confirm: kept.plan.undo_sale())


def _moment(place: Any, label: str, plan: market.Plan) -> str | None:
    index = plan.prices.index
    first = index[-1] if plan.next_close is None else plan.next_close
    if not isinstance(index, pd.DatetimeIndex):
        chosen = place.number_input(f"{label} (row)", 0, value=int(first), step=1)
    elif index.normalize().has_duplicates:
        chosen = place.text_input(f"{label}, with its time", day(first)) or None
    else:
        chosen = place.date_input(label, first.date(), **DATES)
    return None if chosen is None else str(chosen)


def _send(
    kept: Kept, key: str, is_sent: bool, add: Callable[..., market.Plan], *values: object
) -> None:
    """A form is sent for one run only, but a question about it stands until it is answered."""
    if is_sent:
        st.session_state["sent"] = key, kept.plan
    if st.session_state.get("sent") != (key, kept.plan):
        return
    if None in values:
        note("Problem", "red", "Fill in each field first.")
    else:
        _enter(kept, f"{key} {values}", partial(add, *values))


def _enter(kept: Kept, key: str, add: Callable[..., market.Plan]) -> None:
    """Keep the plan that `add` returns. If the entry is doubtful, ask first."""
    result = attempt("entry", (key, kept.plan), partial(add, confirm=False))
    if isinstance(result.error, market.ChoiceError):
        note("Is this right?", "orange", str(result.error))
        if not st.button("Yes, it is right", key=f"confirm {key}"):
            return
        result = attempt("confirmed entry", (key, kept.plan), partial(add, confirm=True))
    if result.value is None:
        result.report()
        return
    if keeping.current() is None:
        # The first entry settles the terms, and undoing it must not lose them.
        keeping.keep(kept)
    keeping.keep(replace(kept, plan=result.value))
    st.rerun()
