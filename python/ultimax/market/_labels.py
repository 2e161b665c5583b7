"""Dates and row numbers, as they are written in summaries and messages."""

from typing import Any

import pandas as pd


def label(moment: Any) -> str:
    """Return a date, with its time to the second if it has one, or a row number."""
    is_time = isinstance(moment, pd.Timestamp)
    return exact_label(moment.replace(microsecond=0, nanosecond=0) if is_time else moment)


def exact_label(moment: Any) -> str:
    """Return the same with any fraction of a second, for a program that must find the row."""
    if isinstance(moment, pd.Timestamp):
        return str(moment).removesuffix(" 00:00:00")
    return f"row {moment}"
