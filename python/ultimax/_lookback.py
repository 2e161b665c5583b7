"""Floating-strike lookback options, and Russian options.

`cpp/include/ultimax/lookback.hpp` states the equations.
"""

import warnings
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ultimax import _core
from ultimax._model import Model, check_model
from ultimax._support.arguments import (
    Floats,
    as_count,
    as_floats,
    as_number,
    as_regimes,
    as_threads,
    broadcast,
    plain,
    unwrap,
)
from ultimax._support.categories import AccuracyWarning
from ultimax._support.extras import require
from ultimax._text.display import Displayed
from ultimax._text.lookback import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_QUESTION = ("model", "horizon", "rate", "kind", "strike", "american", "tol")


def lookback(
    model: Model,
    horizon: float,
    rate: ArrayLike,
    kind: str = "put",
    strike: float = 1,
    american: bool = False,
    tol: float = 1e-6,
    *,
    threads: int | None = None,
) -> "Lookback":
    """Price a floating-strike lookback option, whose extreme is watched continuously.

    Parameters
    ----------
    model : Model
        The risk-neutral model: its drift is the rate less the dividend yield.
    horizon : float
        The expiry, in years from the start.
    rate : float or sequence of float
        The continuously compounded interest rate, or one for each regime. It may be negative.
    kind : {"put", "call"}
        A put pays maximum − strike × spot, and a call strike × spot − minimum.
    strike : float
        A multiple of the spot: from 0 to 1 for a put, and from 1 to 5 for a call. The American put
        with a strike of 0 is the Russian option.
    american : bool
        Whether it may be exercised before expiry.
    tol : float
        The largest error of a price, over the larger of spot and extreme. Where it cannot be kept,
        a warning gives the error reached.
    threads : int, optional
        As for `solve`.

    Returns
    -------
    Lookback
    """
    check_model(model)
    if not isinstance(kind, str) or kind not in ("put", "call"):
        raise ValueError(f'kind must be "put" or "call", not {kind!r:.60}')
    if not isinstance(american, bool | np.bool_):
        raise TypeError(f"american must be True or False, not {american!r:.60}")
    rates = as_floats("rate", rate)
    if rates.ndim > 1:
        raise ValueError(
            f"rate must be one number, or one for each regime, not shape {rates.shape}"
        )
    option = Lookback(
        model,
        as_number("horizon", horizon),
        rates.tolist() if rates.ndim else [float(rates)] * model.regimes,
        kind,
        as_number("strike", strike),
        bool(american),
        as_number("tol", tol),
        as_threads(threads),
    )
    if not option._native.on_target():
        warnings.warn(
            f"this option cannot be solved to a tolerance of {option.tol:g} within the limit on "
            f"work: the error reached is about {option.error_estimate:.1e}",
            AccuracyWarning,
            stacklevel=2,
        )
    return option


@dataclass(frozen=True, slots=True, eq=False)
class Greeks(Displayed):
    """The derivatives of an option's price. Each is a number, or an array like the arguments.

    Attributes
    ----------
    delta, gamma
        The first and second in the spot, with the extreme held fixed.
    theta
        In time, for a year.
    vega
        In the volatility of every regime together, for a unit (not for 1%).
    rho
        In the rate of every regime together, for a unit, with the dividend yield held fixed.
    """

    delta: Any
    gamma: Any
    theta: Any
    vega: Any
    rho: Any

    def to_dict(self) -> dict[str, Any]:
        """The five Greeks, as plain Python data."""
        return plain(**{field.name: getattr(self, field.name) for field in fields(self)})


