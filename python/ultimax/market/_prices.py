"""Reads prices from a file, a table or an array."""

from typing import Any

import numpy as np
import pandas as pd


def read_prices(
    source: Any,
    *,
    column: str | int | None = None,
    dayfirst: bool | None = None,
    ticker: str | None = None,
) -> pd.DataFrame:
    """Read prices, oldest first."""
    if isinstance(source, pd.DataFrame):
        frame = source.rename(columns=lambda name: str(name).lower())
    elif isinstance(source, pd.Series | np.ndarray | list | tuple):
        frame = pd.Series(source, dtype=float).to_frame("close")
    else:
        with open(source, "rb") as file:
            frame = pd.read_csv(file, index_col=0, parse_dates=True).rename(columns=str.lower)
        frame.attrs["name"] = str(source)
    prices = frame[[name for name in ("open", "high", "low", "close") if name in frame]].dropna()
    if isinstance(prices.index, pd.DatetimeIndex):
        prices = prices.tz_localize(None).sort_index().rename_axis("date")
    else:
        prices = prices.reset_index(drop=True)
    prices.attrs = {"name": "prices", "column": "close", "dropped": 0, **frame.attrs}
    return prices


def describe(prices: pd.DataFrame) -> str:
    """One line on what was read."""
    return f"{len(prices):,} rows, column {prices.attrs['column']!r}"
