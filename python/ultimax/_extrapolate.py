"""The paper's recursions, extrapolated to continuous time.

`cpp/include/ultimax/extrapolation.hpp` states the method.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ultimax import _core
from ultimax._model import Model, as_sold, check_model, warn_of_a_flat_crossing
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
from ultimax._text.display import Displayed
from ultimax._text.extrapolation import summarise


def extrapolate(
    model: Model,
    horizon: float,
    steps: int = 200,
    *,
    side: str = "sell",
    power: float = 1,
    threads: int | None = None,
) -> "Extrapolation":
    """Run the paper's recursions four times, and extrapolate to continuous time at t = 0.

    Parameters
    ----------
    model : Model
    horizon : float
        The deadline, in years from the start.
    steps : int
        The steps of the finest run. The others take a half, a quarter and an eighth as many,
        rounded up. If that is too few for the model, the error says how many are needed.
    side, power, threads
        As for `solve`. The power must be positive.

    Returns
    -------
    Extrapolation
    """
    check_model(model)
    horizon, steps = as_number("horizon", horizon), as_count("steps", steps)
    power = as_number("power", power)
    result = Extrapolation(model, horizon, steps, side, as_threads(threads), power)
    warn_of_a_flat_crossing(model, side, power)
    return result


class Extrapolation(Displayed):
    """What `extrapolate` returns: values and boundaries at the start of the period.

    `a` and the values mean what they do in a `Solution`. The methods broadcast like NumPy
    functions, and `regime` may be left out when there is only one.
    """

    __slots__ = ("_horizon", "_model", "_native", "_power", "_side", "_steps", "_threads")

    def __init__(
        self, model: Model, horizon: float, steps: int, side: str, threads: int, power: float = 1.0
    ) -> None:
        # The core has the paper's problem for Y^power: ratios go in raised, and come out as roots.
        raised = _core.model_of_power(as_sold(model, side), horizon, power)
        self._native = _core.extrapolate(raised, horizon, steps, threads)
        self._power = power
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
    def power(self) -> float:
        """The p of the objective: a value is (E[ratio^p])^(1/p)."""
        return self._power

    @property
    def steps(self) -> int:
        """The steps of the finest run."""
        return self._steps

    def stop_value(self, a: ArrayLike, regime: ArrayLike | None = None) -> Any:
        """G: the value of selling now."""
        return self._root(self._evaluate(self._native.stop_value, a, regime))

    def value(self, a: ArrayLike, regime: ArrayLike | None = None) -> Any:
        """V: the value of the best rule."""
        return self._root(self._evaluate(self._native.value, a, regime))

    def error_estimate(self, a: ArrayLike, regime: ArrayLike | None = None) -> Any:
        """The relative error of `value` at each point. It is largest next to a boundary."""
        return self._evaluate(self._native.error_estimate, a, regime) / self.power

    def boundary(self, regime: ArrayLike | None = None) -> Any:
        """The smallest `a` that stops: 1 is "at once", and inf is "never".

        Not every larger `a` need stop: `summary` and `to_dict` give the whole set.
        """
        regimes = as_regimes(regime, self.model.regimes)
        return self._root(unwrap(self._native.boundary(regimes).reshape(regimes.shape)))

    def summary(self) -> str:
        """What to do now in each regime, and what it achieves."""
        return summarise(self.to_dict(), self._native.steps())

    def to_dict(self) -> dict[str, Any]:
        """The question, and each regime's rule and values at a = 1, as plain Python data."""
        regimes = range(self.model.regimes)
        return plain(
            model=self.model.to_dict(),
            horizon=self.horizon,
            side=self.side,
            power=self.power,
            steps=self.steps,
            stop_value=self.stop_value(1, regimes),
            value=self.value(1, regimes),
            error_estimate=self.error_estimate(1, regimes),
            boundary=self.boundary(regimes),
            stop_intervals=[
                [
                    (self._root(low), self._root(high))
                    for low, high in self._native.stop_intervals(j)
                ]
                for j in regimes
            ],
        )

    def __repr__(self) -> str:
        power = "" if self.power == 1 else f", power={self.power:g}"
        return (
            f"<Extrapolation of {self.model!r}, horizon={self.horizon}, steps={self.steps}{power}, "
            f"side={self.side!r}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        names = "model", "horizon", "steps", "side", "power"
        return _solve_again, ({name: getattr(self, name) for name in names}, self._threads)

    def _root(self, raised: Any) -> Any:
        return raised ** (1 / self.power)

    def _evaluate(self, read: Callable[..., Floats], a: ArrayLike, regime: ArrayLike | None) -> Any:
        ratios, regimes = broadcast(
            a=as_floats("a", a), regime=as_regimes(regime, self.model.regimes)
        )
        # A ratio below 1 stays as it is, for the core to refuse.
        raised = np.where(ratios > 1, np.abs(ratios) ** self.power, ratios)
        return unwrap(read(raised, regimes, self._threads).reshape(ratios.shape))


def _solve_again(question: dict[str, Any], threads: int) -> Extrapolation:
    return Extrapolation(**question, threads=threads)
