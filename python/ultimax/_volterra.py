"""One regime in continuous time, by the Volterra equation of du Toit and Peskir (2009).

With Z = log a, waiting loses at the rate H = σ² G_z − μG. For 0 < μ < σ² it is best to sell when
Z reaches a boundary b, and

    V(t, a) − G(t, a) = ∫ E[H(t + s, Z_s) 1{Z_s < b(t + s)} | Z_0 = log a] ds,   0 < s < T − t.

The left side vanishes at Z_0 = b(t), which fixes b(t) from its later values.
"""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ultimax import _core
from ultimax._arguments import (
    Floats,
    as_count,
    as_floats,
    as_number,
    as_regimes,
    as_threads,
    broadcast,
    unwrap,
)
from ultimax._model import Model, as_sold, check_model

# Steps for each unit of σ√T that keep the boundary within a relative 1e-3, at any drift.
_LEAST_STEPS_A_DEVIATION = 4


class VolterraSolution:
    """What `solve_volterra` returns.

    `t` is the time in years from the start, and `a` the running maximum over the price. A value
    is an expected ratio of the period's peak to the sale price. The methods broadcast like NumPy
    functions. They take any `t`, not only the solver's nodes, and `regime` can only be 0.

    For a buyer, `a` is the price over the running minimum, and a value is an expected ratio of
    the price paid to the period's low.
    """

    __slots__ = ("_horizon", "_model", "_native", "_side", "_steps", "_threads")

    def __init__(self, model: Model, horizon: float, steps: int, side: str, threads: int) -> None:
        self._native = _core.solve_volterra(as_sold(model, side), horizon, steps, threads)
        self._model = model
        self._horizon = horizon
        self._steps = steps
        self._side = side
        self._threads = threads

    @property
    def model(self) -> Model:
        """The model that was solved."""
        return self._model

    @property
    def horizon(self) -> float:
        """The deadline, in years from the start."""
        return self._horizon

    @property
    def side(self) -> str:
        """Either "sell" or "buy"."""
        return self._side

    @property
    def steps(self) -> int:
        """The number of the solver's steps. The rule itself may stop at any time."""
        return self._steps

    @property
    def times(self) -> Floats:
        """The solver's nodes, from 0 to the horizon, uniform in the root of the time left."""
        return self._native.times()

    def stop_value(self, t: ArrayLike, a: ArrayLike, regime: ArrayLike | None = None) -> Any:
        """G: the value of selling now, in closed form."""
        return unwrap(self._evaluate(_core.Quantity.stop_value, t, a, regime))

    def value(self, t: ArrayLike, a: ArrayLike, regime: ArrayLike | None = None) -> Any:
        """V: the value of the best rule."""
        return unwrap(self._evaluate(_core.Quantity.value, t, a, regime))

    def should_stop(self, t: ArrayLike, a: ArrayLike, regime: ArrayLike | None = None) -> Any:
        """Whether the best rule sells now."""
        return unwrap(self._evaluate(_core.Quantity.should_stop, t, a, regime).astype(bool))

    def boundary(self, t: ArrayLike, regime: ArrayLike | None = None) -> Any:
        """The `a` from which up it is best to sell: 1 is "at once", and inf is "never"."""
        return unwrap(self._evaluate(_core.Quantity.boundary, t, 1.0, regime))

    def stop_intervals(self, t: float, regime: int | None = None) -> list[tuple[float, float]]:
        """The stopping set at one time: one range (low, inf) of `a`, or none."""
        low = self.boundary(as_number("t", t), as_number("regime", as_regimes(regime, 1)))
        return [(low, math.inf)] if low < math.inf else []

    def __repr__(self) -> str:
        return (
            f"<VolterraSolution of {self.model!r}, horizon={self.horizon}, steps={self.steps}, "
            f"side={self.side!r}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # The question is stored, not the answer, so that a pickle outlives changes of method.
        return VolterraSolution, (self.model, self.horizon, self.steps, self.side, self._threads)

    def _evaluate(
        self, quantity: _core.Quantity, t: ArrayLike, a: ArrayLike, regime: ArrayLike | None
    ) -> Floats:
        times, ratios, regimes = broadcast(
            t=as_floats("t", t), a=as_floats("a", a), regime=as_regimes(regime, 1)
        )
        result = self._native.evaluate(quantity, times, ratios, regimes, self._threads)
        return np.reshape(result, times.shape)


def solve_volterra(
    model: Model,
    horizon: float,
    steps: int = 200,
    *,
    side: str = "sell",
    threads: int | None = None,
) -> VolterraSolution:
    """Find the best time to sell in a market with one regime, by du Toit and Peskir's equation.

    Parameters
    ----------
    model : Model
        It must have one regime.
    horizon : float
        The deadline, in years from the start.
    steps : int
        The number of steps on which the boundary is found. The cost grows as its square.
        Fewer than 4 σ √horizon draw a warning.
    side : {"sell", "buy"}
        Sell near the period's peak, or buy near its low.
    threads : int, optional
        The most threads to use. The default is OpenMP's. Results do not depend on it.

    Returns
    -------
    VolterraSolution
        With `boundary`, `value`, `stop_value` and `should_stop`, at any time.
    """
    check_model(model)
    solution = VolterraSolution(
        model, as_number("horizon", horizon), as_count("steps", steps), side, as_threads(threads)
    )
    _warn_of_coarse_steps(solution)
    return solution


def _warn_of_coarse_steps(solution: VolterraSolution) -> None:
    deviation = float(solution.model.volatility[0]) * math.sqrt(solution.horizon)
    least = math.ceil(_LEAST_STEPS_A_DEVIATION * deviation)
    # To sell at once, or to hold, takes no steps.
    if solution.steps < least and 1 < solution.boundary(0) < math.inf:
        warnings.warn(
            f"steps={solution.steps} is too coarse for volatility * sqrt(horizon) = "
            f"{deviation:.3g}: the boundary may be off by over 0.1%. Use steps={least} or more",
            stacklevel=3,
        )
