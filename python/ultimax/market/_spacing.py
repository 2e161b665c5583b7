"""The length of a bar, from the dates."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

RECENT_BARS = 5000


def usual_bar(index: pd.DatetimeIndex) -> pd.Timedelta:
    """Return the length of a bar, of late."""
    gaps = np.diff(index[-RECENT_BARS:].to_numpy())
    days = gaps / np.timedelta64(1, "D")
    if not gaps.size or is_few_days(days):
        return pd.Timedelta(days=1)
    # Nights would outvote the bars of a short session.
    short = np.sort(gaps[days < 0.5])
    return pd.Timedelta(
        short[(short.size - 1) // 2] if 3 * short.size > gaps.size else np.median(gaps)
    )


def is_few_days(gaps: NDArray[Any]) -> bool:
    """Whether these gaps, in days, are too few to be told from daily bars across a long weekend."""
    return bool(gaps.size < 4 and 1 <= gaps.min() < 5)
