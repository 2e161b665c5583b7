"""The model that `advise` and `signals` act on, and the regime probabilities under it."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ultimax._model import Model
from ultimax._support.arguments import Floats, as_count
from ultimax._support.categories import ModelWarning, warn_ignored
from ultimax.market._fit.estimation import (
    LEAST_VOLATILITY,
    filter_probabilities,
    pace_of,
    parameter_count,
)
from ultimax.market._fit.fit import Fit
from ultimax.market._rule.strategy import Strategy
from ultimax.market._time import calendar

# A model is for other prices, or in other units, if their volatility is this many times above or
# below its range. Monthly units are 3.5 times too small, and a calm year can be 3 times below par.
_FAR_ABOVE, _FAR_BELOW = 3, 4
_FEWEST_RETURNS = 20
# Three years of daily bars.
USUAL_TRAIN = 756


@dataclass(frozen=True)
class Belief:
    """`start` is the first row that was seen, and `returns` follow it."""

    model: Model
    fit: Fit | None
    start: int
    returns: Floats
    bars_per_year: float
    pace: float
    cautions: tuple[str, ...]

    def probabilities(self, model: Model | None = None) -> Floats:
        """A row for each close from `start` on, under this model or another."""
        return filter_probabilities(
            model or self.model, self.returns, self.bars_per_year, self.pace
        )


def window_before(first: int, train: int | str, strategy: Strategy) -> slice:
    """Return the rows of `train` bars that end at a period's first close."""
    if isinstance(train, str):
        if train != "before":
            raise ValueError(f'train must be a number of bars or "before", not {train!r:.40}')
        if strategy.model is None and first < parameter_count(strategy.regimes):
            raise ValueError(
                f"the model is fitted on the prices up to the period's start, but there are only "
                f"{first + 1}: give a longer history, or a later start"
            )
        return slice(max(first - USUAL_TRAIN, 0), first + 1)
    if (train := as_count("train", train)) > first:
        raise ValueError(
            f"train is {train:,} bars, but the prices have only {first:,} before since: lower "
            "train, or give a longer history"
        )
    if strategy.model is not None:
        when = "beside a model, but to drop the earlier rows from the regime probabilities"
        warn_ignored(f"train={train}", when, stacklevel=3)
    return slice(first - train, first + 1)


def form_belief(
    prices: pd.DataFrame,
    window: slice,
    strategy: Strategy,
    bars_per_year: float | None,
    threads: int | None,
) -> Belief:
    """Fit the rows of `window`, unless a model was given, and warn of what is doubtful."""
    past = prices.iloc[window]
    a_year = calendar.bars_per_year(past.index, bars_per_year)
    returns = np.diff(np.log(prices["close"].to_numpy()[window.start :]))
    if strategy.model is None:
        if strategy.estimates is None:
            fit = Fit(past, strategy.regimes, bars_per_year, threads)
        else:
            fit = Fit._restored(past, strategy.estimates, bars_per_year is not None)
            a_year = fit.bars_per_year
        model, pace, cautions = fit.model, fit._kept_pace, fit._cautions
    else:
        fit, model, pace = None, strategy.model, pace_of(returns[: len(past) - 1], a_year)
        cautions = mismatch(model, returns, a_year)
    if cautions:
        warnings.warn("; ".join(cautions), ModelWarning, stacklevel=3)
    if fit and model.regimes > 1 and fit.bic >= fit.bic_one_regime:
        cautions = [
            *cautions,
            "the prices show no clear calm and rough spells: a simpler model (--regimes 1) may do",
        ]
    return Belief(strategy.assumed(model), fit, window.start, returns, a_year, pace, (*cautions,))


def mismatch(model: Model, returns: Floats, bars_per_year: float) -> list[str]:
    """Return a caution if a given model's volatility is far from that of the returns."""
    if np.count_nonzero(returns) < _FEWEST_RETURNS:
        return []
    seen = max(float(returns.std()) * math.sqrt(bars_per_year), LEAST_VOLATILITY)
    low, high = model.volatility.min(), model.volatility.max()
    if low / _FAR_BELOW <= seen <= high * _FAR_ABOVE:
        return []
    theirs = f"{low:.1%}" + f" to {high:.1%}" * bool(high > low)
    return [
        f"the prices' volatility is {seen:.1%} a year, but the model's is {theirs}: check that it "
        "is for these prices and in yearly units (see Model.from_log_returns), and check the "
        "number of closes a year (--bars-per-year)"
    ]
