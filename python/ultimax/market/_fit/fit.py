"""Fits the regime model to prices, by maximum likelihood."""

import math
import warnings
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ultimax import _core
from ultimax._model import Model
from ultimax._support.arguments import Floats, plain
from ultimax._support.categories import ModelWarning
from ultimax._support.extras import require
from ultimax._text.display import Displayed
from ultimax.market._fit.estimation import estimate, filter_probabilities, parameter_count, per_bar
from ultimax.market._fit.summary import cautions, summarise
from ultimax.market._fit.uncertainty import StandardErrors, standard_errors
from ultimax.market._reading.options import Returns
from ultimax.market._reading.prices import read_prices
from ultimax.market._time import calendar

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Estimates(NamedTuple):
    """What the search found. The rest of a `Fit` follows from these and the prices."""

    model: Model
    standard_errors: StandardErrors
    bars_per_year: float
    kept_bars_per_year: float
    cautions: list[str]


class Fit(Displayed):
    """The regime model that explains a series of prices best. `fit` makes it.

    Attributes
    ----------
    model : Model
        Annual μ, σ and switching rates, with the regimes in order of rising volatility.
    probabilities : DataFrame
        A row for each price and a column for each regime: its probability given the closes up to
        that one. The first row is the model's long-run law. The model itself has seen all prices.
    log_likelihood : float
        That of the log returns under `model`.
    standard_errors
        With `drift`, `volatility`, `generator` and `drift_over_variance` (μ/σ²). One is infinite
        if the prices do not determine it.
    bic, bic_one_regime : float
        The Bayesian information criterion of this fit and of one regime. The lower is better.
    bars_per_year : float
        As given, or as inferred from the dates.
    """

    def __init__(
        self, prices: pd.DataFrame, regimes: int, bars_per_year: float | None, threads: int | None
    ) -> None:
        self.bars_per_year = calendar.bars_per_year(prices.index, bars_per_year)
        found = estimate(returns := _log_returns(prices), regimes, self.bars_per_year, threads)
        self.model, self._kept_pace = found.model, found.bars_per_year
        self.standard_errors: StandardErrors = standard_errors(found)
        self._score(prices, bars_per_year is not None)
        self._cautions = cautions(self, found, returns)

    @classmethod
    def _restored(cls, prices: pd.DataFrame, kept: Estimates, pace_was_given: bool) -> "Fit":
        """An earlier fit of these prices, without a new search."""
        fit = cls.__new__(cls)
        fit.model, fit.standard_errors, fit.bars_per_year, fit._kept_pace, fit._cautions = kept
        fit._score(prices, pace_was_given)
        return fit

    def _estimates(self) -> Estimates:
        paces = self.bars_per_year, self._kept_pace
        return Estimates(self.model, self.standard_errors, *paces, list(self._cautions))

    def _score(self, prices: pd.DataFrame, pace_was_given: bool) -> None:
        returns, pace = _log_returns(prices), self.bars_per_year
        single = per_bar(estimate(returns, 1, pace).model, pace)
        self.bic_one_regime = _bic(_core.filter_bars(single, returns)[0], 1, returns.size)
        self.log_likelihood = _core.filter_bars(per_bar(self.model, pace), returns)[0]
        filtered = filter_probabilities(self.model, returns, pace, self._kept_pace)
        self.bic = _bic(self.log_likelihood, self.model.regimes, returns.size)
        columns = pd.RangeIndex(self.model.regimes, name="regime")
        self.probabilities = pd.DataFrame(filtered, prices.index, columns, copy=False)

        self._prices = prices
        self._pace_was_given = pace_was_given

    @property
    def prices(self) -> pd.DataFrame:
        """The prices that were fitted, as `read_prices` gave them."""
        return self._prices

    def to_dict(self) -> dict[str, Any]:
        """The estimates, and the last row's probabilities, as plain Python data."""
        names = ("bars_per_year", "log_likelihood", "bic", "bic_one_regime")
        return plain(
            model=self.model.to_dict(),
            standard_errors=plain(**asdict(self.standard_errors)),
            rows=len(self.probabilities),
            **{name: getattr(self, name) for name in names},
            probabilities=self.probabilities.to_numpy()[-1],
        )

    def summary(self) -> str:
        """Return the estimates, their errors and what they leave in doubt, as text."""
        return summarise(self, self._pace_was_given, self._cautions)

    def plot(self) -> "Figure":
        """Draw the price and, with several regimes, their probabilities. Return the figure."""
        require("matplotlib", "plot")
        from ultimax.market._fit.plot import plot

        return plot(self._prices, self.probabilities, self.model)

    def _plausible_models(self) -> list[tuple[str, Model]]:
        """The model with each drift moved by one standard error, and a phrase for the change."""
        model, errors = self.model, self.standard_errors.drift
        # Where there is no error, take that of a regime seen for its share of the time.
        years = (len(self._prices) - 1) / self.bars_per_year / model.regimes
        errors = np.where(np.isfinite(errors), errors, model.volatility / math.sqrt(years))
        models = []
        for j in range(model.regimes):
            subject = f"the drift of regime {j}" if model.regimes > 1 else "the drift"
            for sign, way in ((-1, "lower"), (1, "higher")):
                drift = model.drift.copy()
                drift[j] += sign * errors[j]
                phrase = f"{subject} one standard error {way}"
                models.append((phrase, Model(drift, model.volatility, model.generator)))
        return models

    def __repr__(self) -> str:
        return (
            f"<Fit regimes={self.model.regimes} rows={len(self._prices)} "
            f"log_likelihood={self.log_likelihood:.1f}>"
        )


def fit(
    prices: Any,
    regimes: int = 2,
    *,
    bars_per_year: float | None = None,
    returns: Returns | None = None,
    threads: int | None = None,
) -> Fit:
    """Estimate the regime model from closing prices, by maximum likelihood.

    On each bar of δ years the regime moves by exp(Qδ), and then the log return is normal, with
    mean (μ − σ²/2)δ and variance σ²δ. The same prices always give the same fit.

    Parameters
    ----------
    prices : path, Series, DataFrame or array
        Anything that `read_prices` takes.
    regimes : int
        From 1 to 6.
    bars_per_year : float, optional
        1/δ. The default is inferred from the dates, and is 252 if there are none.
    returns : {"simple", "percent", "log"}, optional
        `prices` holds returns of this kind, as for `read_prices`.
    threads : int, optional
        The most threads to use. The default is OpenMP's. Results do not depend on it.

    Returns
    -------
    Fit

    Warns
    -----
    ModelWarning
        If the fit is weak, or had to allow for unchanged prices or for a few extreme bars.
    """
    result = Fit(read_prices(prices, returns=returns), regimes, bars_per_year, threads)
    if result._cautions:
        warnings.warn("; ".join(result._cautions), ModelWarning, stacklevel=2)
    return result


def _log_returns(prices: pd.DataFrame) -> Floats:
    return np.diff(np.log(prices["close"].to_numpy(dtype=np.float64)))


def _bic(log_likelihood: float, regimes: int, bars: int) -> float:
    return parameter_count(regimes) * math.log(bars) - 2 * log_likelihood
