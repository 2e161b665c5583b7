"""Dates and row numbers, as they are written in summaries and messages."""

from typing import Any

import pandas as pd


def label(moment: Any) -> str:
    """Return a date, with its time if it has one, or a row number."""
    if isinstance(moment, pd.Timestamp):
        return str(moment).removesuffix(" 00:00:00")
    return f"row {moment}"
