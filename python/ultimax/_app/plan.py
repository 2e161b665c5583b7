"""The view "Plan a sale": the terms of a sale, its plan, and how the rule did in the past."""

import datetime
import shlex
from collections.abc import Callable
from typing import Any

import exchange_calendars
import pandas as pd
import streamlit as st

from ultimax import market
from ultimax._app import reading
from ultimax._app.reading import Source
from ultimax._app.results import attempt, chart, note

# Left alone, Streamlit's calendars reach only ten years.
_DATES: dict[str, Any] = {
    "min_value": datetime.date.min,
    "max_value": datetime.date.max,
    "format": "YYYY-MM-DD",
}


def show() -> None:
    """Draw the view."""
    inputs, outputs = st.columns([1, 2.6], gap="large")
    with inputs:
        st.subheader("1. Your prices", anchor=False)
        if source := reading.choose():
            st.subheader("2. Your sale", anchor=False)
        terms = _ask_terms(source) if source else None
    with outputs:
        if source and terms:
            _show_plan(source, terms)
        elif source:
            st.info("Give each blackout its first and last day, and the plan appears here.")
        else:
            st.info(
                "You must sell by a deadline, and would like to come close to the highest price "
                "until then. This page makes a plan: how many shares to sell, and at what prices."
                "\n\nStart with a file of dates and closing prices, as a broker or a finance site "
                "gives it, or use the example. A few years of daily prices work best."
            )


def _ask_terms(source: Source) -> dict[str, Any] | None:
    """Return the arguments of `advise`, or None while a blackout lacks a date."""
    last = source.prices.index[-1]
    dated = isinstance(last, pd.Timestamp)

    def moment(place: Any, label: str, value: Any, **more: str) -> str | None:
        if dated:
            chosen = _kept(place.date_input, label, value and value.date(), **_DATES, **more)
        else:
            chosen = _kept(place.number_input, f"{label} (row)", value, min_value=0, step=1, **more)
        return None if chosen is None else str(chosen)

    # To begin with a quarter, unless that is so many bars that the first plan would be slow.
    reach = last - source.prices.index[-250:][0]
    deadline = min(last + pd.DateOffset(months=3), last + reach) if dated else int(last) + 63
    left, right = st.columns(2)
    terms: dict[str, Any] = {
        "deadline": moment(left, "Sell all by", deadline),
        "shares": _kept(
            right.number_input,
            "Shares",
            1000,
            min_value=1,
            step=100,
            help="All of them, with any that you have sold under this plan.",
        ),
    }
    left, right = st.columns(2)
    terms["since"] = moment(
        left,
        "Peak counts since",
        last if dated else int(last),
        help="The day on which the plan starts. When you come back with newer prices, give the "
        "same day again, so that the plan continues.",
    )
    if dated:
        terms["calendar"] = _kept(
            right.selectbox,
            "Exchange",
            None,
            options=exchange_calendars.get_calendar_names(),
            index=None,
            placeholder="Guess",
            help="Such as NYSE or LSE, for its holidays. Otherwise the file's dates suggest them.",
        )
    left, right = st.columns(2)
    terms["parts"] = _kept(
        left.number_input,
        "Equal parts",
        4,
        min_value=1,
        max_value=20,
        help="The shares are sold in equal parts, each at its own price.",
    )
    terms["sold"] = (
        _kept(right.number_input, "Parts sold so far", 0, min_value=0, max_value=19) or None
    )
    count = _kept(
        st.number_input,
        "Blackouts",
        0,
        min_value=0,
        max_value=12,
        help="How many stretches of days on which you may not sell.",
    )
    blackouts = []
    for k in range(1, count + 1):
        left, right = st.columns(2)
        first = moment(left, f"Blackout {k}, from", None)
        blackouts.append((first, moment(right, f"Blackout {k}, to", None)))
    if any(None in blackout for blackout in blackouts):
        return None
    terms |= {"blackouts": blackouts or None, "train": "before"}
    return {name: value for name, value in terms.items() if value is not None}


def _kept(widget: Callable[..., Any], label: str, first: Any, **more: Any) -> Any:
    """Draw a field that starts at `first`, and then keeps its value whatever file is loaded.

    Streamlit resets a field whose default changes, and forgets one that is left out for a moment.
    """
    kept = st.session_state.setdefault("terms", {})
    if label not in st.session_state:
        st.session_state[label] = kept.get(label, first)
    kept[label] = widget(label, key=label, **more)
    return kept[label]


def _show_plan(source: Source, terms: dict[str, Any]) -> None:
    plan, past = st.columns([2.3, 1], gap="medium")
    inputs = source.key, terms
    with plan:
        st.subheader("3. Your plan", anchor=False)
        result = attempt("advice", inputs, lambda: market.advise(source.prices, **terms))
        if (advice := result.value) is None:
            result.report()
            return
        st.container(key="plan").code(advice.summary(), language=None, wrap_lines=True)
        # Most warnings repeat a caution that the plan has already given.
        if more := [x for x in result.cautions if not any(said in x for said in advice.cautions)]:
            note("Caution", "orange", *more)
        table = advice.plan.to_csv(index=False)
        st.download_button("Download the plan (CSV)", table, "plan.csv", on_click="ignore")
        chart("plan", inputs, advice.plot)
        st.caption("Each blue line is a part's selling price, if the peak stays where it is.")
    details = st.expander("The details, and the model behind the plan (`--details`)")
    details.code(advice.summary(details=True), language=None)
    st.markdown("This command gives the same plan:")
    st.container(key="command").code(_command(source, terms), language=None, wrap_lines=True)
    if advice.bars:
        with past:
            st.subheader("In this file's past", anchor=False)
            _show_past(source, advice.bars, advice.parts)


def _show_past(source: Source, bars: int, parts: int) -> None:
    result = attempt(
        "past",
        (source.key, bars, parts),
        lambda: market.backtest(source.prices, bars, parts=parts, progress=False).verdict(),
    )
    if isinstance(result.error, ValueError):
        st.text("This file's history is too short to tell how the rule would have done.")
        st.expander("Why").text(str(result.error))
        return
    if result.value is not None:
        st.text(result.value)
        st.caption("The periods are as long as yours, with no blackouts or fees.")
    result.report()


def _command(source: Source, terms: dict[str, Any]) -> str:
    """Spell the call of `advise` for a shell."""
    words = ["ultimax", "advise", "--example"]
    if source.file is not None:
        words[-1] = "./" * source.file.startswith("-") + source.file
    for name, value in (source.options | terms).items():
        flag = name.replace("_", "-")
        if name == "blackouts":
            words += [word for dates in value for word in ("--blackout", ":".join(dates))]
        elif isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        elif str(value).startswith("-"):
            words.append(f"--{flag}={value}")
        else:
            words += [f"--{flag}", str(value)]
    return shlex.join(words)
