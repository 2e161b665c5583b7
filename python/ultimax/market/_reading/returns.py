"""Tells returns from prices, and turns them into factors of growth."""

import numpy as np

from ultimax._support.arguments import Floats
from ultimax.market._reading.options import ChoiceError, ReadError, option
from ultimax.market._reading.table import Integers

# More than a quarter in a usual bar, which no market keeps up.
_WILD = 0.25


def wanders(values: Floats) -> bool:
    """Whether each value is near the last, as prices are and returns and volumes are not."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return sizes.size < 2 or bool(np.median(np.abs(np.diff(sizes))) < _WILD * np.median(sizes))


def are_returns(values: Floats, headed: bool = False) -> bool:
    # One negative value, however often it comes, may be a code for a missing price.
    losses = values[values < 0]
    signed = losses.size and (losses.min() < losses.max() or np.nanmax(np.abs(values)) < _WILD)
    # A bill's returns are as steady as prices, but only their heading tells them.
    small = headed and not (np.abs(values) > 0.02).any()
    return bool(small or ((signed or headed) and not wanders(values)))


def ask_kind(subject: str) -> ChoiceError:
    kinds = "simple", "percent", "log"
    how = f"1% is written as 0.01, as 1 or as log(1.01), with {option('returns', *kinds)}"
    return ChoiceError(f"{subject} returns, not prices. Say whether {how}", "returns", kinds)


def growth(values: Floats, kind: str, order: Integers) -> Floats:
    """Return each row's price over the one before. `order` lists the rows, oldest first."""
    values = values / 100 if kind == "percent" else values.copy()
    if not (known := values[~np.isnan(values)]).size:
        return values
    if np.median(np.abs(known)) > _WILD and not -1 < known.min() <= 0:
        percent = kind != "percent" and known.min() < 0
        remedy = f"give {option('returns', 'percent')}" if percent else "leave it out for prices"
        raise ReadError(f"the values are too large for returns={kind!r}: {remedy}")
    # A row without a return just before the first is that of the first price.
    if first := int(np.isnan(values[order]).argmin()):
        values[order[first - 1]] = 0
    with np.errstate(over="ignore"):
        # Kenneth French's files write -99.99% for a missing return.
        return np.exp(values) if kind == "log" else np.where(values < -0.9998, 0, 1 + values)
