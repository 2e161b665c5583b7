"""The law of the maximum drawdown: the largest fall from a running peak within the horizon.

With z = log(peak / price) and ν = μ − σ²/2, the chance S that z stays below d for a time τ solves

    S_τ = ½σ² S_zz − ν S_z + Q S,   0 < z < d,

with S_z = 0 at z = 0, S = 0 at z = d, and S = 1 at τ = 0. The fall is 1 − exp(−d). S is read
at today's z. A diffusion passes its starting point at once, so the law has no atom there.
"""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ultimax import _core
from ultimax._model import Model, check_model
from ultimax._support.arguments import (
    Floats,
    as_floats,
    as_number,
    as_regimes,
    as_threads,
    plain,
    unwrap,
)
from ultimax._support.categories import AccuracyWarning
from ultimax._support.extras import require
from ultimax._text.display import Displayed
from ultimax._text.drawdown import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PROMISED_ERROR = 1e-6
_REPORTED_CHANCES = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


class MaxDrawdown(Displayed):
    """What `max_drawdown` returns: the law of the largest fall, as a fraction of its peak.

    `cdf`, `sf`, `pdf`, `ppf`, `mean` and `std` behave as those of SciPy's frozen distributions do.
    The first four, and `tail_mean`, take a number or an array of any shape.
    """

    __slots__ = ("_fall", "_horizon", "_model", "_native", "_probabilities", "_threads")

    def __init__(
        self,
        model: Model,
        horizon: float,
        probabilities: list[float],
        threads: int,
        fall: float = 0.0,
    ) -> None:
        self._model = model
        self._horizon = horizon
        self._probabilities = probabilities
        self._threads = threads
        self._fall = fall
        self._native = _core.max_drawdown(model._native, horizon, fall, probabilities, threads)

    @property
    def model(self) -> Model:
        """The model of the price."""
        return self._model

    @property
    def horizon(self) -> float:
        """The length of the period, in years."""
        return self._horizon

    @property
    def probabilities(self) -> Floats:
        """The chance of starting in each regime."""
        return np.array(self._probabilities)

    @property
    def fall(self) -> float:
        """The fall from the peak at the start. The largest fall is at least this."""
        return self._fall

    @property
    def error_estimate(self) -> float:
        """The largest absolute error of `cdf` and `sf`, at any fall."""
        return self._native.error_estimate()

    def cdf(self, fall: ArrayLike) -> Any:
        """The chance that the largest fall is at most `fall`, such as 0.2 for 20%."""
        return _read(self._native.cdf, as_floats("fall", fall))

    def sf(self, fall: ArrayLike) -> Any:
        """The chance of a larger fall than `fall`: that a trailing stop of that size is hit."""
        return _read(self._native.sf, as_floats("fall", fall))

    def pdf(self, fall: ArrayLike) -> Any:
        """The density of the largest fall. It is 0 below the present fall, and jumps there."""
        return _read(self._native.pdf, as_floats("fall", fall))

    def ppf(self, q: ArrayLike) -> Any:
        """The fall that is not exceeded with chance `q`. It is NaN unless 0 ≤ q ≤ 1."""
        return _read(self._native.ppf, as_floats("q", q))

    def tail_mean(self, q: ArrayLike) -> Any:
        """The mean of the falls beyond `ppf(q)`: of the worst 5% for q = 0.95."""
        return _read(self._native.tail_mean, as_floats("q", q))

    def mean(self) -> float:
        """The mean of the largest fall."""
        return self._native.mean()

    def std(self) -> float:
        """The standard deviation of the largest fall."""
        return self._native.std()

    def mean_log(self) -> float:
        """The mean of the largest log(peak / price)."""
        return self._native.mean_log()

    def summary(self) -> str:
        """The mean, the spread, and some quantiles and tail means, in words."""
        return summarise(self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        """The question, the moments, and `ppf` and `tail_mean` at some `q`, as plain data."""
        return plain(
            model=self.model.to_dict(),
            horizon=self.horizon,
            probabilities=self.probabilities,
            fall=self.fall,
            mean=self.mean(),
            std=self.std(),
            mean_log=self.mean_log(),
            q=list(_REPORTED_CHANCES),
            ppf=self.ppf(_REPORTED_CHANCES),
            tail_mean=self.tail_mean(_REPORTED_CHANCES),
            error_estimate=self.error_estimate,
        )

    def plot(self, *, ax: Any = None) -> "Figure":
        """Draw `sf` against the fall. This needs Matplotlib, from the extra `plot`.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        require("matplotlib", "plot")
        from ultimax._plot.drawdown import plot

        return plot(self.to_dict(), self.sf, self.ppf, ax)

    def __repr__(self) -> str:
        return (
            f"<MaxDrawdown of {self.model!r}, horizon={self.horizon}, "
            f"probabilities={self._probabilities}, fall={self.fall}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return MaxDrawdown, (
            self.model,
            self.horizon,
            self._probabilities,
            self._threads,
            self.fall,
        )


def max_drawdown(
    model: Model,
    horizon: float,
    regime: ArrayLike | None = None,
    *,
    fall: float = 0,
    probabilities: ArrayLike | None = None,
    threads: int | None = None,
) -> MaxDrawdown:
    """Find the law of the largest fall from a peak, for a price that is watched continuously.

    Parameters
    ----------
    model : Model
        The market.
    horizon : float
        The length of the period, in years.
    regime : int, optional
        The regime at the start. A sequence here is read as `probabilities`.
    fall : float
        How far the price is below its peak at the start, such as 0.1 for 10%. Falls are measured
        from that peak until it is passed, so the largest is at least this.
    probabilities : sequence of float, optional
        The chance of starting in each regime, in place of `regime`. One regime needs neither.
    threads : int, optional
        The most threads to use. The default is OpenMP's. Results do not depend on it.

    Returns
    -------
    MaxDrawdown
        With SciPy's usual methods, and `tail_mean`. Its chances are within 1e-6.

    Warns
    -----
    AccuracyWarning
        If that accuracy was not reached.
    """
    start = _as_start(regime, probabilities, check_model(model).regimes)
    law = MaxDrawdown(
        model, as_number("horizon", horizon), start, as_threads(threads), as_number("fall", fall)
    )
    if not law.error_estimate <= _PROMISED_ERROR:
        warnings.warn(
            f"the drawdown's chances did not settle within {_PROMISED_ERROR:g}: some still changed "
            f"by {law.error_estimate:.1e}, and may be further off. The usual cause is a regime "
            "that falls with almost no noise: give it a larger volatility",
            AccuracyWarning,
            stacklevel=2,
        )
    return law


def _as_start(
    regime: ArrayLike | None, probabilities: ArrayLike | None, regimes: int
) -> list[float]:
    """Return the probabilities of the regimes. The core checks those that were given."""
    if probabilities is not None:
        if regime is not None:
            raise ValueError("give regime if it is known, or else probabilities, but not both")
        given = np.atleast_1d(as_floats("probabilities", probabilities))
        if given.shape != (regimes,):
            raise ValueError(
                f"probabilities must have one entry for each regime ({regimes}), not shape "
                f"{np.shape(probabilities)}: from a table of dates, pass the last row"
            )
        return list(map(float, given))
    if regime is None and regimes > 1:
        raise ValueError(
            f"regime is needed: give one from 0 to {regimes - 1}, or the probabilities of them all"
        )
    if regime is not None and (given := as_floats("regime", regime)).ndim:
        if given.shape != (regimes,):
            raise ValueError(
                f"regime must be one regime's number, or one probability for each regime "
                f"({regimes}), not shape {given.shape}"
            )
        return list(map(float, given))
    index = int(as_regimes(regime, regimes))
    if not 0 <= index < regimes:
        raise ValueError(
            f"regime must be between 0 and {regimes - 1}, not {index}: regimes count from 0"
        )
    return [float(j == index) for j in range(regimes)]


def _read(reading: Callable[[Floats], Floats], points: Floats) -> Any:
    return unwrap(reading(points).reshape(points.shape))
