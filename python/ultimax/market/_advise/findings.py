"""The data of an `Advice`, which its words and its picture read."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ultimax._hidden import HiddenSolution
from ultimax._ladder import LadderSolution
from ultimax._model import Model
from ultimax._support.arguments import Floats
from ultimax.market._advise.position import less, shares_in
from ultimax.market._advise.rounding import decimals_of
from ultimax.market._fit.fit import Fit
from ultimax.market._rule.strategy import Strategy
from ultimax.market._traded import traded_closes


# A field added later needs a default, which released pickles then take.
@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    action: str
    date: Any
    price: float
    peak: float
    peak_date: Any
    fall: float
    deadline: Any
    bars_left: int
    probabilities: Floats
    shortfall_if_sold: float
    shortfall_if_held: float
    triggers: list[tuple[float, float]]
    trigger_probability: float
    doubts: tuple[str, ...]
    model: Model
    fit: Fit | None
    _prices: pd.DataFrame
    _first: int
    _filtered: Floats
    _rule: HiddenSolution | LadderSolution | None
    _strategy: Strategy = Strategy()  # noqa: RUF009
    _closes: Any = None
    _calendar_is_guessed: bool = False
    sold: int = 0
    stops: tuple[float, ...] = ()
    schedule: pd.DataFrame | None = None
    cautions: tuple[str, ...] = ()
    _parts_today: int | None = None
    blackouts: tuple[tuple[Any, Any], ...] = ()
    _open: NDArray[np.bool_] | None = None
    shares: float | None = None
    # For each of the first cautions, what has happened since the last close.
    _overtaken_by: tuple[str, ...] = ()
    # A `Plan` keeps the terms, and may have sold some shares of the next part already.
    _is_kept: bool = False
    _shares_ahead: float = 0

    @property
    def side(self) -> str:
        return self._strategy.side

    @property
    def parts(self) -> int:
        return self._strategy.parts

    @property
    def parts_today(self) -> int:
        return int(self.action == "sell") if self._parts_today is None else self._parts_today

    @property
    def shares_today(self) -> float | None:
        return self._shares_in(self.sold, self.sold + self.parts_today)

    def _shares_in(self, first: int, end: int) -> float | None:
        """What is left of the parts from `first` up to `end`."""
        shares = self.shares and shares_in(first, end, self.parts, self.shares)
        if shares and self._shares_ahead and first == self.sold:
            return less(shares, self._shares_ahead)
        return shares

    @property
    def holding(self) -> float:
        return (self.parts - self.sold - self.parts_today) / self.parts

    @property
    def bars(self) -> int:
        return len(self._prices) - 1 - self._first + self.bars_left

    @property
    def log_drift(self) -> float | None:
        return self._strategy.log_drift

    @property
    def last_close(self) -> Any:
        if self._closes is None:
            return self.deadline
        return self._closes[-1] if self.bars_left else self.date

    @property
    def last_chance(self) -> Any:
        if self._is_open[-1]:
            return self.last_close
        last = int(np.flatnonzero(self._is_open)[-1])
        return self._closes[last - 1] if last else self.date

    @property
    def _is_open(self) -> NDArray[np.bool_]:
        """Whether one may trade at today's close, and then at each of `_closes`."""
        return np.ones(self.bars_left + 1, bool) if self._open is None else self._open

    @cached_property
    def _decimals(self) -> int:
        return decimals_of(traded_closes(self._prices))
