"""A result as one row of a table."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

# These describe a model's file, not the model.
_FILE_KEYS = ("model_format", "model_version")


def row_of(result: Any) -> dict[str, Any]:
    """Return the figures of a result's `to_dict`, each under its own heading."""
    if isinstance(result, pd.DataFrame):
        result = next(iter(result.tail(1).reset_index().to_dict("records")), {})
    data = result.to_dict() if hasattr(result, "to_dict") else result
    if not isinstance(data, Mapping):
        return {} if data is None else dict(_cells("result", data))
    if isinstance(tails := getattr(result, "tails", None), pd.DataFrame):
        data = {**data, **tails.to_dict("index")}
    cells = (cell for key, value in data.items() for cell in _cells(str(key), value))
    return {heading: value for heading, value in cells if heading not in _FILE_KEYS}


def _cells(heading: str, value: Any) -> Iterator[tuple[str, Any]]:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(value, Mapping):
        for key, entry in value.items():
            yield from _cells(f"{heading}_{key}", entry)
    elif not isinstance(value, list | tuple):
        yield heading, value
    elif value and all(isinstance(entry, str) for entry in value):
        yield heading, "; ".join(value)
    # A list of records is a table of its own, such as a backtest's trades.
    elif not any(isinstance(entry, Mapping) for entry in value):
        yield from _cells(heading, dict(enumerate(value)))
