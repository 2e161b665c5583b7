"""The data of an `Advice`, which its words and its picture read."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ultimax._hidden import HiddenSolution
from ultimax._model import Model
from ultimax._support.arguments import Floats
from ultimax.market._fit.fit import Fit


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
    _rule: HiddenSolution | None