class Lookback(Displayed):
    """What `lookback` returns: an option's price and exercise rule, at any time.

    `extreme` is the highest price so far for a put, and the lowest for a call. `a` is the larger of
    spot and extreme over the smaller. The methods broadcast like NumPy functions, and `regime` may
    be left out when there is only one.
    """

    __slots__ = (
        "_american",
        "_horizon",
        "_kind",
        "_model",
        "_native",
        "_rate",
        "_strike",
        "_threads",
        "_tol",
    )

    def __init__(
        self,
        model: Model,
        horizon: float,
        rate: list[float],
        kind: str,
        strike: float,
        american: bool,
        tol: float,
        threads: int,
    ) -> None:
        self._native = _core.lookback(
            model._native, horizon, rate, kind == "put", strike, american, tol, threads
        )
        self._model, self._horizon, self._rate, self._kind = model, horizon, rate, kind
        self._strike, self._american, self._tol, self._threads = strike, american, tol, threads

    @property
    def model(self) -> Model:
        """The risk-neutral model."""
        return self._model

    @property
    def horizon(self) -> float:
        """The expiry, in years from the start."""
        return self._horizon

    @property
    def rate(self) -> Floats:
        """The interest rate in each regime."""
        return np.array(self._rate)

    @property
    def kind(self) -> str:
        """Either "put" or "call"."""
        return self._kind

    @property
    def strike(self) -> float:
        """The multiple of the spot in the payoff."""
        return self._strike

    @property
    def american(self) -> bool:
        """Whether it may be exercised before expiry."""
        return self._american

    @property
    def tol(self) -> float:
        """The error that was allowed in a price, over the larger of spot and extreme."""
        return self._tol

    @property
    def error_estimate(self) -> float:
        """The error that was reached, in the same units."""
        return self._native.error_estimate()

    def price(
        self, spot: ArrayLike, extreme: ArrayLike, regime: ArrayLike | None = None, t: ArrayLike = 0
    ) -> Any:
        """The option's price, in the units of the spot."""
        states = self._states(spot, extreme, regime, t)
        return unwrap(self._native.prices(*states, self._threads).reshape(states[0].shape))

    def greeks(
        self, spot: ArrayLike, extreme: ArrayLike, regime: ArrayLike | None = None, t: ArrayLike = 0
    ) -> Greeks:
        """Delta, gamma, theta, vega and rho, before expiry. The first call takes a few solves."""
        states = self._states(spot, extreme, regime, t)
        rows = self._native.greeks(*states, self._threads).reshape(5, *states[0].shape)
        return Greeks(*map(unwrap, rows))

    def boundary(self, t: ArrayLike, regime: ArrayLike | None = None) -> Any:
        """The smallest `a` at which to exercise, or inf for "never".

        With negative rates a larger `a` may wait again: `stop_intervals` gives the whole set.
        """
        times, regimes = broadcast(
            t=as_floats("t", t), regime=as_regimes(regime, self.model.regimes)
        )
        return unwrap(self._native.boundaries(times, regimes).reshape(times.shape))

    def stop_intervals(self, t: float, regime: int | None = None) -> list[tuple[float, float]]:
        """Where to exercise at one time, as rising ranges (low, high) of `a`."""
        index = as_count("regime", as_regimes(regime, self.model.regimes), least=0)
        return self._native.stop_intervals(as_number("t", t), index)

    def summary(self) -> str:
        """The contract, when to exercise now, and a new option's price and Greeks."""
        return summarise(self.to_dict(), self.greeks(1, 1, range(self.model.regimes)).to_dict())

    def plot(self) -> "Figure":
        """Draw today's price beside the payoff and, if there is any, the region of exercise."""
        require("matplotlib", "plot")
        from ultimax._plot.lookback import plot

        return plot(self)

    def to_dict(self) -> dict[str, Any]:
        """The question, and each regime's rule and price at t = 0 and spot = extreme = 1."""
        regimes = range(self.model.regimes)
        return plain(
            **self._question() | {"model": self.model.to_dict()},
            error_estimate=self.error_estimate,
            price=self.price(1, 1, regimes),
            boundary=self.boundary(0, regimes),
            stop_intervals=[self.stop_intervals(0, j) for j in regimes],
        )

    def __repr__(self) -> str:
        terms = ", ".join(f"{name}={getattr(self, '_' + name)!r}" for name in _QUESTION[1:])
        return f"<Lookback of {self.model!r}, {terms}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _solve_again, (self._question(), self._threads)

    def _question(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _QUESTION} | {"rate": list(self._rate)}

    def _states(
        self, spot: ArrayLike, extreme: ArrayLike, regime: ArrayLike | None, t: ArrayLike
    ) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any], NDArray[Any]]:
        spots, extremes, regimes, times = broadcast(
            spot=as_floats("spot", spot),
            extreme=as_floats("extreme", extreme),
            regime=as_regimes(regime, self.model.regimes),
            t=as_floats("t", t),
        )
        return spots, extremes, regimes, times


def _solve_again(question: dict[str, Any], threads: int) -> Lookback:
    return Lookback(**question, threads=threads)
