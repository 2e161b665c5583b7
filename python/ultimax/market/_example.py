"""The simulated price file that comes with the package."""

from pathlib import Path

import pandas as pd

from ultimax.market._reading.prices import read_prices


def example_prices() -> pd.DataFrame:
    """Return simulated daily closes for 2017 to 2024. They are not market data."""
    return read_prices(Path(__file__).parent / "data" / "simulated.csv")
