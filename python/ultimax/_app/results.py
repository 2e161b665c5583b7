"""Calls the library for the page, and shows what it says.

Most of Streamlit's elements read Markdown, which can load an image from another host. So words that
may come from a file go only to `st.text` and the options of `st.selectbox`.
"""

import io
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

import matplotlib.pyplot as plt
import streamlit as st
from matplotlib.figure import Figure

from ultimax import UltimaxWarning
from ultimax._app.words import plainly

T = TypeVar("T")

# Each browser tab has a thread, but the warning filters and pyplot belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Result(Generic[T]):
    """What a call returned or raised, and its warnings."""

    value: T | None
    error: Exception | None
    cautions: tuple[str, ...]

    def report(self) -> None:
        """Show the error and the warnings, if there are any."""
        if self.error is not None:
            note("Problem", "red", str(self.error) or type(self.error).__name__)
        if self.cautions:
            note("Caution", "orange", *self.cautions)


def attempt(name: str, inputs: object, call: Callable[[], T]) -> Result[T]:
    """Make a call, unless the last one of this name had the same inputs.

    The result is kept with the browser tab's own state, since Streamlit's caches outlive the tab.
    """
    kept = st.session_state.setdefault("results", {})
    if name not in kept or kept[name][0] != inputs:
        with st.spinner("Working…"), _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", UltimaxWarning)
            try:
                value, failure = call(), None
            except Exception as error:
                value, failure = None, error
        cautions = tuple(dict.fromkeys(str(warning.message) for warning in caught))
        kept[name] = inputs, Result(value, failure, cautions)
    result: Result[T] = kept[name][1]
    return result


def forget() -> None:
    """Drop every result, and with them all that was read from a file."""
    st.session_state["results"] = {}


def note(title: str, colour: Literal["red", "orange"], *messages: str) -> None:
    """Show messages in a box, as plain text and in the page's words."""
    with st.container(border=True, gap="xsmall"):
        st.badge(title, color=colour)
        for message in messages:
            st.text(plainly(message))


def chart(name: str, inputs: object, draw: Callable[[], Figure]) -> None:
    """Show a figure, which is drawn again only when its inputs change."""

    def render() -> bytes:
        figure, picture = draw(), io.BytesIO()
        try:
            # Streamlit would scale a wider picture down.
            figure.savefig(picture, format="png", dpi=min(200, 1440 / figure.get_figwidth()))
        finally:
            plt.close(figure)
        return picture.getvalue()

    result = attempt(name, inputs, render)
    if result.value is not None:
        st.image(result.value, width="stretch")
    result.report()
