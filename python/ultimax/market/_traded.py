"""The closes as traded, which travel in the `attrs` of prices that were adjusted."""

import base64
from typing import Any

import numpy as np
import pandas as pd

from ultimax._support.arguments import Floats

_KEY = "traded"


class _Packed(str):
    """Arrays as text, since pandas copies and compares `attrs` often, and saves them as JSON."""

    def __repr__(self) -> str:
        return "<the closes as traded>"

    def __deepcopy__(self, memo: Any) -> "_Packed":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


def traded_attrs(closes: "pd.Series[float]", traded: Floats) -> dict[Any, str]:
    """Return the attrs that record these traded closes, if any differs from the adjusted one."""
    known = np.isfinite(traded) & (traded > 0)
    factors = pd.Series(np.where(known, traded / closes.to_numpy(), np.nan)).ffill().bfill()
    if not known.any() or (factors == 1).all():
        return {}
    table = np.array(
        [_places(closes.index), closes, np.where(known, traded, closes * factors.to_numpy())]
    )
    return {_KEY: _Packed(base64.b64encode(table.astype("<f8").tobytes()).decode())}


def kept_attrs(earlier: dict[Any, Any]) -> dict[Any, str]:
    """Return the record that a past reading made, if any."""
    return {_KEY: _Packed(earlier[_KEY])} if _KEY in earlier else {}


def as_traded(prices: pd.DataFrame) -> pd.DataFrame:
    """Return the prices scaled so that the last close is the one that was traded."""
    if _KEY not in prices.attrs:
        return prices
    places, adjusted, traded = _unpack(prices)
    # Found by its value, so that rows may be cut or dated anew, and changed prices are left alone.
    last = prices["close"].iloc[-1]
    if not (rows := np.flatnonzero(adjusted == last)).size:
        return prices
    close = traded[rows[np.abs(places[rows] - _places(prices.index[-1:])).argmin()]]
    scaled: pd.DataFrame = prices if close == last else prices / last * close
    scaled.attrs = prices.attrs
    return scaled


def traded_closes(prices: pd.DataFrame) -> Floats:
    """Return the closes as the file gave them, up to the last row of what `as_traded` returned."""
    closes = prices["close"].to_numpy()
    if _KEY not in prices.attrs:
        return closes
    places, _, traded = _unpack(prices)
    traded = traded[places <= _places(prices.index[-1:])]
    return traded if closes[-1] in traded[-1:] else closes


def _unpack(prices: pd.DataFrame) -> Floats:
    return np.frombuffer(base64.b64decode(prices.attrs[_KEY]), "<f8").reshape(3, -1)


def _places(index: "pd.Index[Any]") -> Floats:
    is_dated = isinstance(index, pd.DatetimeIndex)
    return np.asarray(index.to_numpy().astype("M8[s]" if is_dated else int), np.float64)
