"""Lookback options with a floating or a fixed strike, and Russian options.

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
from ultimax._text.lookback import payoff_of, summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_QUESTION = ("model", "horizon", "rate", "kind", "strike", "american", "tol", "fixed_strike")


def lookback(
    model: Model,
    horizon: float,
    rate: ArrayLike,
    kind: str = "put",
    strike: float | None = None,
    american: bool = False,
    tol: float = 1e-6,
    *,
    fixed_strike: float | None = None,
    threads: int | None = None,
) -> "Lookback":
    """Price a lookback option, whose extreme is watched continuously.

    Parameters
    ----------
    model : Model
        The risk-neutral model: its drift is the rate less the dividend yield.
    horizon : float
        The expiry, in years from the start.
    rate : float or sequence of float
        The continuously compounded interest rate, or one for each regime. It may be negative.
    kind : {"put", "call"}
        A put pays maximum − strike × spot, and a call strike × spot − minimum, unless there is a
        `fixed_strike`.
    strike : float, optional
        A multiple of the spot, not a price: from 0 to 1 for a put, and from 1 to 5 for a call. The
        default is 1. The American put with a strike of 0 is the Russian option.
    american : bool
        Whether it may be exercised before expiry.
    tol : float
        The largest error of a price, over the largest of spot, extreme and any fixed strike. Where
        it cannot be kept, a warning gives the error reached.
    fixed_strike : float, optional
        A price K, in place of `strike`. A call then pays max(maximum − K, 0), and a put
        max(K − minimum, 0). The option must be European.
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
    if fixed_strike is None:
        strike = 1.0 if strike is None else as_number("strike", strike)
    elif strike is None:
        fixed_strike = as_number("fixed_strike", fixed_strike)
    else:
        raise ValueError(
            "give strike, a multiple of the spot, or fixed_strike, a price, but not both"
        )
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
        strike,
        bool(american),
        as_number("tol", tol),
        as_threads(threads),
        fixed_strike,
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

    `extreme` is the highest price so far for a put, and the lowest for a call. With a fixed strike
    it is the other way round. `a` is the larger of spot and extreme over the smaller. The methods
    broadcast like NumPy functions, and `regime` may be left out when there is only one.
    """

    __slots__ = (
        "_american",
        "_fixed_strike",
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
        strike: float | None,
        american: bool,
        tol: float,
        threads: int,
        fixed_strike: float | None = None,
    ) -> None:
        multiple = 1.0 if strike is None else strike
        self._native = _core.lookback(
            model._native,
            horizon,
            rate,
            kind == "put",
            multiple,
            american,
            fixed_strike,
            tol,
            threads,
        )
        self._fixed_strike = fixed_strike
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
    def strike(self) -> float | None:
        """The multiple of the spot in the payoff, or None if the strike is fixed."""
        return self._strike

    @property
    def fixed_strike(self) -> float | None:
        """The strike as a price, or None if it floats."""
        return self._fixed_strike

    @property
    def american(self) -> bool:
        """Whether it may be exercised before expiry."""
        return self._american

    @property
    def tol(self) -> float:
        """The error that was allowed in a price, over the largest of spot, extreme and strike."""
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
        answer = self.to_dict()
        greeks = self.greeks(answer["spot"], answer["spot"], range(self.model.regimes))
        return summarise(answer, greeks.to_dict())

    def plot(self) -> "Figure":
        """Draw today's price beside the payoff and, if there is any, the region of exercise."""
        require("matplotlib", "plot")
        from ultimax._plot.lookback import plot

        return plot(self)

    def to_dict(self) -> dict[str, Any]:
        """The question, and each regime's rule and price at t = 0.

        The price is a new option's, at the `spot` given: the fixed strike if any, and otherwise 1.
        """
        regimes, spot = range(self.model.regimes), self.fixed_strike or 1.0
        return plain(
            **self._question() | {"model": self.model.to_dict()},
            error_estimate=self.error_estimate,
            payoff=payoff_of(self.kind, self.strike, self.fixed_strike),
            spot=spot,
            price=self.price(spot, spot, regimes),
            boundary=self.boundary(0, regimes),
            stop_intervals=[self.stop_intervals(0, j) for j in regimes],
        )

    def __repr__(self) -> str:
        given = ((name, getattr(self, "_" + name)) for name in _QUESTION[1:])
        terms = ", ".join(f"{name}={value!r}" for name, value in given if value is not None)
        payoff = payoff_of(self.kind, self.strike, self.fixed_strike)
        return f"<Lookback of {self.model!r}, {terms}, paying {payoff}>"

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
