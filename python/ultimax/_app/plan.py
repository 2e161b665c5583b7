"""The view "Plan a sale": a new plan or a saved one, what it says, and what moves it on."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ultimax import market
from ultimax._app import answer, details, entries, exchanges, keeping, past, reading, terms
from ultimax._app.keeping import Kept
from ultimax._app.results import Result, attempt
from ultimax._app.words import number

_WELCOME = (
    "You must sell by a deadline, and would like to come close to the highest price until then. "
    "This page makes a plan, and tells you each day what to do.\n\nStart with a file of dates and "
    "closing prices, or use the example. A few years of daily prices work best."
)


def show() -> None:
    """Draw the view. Its parts are in a phone's order, and a wide screen has the fields beside."""
    with st.container(key="view"):
        top, fields, below = (st.container(key=key) for key in ("answer", "fields", "evidence"))
    kept, started = keeping.current(), None
    with fields:
        if kept:
            _show_terms(kept.plan)
        else:
            started = _start(top)
            kept = started.value if started else None
        if kept:
            st.subheader("Day by day", anchor=False)
            entries.show(kept)
        _offer_other_plans()
    if not kept:
        return
    with top:
        answer.show(kept.plan, started.cautions if started else ())
        keeping.offer_file(kept)
    if (advice := kept.plan.advice) and kept.plan.status != "waiting":
        with below:
            details.show_chart(advice)
            # The backtest is slow, so the details are drawn before it, in their place below it.
            place = st.container()
            details.show(advice)
            if advice.bars:
                with place:
                    past.show(kept, advice)


def _start(top: DeltaGenerator) -> Result[Kept] | None:
    """Ask for prices and terms, and return their plan. What stands in its way goes at the top."""
    st.subheader("Your prices", anchor=False)
    if not (source := reading.choose(f"prices {keeping.revision()}")):
        top.info(_WELCOME)
        return None
    st.subheader("Your sale", anchor=False)
    if not (given := terms.ask(source)):
        top.info("Fill in the terms, with each blackout's first and last day, to see the plan.")
        return None

    def start() -> Kept:
        plan = market.Plan.start(source.prices, **given)
        return Kept(plan, source.prices, keeping.name_for(source.prices.attrs["name"]))

    result = attempt("start", (source.key, given), start)
    if result.value is None:
        with top:
            result.report()
    return result


def _show_terms(plan: market.Plan) -> None:
    given = plan.terms
    size = f"{number(given['shares'])} shares" if given["shares"] else "all"
    end = given["deadline"] or "the last close"
    lines = [
        str(plan.prices.attrs["name"]),
        f"{given['side'].capitalize()} {size} in {given['parts']} part{'s' * (given['parts'] > 1)}",
        f"From {given['since']} to {end}",
        *(f"Blackout from {first} to {last}" for first, last in given["blackouts"]),
    ]
    if calendar := given["calendar"]:
        lines.append(f"Exchange: {exchanges.by_city().get(calendar, calendar)}")
    st.subheader("Your plan", anchor=False)
    st.text("\n".join(lines))


def _offer_other_plans() -> None:
    is_kept = keeping.current() is not None
    with st.container(horizontal=True):
        if keeping.can_undo():
            st.button("Undo the last change", on_click=keeping.undo)
        if is_kept:
            st.button("Start another plan", on_click=keeping.start_afresh)
    if not is_kept:
        st.subheader("Or resume a plan", anchor=False)
        if upload := st.file_uploader("A saved plan", key=f"resume {keeping.revision()}"):
            keeping.resume(upload)
