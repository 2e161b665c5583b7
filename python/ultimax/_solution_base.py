"""What all kinds of solution share.

A pickle holds the question, not the grids, so that it outlives changes of method. It names the
function `_solve_again` beside each class: keep those names, their modules and their arguments.
"""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ultimax import _core
from ultimax._model import Model
from ultimax._support.arguments import Floats, as_floats, as_regimes, broadcast, plain, unwrap
from ultimax._text.display import Displayed

Steps = TypeVar("Steps", int, int | None)


class BaseSolution(Displayed, ABC, Generic[Steps]):
    """A question, and the core's answer to it."""

    __slots__ = ("_horizon", "_model", "_native", "_side", "_steps", "_threads")

    def __init__(
        self,
        model: Model,
        horizon: float,
        steps: Steps,
        side: str,
        native: "_core.AnySolution",
        threads: int,
    ) -> None:
        self._model = model
        self._horizon = horizon
        self._steps: Steps = steps
        self._side = side
        self._native = native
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
    def steps(self) -> Steps:
        """The recursion's steps (None in continuous time), Volterra's, or the number of bars."""
        return self._steps

    @property
    def times(self) -> Floats:
        """The solver's dates, from 0 to the horizon."""
        return self._native.times()

    def to_dict(self) -> dict[str, Any]:
        """The question and its answer at the start, as plain Python data."""
        question = plain(horizon=self.horizon, side=self.side, steps=self.steps, times=self.times)
        return {"model": self.model.to_dict(), **question}

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} of {self.model!r}, horizon={self.horizon}, {self._method()}, "
            f"side={self.side!r}>"
        )

    def _method(self) -> str:
        question = self._question()
        method = f"steps={self.steps}" if self.steps else f"tol={question['tol']:g}"
        if question.get("power", 1) != 1:
            method += f", power={question['power']:g}"
        if question.get("shut"):
            method += f" ({len(question['shut'])} shut)"
        return method

    def _question(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("model", "horizon", "steps", "side")}

    @abstractmethod
    def _points(
        self, t: ArrayLike, a: ArrayLike, state: ArrayLike | None
    ) -> tuple[NDArray[Any], ...]:
        """Broadcast the times, the ratios and what is known of the regime."""

    def _evaluate(
        self, quantity: _core.Quantity, t: ArrayLike, a: ArrayLike, state: ArrayLike | None
    ) -> Any:
        times, ratios, states = self._points(t, a, state)
        flat = self._native.evaluate(quantity, times, ratios, states, self._threads)
        return unwrap(self._shaped(quantity, flat, times.shape))

    def _shaped(
        self, quantity: _core.Quantity, flat: Floats, shape: tuple[int, ...]
    ) -> NDArray[Any]:
        result = flat.reshape(shape)
        return result.astype(bool) if quantity == _core.Quantity.should_stop else result


class RegimeSolution(BaseSolution[Steps]):
    """A solution for someone who sees the regime."""

    __slots__ = ()
    _native: "_core.RegimeSolution"

    def stop_value(self, t: ArrayLike, a: ArrayLike, regime: ArrayLike | None = None) -> Any:
        """G: the value of selling now."""
        return self._evaluate(_core.Quantity.stop_value, t, a, regime)

    def value(self, t: ArrayLike, a: ArrayLike, regime: ArrayLike | None = None) -> Any:
        """V: the value of the best rule."""
        return self._evaluate(_core.Quantity.value, t, a, regime)

    def should_stop(self, t: ArrayLike, a: ArrayLike, regime: ArrayLike | None = None) -> Any:
        """Whether the best rule sells now."""
        return self._evaluate(_core.Quantity.should_stop, t, a, regime)

    def boundary(self, t: ArrayLike, regime: ArrayLike | None = None) -> Any:
        """The smallest `a` that stops: 1 is "at the peak", and inf is "never".

        Not every larger `a` need stop. With a negative power, the rule often stops only next to
        the peak. `stop_intervals` gives the whole set.
        """
        return self._evaluate(_core.Quantity.boundary, t, 1.0, regime)

    @abstractmethod
    def stop_intervals(self, t: float, regime: int | None = None) -> list[tuple[float, float]]:
        """The stopping set at one time, as rising ranges (low, high) of `a`."""

    def to_dict(self) -> dict[str, Any]:
        """The question, G and V at the start, and the rule at every date, as plain Python data."""
        times, regimes = self.times, range(self.model.regimes)
        return super().to_dict() | plain(
            stop_value=self.stop_value(0, 1, regimes),
            value=self.value(0, 1, regimes),
            boundary=self.boundary(times, np.array(regimes)[:, np.newaxis]),
            stop_intervals=[[self.stop_intervals(t, j) for t in times] for j in regimes],
        )

    def _evaluate(
        self, quantity: _core.Quantity, t: ArrayLike, a: ArrayLike, state: ArrayLike | None
    ) -> Any:
        # The core takes plain numbers and arrays as they are, and leaves the rest to be converted.
        result = self._native.read(quantity, t, a, state, self._threads)
        return super()._evaluate(quantity, t, a, state) if result is None else result

    def _points(
        self, t: ArrayLike, a: ArrayLike, state: ArrayLike | None
    ) -> tuple[NDArray[Any], ...]:
        return broadcast(
            t=as_floats("t", t), a=as_floats("a", a), regime=as_regimes(state, self.model.regimes)
        )
