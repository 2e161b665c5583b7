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
from ultimax._app.results import Result, attempt, chart, forget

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
_ANSWERS: dict[str, dict[Any, str]] = {
    "dayfirst": {True: "Day first: 01/02 is 1 February", False: "Month first: 01/02 is 2 January"},
    "decimal": {".": "A point: 1.5", ",": "A comma: 1,5"},
    "returns": {"simple": "1% is 0.01", "percent": "1% is 1", "log": "Log returns"},
}


@dataclass(frozen=True)
class Source:
    """Prices, and how they were read. `file` is None for the example, and `key` identifies them."""

    prices: pd.DataFrame
    file: str | None
    options: dict[str, Any]
    key: str


def choose() -> Source | None:
    """Ask for prices, and return them once they can be read."""
    upload = st.file_uploader("A file of prices: CSV, Excel, JSON or Parquet", on_change=forget)
    options: dict[str, Any] = {}
    if upload is not None:
        result, key = _read(upload, options), f"{upload.file_id} {options}"
    elif st.toggle("Use the example: simulated prices"):
        result, key = attempt("example", None, market.example_prices), "example"
    else:
        return None
    if not isinstance(result.error, market.ChoiceError):
        result.report()
    if (prices := result.value) is None:
        return None
    chart("prices", key, partial(_plot, prices))
    first, last = (str(label).removesuffix(" 00:00:00") for label in prices.index[[0, -1]])
    st.text(
        f"Read {len(prices):,} prices ({prices.attrs['column']}),\nfrom {first} to {last}."
        + (f" Rows dropped: {dropped:,}." if (dropped := prices.attrs["dropped"]) else "")
    )
    return Source(prices, upload.name if upload else None, options, key)


def _read(upload: UploadedFile, options: dict[str, Any]) -> Result[pd.DataFrame]:
    """Read a file, and put the reader's questions to the user. Their answers go into `options`."""

    def read() -> pd.DataFrame:
        file = io.BytesIO(upload.getvalue())
        file.name = upload.name
        return market.read_prices(file, **options)

    with st.expander("Skip bad rows, or set the column or time zone"):
        given = {
            "column": st.text_input("Heading of the prices", key=f"column {upload.file_id}"),
            "timezone": st.text_input(
                "The market's time zone", placeholder="Asia/Tokyo", key=f"zone {upload.file_id}"
            ),
            "skip_bad_rows": st.checkbox("Skip bad rows", key=f"skip {upload.file_id}"),
        }
    options |= {name: value for name, value in given.items() if value}
    step = 0
    while True:
        key = f"{upload.file_id} {step} {options}"
        result = attempt(f"reading {step}", key, read)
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
                st.text(str(question))
            return result
        options[question.argument], step = answer, step + 1


def _in_words(argument: str, choice: object) -> str:
    return _ANSWERS.get(argument, {}).get(choice, str(choice))


def _plot(prices: pd.DataFrame) -> Figure:
    figure = Figure((4.6, 1.5), layout="constrained")
    ax = figure.subplots()
    ax.plot(prices.index, prices["close"], color="0.2", linewidth=0.8)
    ax.spines[["top", "right"]].set_visible(False)
    if isinstance(prices.index, pd.DatetimeIndex):
        dates = ConciseDateFormatter(ax.xaxis.get_major_locator())  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_formatter(dates)
    return figure
