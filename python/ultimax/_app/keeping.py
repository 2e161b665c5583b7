"""The plan that a browser tab keeps, with its earlier states, and its file."""

import re
from dataclasses import dataclass
from pathlib import PurePath

import pandas as pd
import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from ultimax import market
from ultimax._app.results import attempt

_PLAN_FILE = re.compile(rb'"format"\s*:\s*"ultimax.plan"')


@dataclass(frozen=True, eq=False)
class Kept:
    """A plan holds only recent closes, so `history` is the longest file seen, for the backtest."""

    plan: market.Plan
    history: pd.DataFrame
    file_name: str


def current() -> Kept | None:
    """Return the plan, or None while the terms of a new one are still open."""
    return _states()[-1]


def revision() -> int:
    """Return a number for the keys of fields that must start afresh when the plan changes."""
    return int(st.session_state.get("revision", 0))


def keep(kept: Kept | None) -> None:
    """Move on to this plan, or with None to the terms of a new one."""
    _states().append(kept)
    _changed()


def start_afresh() -> None:
    """Put the plan aside, where undoing finds it, and with it its terms and its file."""
    st.session_state["terms"] = {}
    keep(None)


def can_undo() -> bool:
    """Whether there is an earlier state, other than the empty page."""
    return len(_states()) > 2


def undo() -> None:
    """Go back to the state before the last change."""
    if can_undo():
        _states().pop()
        _changed()


def name_for(prices_name: str) -> str:
    """Return the name of the file for a plan of these prices."""
    return f"{PurePath(prices_name).stem}-plan.json"


def offer_file(kept: Kept) -> None:
    """Draw the button that saves a plan. The browser writes the file, and the server never does."""

    def saved() -> None:
        st.session_state["saved"] = kept.plan
        if current() is None:
            keep(kept)

    is_saved = st.session_state.get("saved") is kept.plan
    with st.container(horizontal=True, vertical_alignment="center"):
        st.download_button(
            "Save the plan",
            kept.plan.to_json(),
            kept.file_name,
            "application/json",
            on_click=saved,
            type="secondary" if is_saved else "primary",
        )
        st.caption(
            "Saved. Resume from that file next time."
            if is_saved
            else "Not saved yet: it is lost when you close or reload this page."
        )


def is_plan(upload: UploadedFile) -> bool:
    """Whether this is a plan's file, whole or not, whose closes might pass for a file of prices."""
    return bool(_PLAN_FILE.search(upload.getvalue()[:1000]))


def resume(upload: UploadedFile) -> None:
    """Go on with a saved plan, or say what is wrong with its file."""
    result = attempt("resuming", upload.file_id, lambda: market.Plan.from_json(upload.getvalue()))
    if (plan := result.value) is None:
        result.report()
        return
    st.session_state["saved"] = plan
    keep(Kept(plan, plan.prices, upload.name))
    st.rerun()


def _states() -> list[Kept | None]:
    states: list[Kept | None] = st.session_state.setdefault("states", [None])
    return states


def _changed() -> None:
    st.session_state["revision"] = revision() + 1
