"""The simulated price file that comes with the package."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from ultimax.market._reading.prices import read_prices

# No market's closes match this many by chance.
_ENOUGH_ROWS = 20


def example_prices() -> pd.DataFrame:
    """Return simulated daily closes for 2017 to 2024. They are not market data."""
    return read_prices(Path(__file__).parent / "data" / "simulated.csv")


def is_example(prices: pd.DataFrame) -> bool:
    """Whether these dated closes are the simulated ones, even if copied, cut short or added to."""
    closes, example = prices["close"], _example_closes()
    shared = closes.index.intersection(example.index)
    return len(shared) >= _ENOUGH_ROWS and np.allclose(closes[shared], example[shared])


@cache
def _example_closes() -> "pd.Series[float]":
    return example_prices()["close"]
