"""The solution of the selling problem: values and decisions at any (t, a, regime)."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ultimax import _core
from ultimax._arguments import Floats, as_floats, as_number, as_regimes, broadcast, unwrap
from ultimax._model import Model

if TYPE_CHECKING:
    pass


class Solution:
    """What `solve` returns.

    `t` is the time in years from the start, and `a` the running maximum over the price. A value
    is an expected ratio of the period's peak to the sale price. The methods broadcast like NumPy
    functions, and `regime` may be left out when there is only one. On a solution with `steps`, a
    time between two dates means the next date.
    """

    __slots__ = ("_horizon", "_model", "_native", "_steps", "_threads")

    def __init__(
        self, native: _core.Solution, model: Model, horizon: float, steps: int, threads: int
    ) -> None:
        self._native = native
        self._model = model
        self._horizon = horizon
        self._steps = steps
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
    def steps(self) -> int:
        """The number of steps of the recursion."""
        return self._steps

    @property
    def times(self) -> Floats:
        """The solver's dates, from 0 to the horizon."""
        return self._native.times()

    @property
    def error_estimate(self) -> float:
        """The largest relative error of G and V, at any t, a and regime.

        With `steps`, this is the grid's error in G_n and V_n, not their distance from the limit.
        It is measured when first read, by a second solve.
        """
        return self._native.error_estimate(self._threads)

    def stop_value(self, t: ArrayLike, a: ArrayLike, regime: ArrayLike | None = None) -> Any:
        """G: the value of selling now."""
        return unwrap(self._evaluate(_core.Quantity.stop_value, t, a, regime))

    def value(self, t: ArrayLike, a: ArrayLike, regime: ArrayLike | None = None) -> Any:
        """V: the value of the best rule."""
        return unwrap(self._evaluate(_core.Quantity.value, t, a, regime))

    def continuation_value(
        self, t: ArrayLike, a: ArrayLike, regime: ArrayLike | None = None
    ) -> Any:
        """The paper's V_n: the value of waiting one step, then following the best rule."""
        return unwrap(self._evaluate(_core.Quantity.continuation_value, t, a, regime))

    def should_stop(self, t: ArrayLike, a: ArrayLike, regime: ArrayLike | None = None) -> Any:
        """Whether the best rule sells now."""
        return unwrap(self._evaluate(_core.Quantity.should_stop, t, a, regime).astype(bool))

    def boundary(self, t: ArrayLike, regime: ArrayLike | None = None) -> Any:
        """The smallest `a` that stops: 1 is "at once", and inf is "never".

        Not every larger `a` need stop: `stop_intervals` gives the whole set.
        """
        return unwrap(self._evaluate(_core.Quantity.boundary, t, 1.0, regime))

    def stop_intervals(self, t: float, regime: int | None = None) -> list[tuple[float, float]]:
        """The stopping set at one time, as rising ranges (low, high) of `a`."""
        index = as_number("regime", as_regimes(regime, self._model.regimes))
        return self._native.stop_intervals(as_number("t", t), int(index))

    def _evaluate(
        self, quantity: _core.Quantity, t: ArrayLike, a: ArrayLike, regime: ArrayLike | None
    ) -> Floats:
        times, ratios, regimes = broadcast(
            t=as_floats("t", t), a=as_floats("a", a), regime=as_regimes(regime, self._model.regimes)
        )
        result = self._native.evaluate(quantity, times, ratios, regimes, self._threads)
        return np.reshape(result, times.shape)
