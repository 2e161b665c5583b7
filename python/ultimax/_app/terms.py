"""The fields for the terms of a new plan."""

import datetime
from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

from ultimax._app import exchanges
from ultimax._app.reading import Source

# Left alone, Streamlit's calendars reach only ten years.
DATES: dict[str, Any] = {
    "min_value": datetime.date.min,
    "max_value": datetime.date.max,
    "format": "YYYY-MM-DD",
}
# Any number of decimals, and no needless ones.
AMOUNTS: dict[str, Any] = {"min_value": 0.0, "step": 1.0, "format": "%.12g"}


def ask(source: Source) -> dict[str, Any] | None:
    """Return the arguments of `Plan.start`, or None while one that is needed is blank."""
    last = source.prices.index[-1]
    dated = isinstance(last, pd.Timestamp)
    kept = st.session_state.setdefault("terms", {})

    def field(widget: Callable[..., Any], label: str, first: Any, **more: Any) -> Any:
        """Draw a field that starts at `first`, and then keeps its value whatever file is loaded.

        Streamlit resets a field whose default changes, and forgets one that is left out of a run.
        """
        # The example's dates would be wrong for any file.
        key = f"{label} of the example" if source.is_example else label
        if key not in st.session_state:
            st.session_state[key] = kept.get(key, first)
        kept[key] = widget(label, key=key, **more)
        return kept[key]

    def moment(place: Any, label: str, first: Any, **more: str) -> str | None:
        if dated:
            chosen = field(place.date_input, label, first and first.date(), **DATES, **more)
        else:
            row = None if first is None else int(first)
            chosen = field(place.number_input, f"{label} (row)", row, min_value=0, step=1, **more)
        return None if chosen is None else str(chosen)

    # To begin with a quarter, unless that is so many bars that the first plan would be slow.
    reach = last - source.prices.index[-250:][0]
    deadline = min(last + pd.DateOffset(months=3), last + reach) if dated else last + 63
    left, right = st.columns(2)
    terms: dict[str, Any] = {
        "since": moment(
            left,
            "Start on",
            last,
            help="The peak counts from this day. It may be a later one, as after a lock-up.",
        ),
        "deadline": moment(right, "Sell all by", deadline),
    }
    left, right = st.columns(2)
    shares = field(
        left.number_input,
        "Shares",
        1000.0,
        help="All of them, with any that you have sold since the start. Fractions are fine.",
        **AMOUNTS,
    )
    terms["shares"] = int(shares) if shares is not None and shares.is_integer() else shares
    terms["parts"] = field(
        right.number_input,
        "Equal parts",
        4,
        min_value=1,
        max_value=20,
        help="The shares are sold in equal parts, each at its own price.",
    )
    calendar = None
    if dated:
        names = exchanges.by_city()
        calendar = field(
            st.selectbox,
            "Exchange",
            None,
            options=list(names),
            format_func=names.get,
            index=None,
            placeholder="Type its city, or leave it to be guessed",
            help="For its holidays. Otherwise the file's dates suggest them.",
        )
    count = field(
        st.number_input,
        "Blackouts",
        0,
        min_value=0,
        max_value=12,
        help="How many stretches of days on which you may not sell.",
    )
    blackouts = []
    for k in range(1, (count or 0) + 1):
        left, right = st.columns(2)
        first = moment(left, f"Blackout {k}, from", None)
        blackouts.append((first, moment(right, f"Blackout {k}, to", None)))
    if None in terms.values() or any(None in blackout for blackout in blackouts):
        return None
    return terms | {"calendar": calendar, "blackouts": blackouts or None}
