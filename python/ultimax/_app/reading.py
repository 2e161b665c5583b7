"""The first step of a plan: the price file, the reader's questions, and what was read."""

import io
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from streamlit.runtime.uploaded_file_manager import UploadedFile

from ultimax import market
from ultimax._app import keeping
from ultimax._app.results import Result, attempt, chart, forget
from ultimax._app.words import ANSWERS, FIELDS, day, plainly

_QUESTIONS = {
    "column": "Which column holds the prices?",
    "date_column": "Which column holds the dates?",
    "ticker": "Which ticker?",
    "sheet": "Which sheet?",
    "dayfirst": "How are the dates written?",
    "decimal": "Which mark comes before the decimals?",
    "duplicates": "Where a date has two prices, which one counts?",
    "returns": "The file holds returns. Of which kind?",
}


@dataclass(frozen=True)
class Source:
    """Prices, and a key that identifies them and how they were read."""

    prices: pd.DataFrame
    key: str
    is_example: bool = False


def choose(key: str) -> Source | None:
    """Ask for a file or the example, and return its prices once they can be read."""
    source = upload("A file of prices: CSV, Excel, JSON or Parquet", key)
    if st.session_state.get(key) is None and st.toggle("Use the example: simulated prices"):
        source = _source(attempt("example", None, market.example_prices), "example")
    if source:
        with st.expander("See the prices that were read"):
            chart("prices", source.key, partial(_plot, source.prices))
    return source


def upload(label: str, key: str) -> Source | None:
    """Ask for a file, and return its prices once they can be read. A saved plan is resumed."""
    if (file := st.file_uploader(label, key=key, on_change=forget)) is None:
        return None
    if keeping.is_plan(file):
        keeping.resume(file)
        return None
    options: dict[str, Any] = {}
    result = _read(file, options)
    return _source(result, f"{file.file_id} {options}")


def _source(result: Result[pd.DataFrame], key: str) -> Source | None:
    if not isinstance(result.error, market.ChoiceError):
        result.report()
    if (prices := result.value) is None:
        return None
    first, last = map(day, prices.index[[0, -1]])
    st.text(
        f"Read {len(prices):,} prices ({prices.attrs['column']}),\nfrom {first} to {last}."
        + (f" Rows dropped: {dropped:,}." if (dropped := prices.attrs["dropped"]) else "")
    )
    return Source(prices, key, key == "example")


def _ask_settings(file_id: str) -> dict[str, Any]:
    """Draw a field for each option that one of the reader's messages may name."""
    given: dict[str, Any] = {}
    with st.expander("Settings for reading this file"):
        for name, label in FIELDS.items():
            key = f"{name} {file_id}"
            if name in ANSWERS:
                words = partial(_in_words, name)
                given[name] = st.selectbox(label, [*ANSWERS[name]], None, words, key=key)
            elif name == "skip_bad_rows":
                given[name] = st.checkbox(label, key=key) or None
            else:
                hint = "Asia/Tokyo" if name == "timezone" else None
                given[name] = st.text_input(label, placeholder=hint, key=key) or None
    return {name: value for name, value in given.items() if value is not None}


def _read(upload: UploadedFile, options: dict[str, Any]) -> Result[pd.DataFrame]:
    """Read a file, and put the reader's questions to the user. Their answers go into `options`."""

    def read() -> pd.DataFrame:
        file = io.BytesIO(upload.getvalue())
        file.name = upload.name
        return market.read_prices(file, **options)

    options |= _ask_settings(upload.file_id)
    step = 0
    while True:
        key = f"{upload.file_id} {step} {options}"
        result = attempt(f"reading {upload.file_id} {step}", key, read)
        if not isinstance(question := result.error, market.ChoiceError):
            return result
        answer = st.selectbox(
            _QUESTIONS.get(question.argument, "Which one?"),
            question.choices,
            index=None,
            format_func=partial(_in_words, question.argument),
            key=key,
        )
        if answer is None:
            with st.expander("Why this is asked"):
                st.text(plainly(str(question)))
            return result
        options[question.argument], step = answer, step + 1


def _in_words(argument: str, choice: object) -> str:
    return ANSWERS.get(argument, {}).get(choice, str(choice))


def _plot(prices: pd.DataFrame) -> Figure:
    figure = Figure((4.6, 1.5), layout="constrained")
    ax = figure.subplots()
    ax.plot(prices.index, prices["close"], color="0.2", linewidth=0.8)
    ax.spines[["top", "right"]].set_visible(False)
    if isinstance(prices.index, pd.DatetimeIndex):
        dates = ConciseDateFormatter(ax.xaxis.get_major_locator())  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_formatter(dates)
    return figure
