"""What the solutions share whose state holds the filtered probabilities, and not the regime."""

import numbers
import warnings
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ultimax import _core
from ultimax._model import Model, as_sold
from ultimax._solution_base import BaseSolution
from ultimax._support.arguments import (
    as_count,
    as_floats,
    as_probabilities,
    broadcast,
    plain,
    spread,
)
from ultimax._support.categories import AccuracyWarning


class BeliefSolution(BaseSolution[int]):
    """A solution for someone who sees only closes."""

    __slots__ = ("_checked", "_error", "_parts", "_shut", "_tol")
    _native: _core.HiddenSolution

    def __init__(
        self,
        model: Model,
        horizon: float,
        steps: int,
        side: str,
        threads: int,
        parts: int | None = None,
        tol: float | None = None,
        checked: bool = True,
        shut: Iterable[int] = (),
    ) -> None:
        sold, self._shut = as_sold(model, side), _as_closes(shut)
        native = _core.solve_hidden(sold, horizon, steps, parts, tol, checked, self._shut, threads)
        super().__init__(model, horizon, steps, side, native, threads)
        self._parts, self._tol, self._checked = parts, tol, checked
        self._error: float | None = None

    @property
    def tol(self) -> float | None:
        """The relative error that was asked for, or None for the default grids."""
        return self._tol

    @property
    def shut(self) -> tuple[int, ...]:
        """The numbers of the closes at which nothing can be traded."""
        return self._shut

    @property
    def error_estimate(self) -> float:
        """The largest relative error of G and V. It is measured when first read, by a new solve."""
        if self._error is None:
            self._error = self._native.error_estimate(self._threads)
        return self._error

    def stop_value(self, t: ArrayLike, a: ArrayLike, probabilities: ArrayLike | None = None) -> Any:
        """G: the value of selling now or, if this close is shut, at the next open one."""
        return self._evaluate(_core.Quantity.stop_value, t, a, probabilities)

    def value(self, t: ArrayLike, a: ArrayLike, probabilities: ArrayLike | None = None) -> Any:
        """V: the value of the best rule."""
        return self._evaluate(_core.Quantity.value, t, a, probabilities)

    def boundary(self, t: ArrayLike, probabilities: ArrayLike | None = None) -> Any:
        """The smallest `a` that stops: 1 is "at once", and inf is "never".

        A ladder has one for each part, on the last axis, the first to go first. For a
        `HiddenSolution`, not every larger `a` need stop: decide by `should_stop`.
        """
        return self._evaluate(_core.Quantity.boundary, t, 1.0, probabilities)

    def to_dict(self) -> dict[str, Any]:
        """The question, G and V at the start, and the boundary, when sure of each regime."""
        sure = np.eye(self.model.regimes)
        return super().to_dict() | plain(
            tol=self.tol,
            shut=list(self.shut),
            stop_value=self.stop_value(0, 1, sure),
            value=self.value(0, 1, sure),
            boundary=self.boundary(self.times, sure[:, np.newaxis]),
        )

    def _warned_if_off_target(self) -> Self:
        if self._tol is not None and self.error_estimate > self._tol:
            warnings.warn(
                f"this model cannot be solved to a tolerance of {self._tol:g} within the limit on "
                f"work: the relative error reached is about {self.error_estimate:.1e}",
                AccuracyWarning,
                stacklevel=3,
            )
        return self

    def _question(self) -> dict[str, Any]:
        return super()._question() | {
            "parts": self._parts,
            "tol": self.tol,
            "checked": self._checked,
            "shut": self._shut,
        }

    def _points(
        self, t: ArrayLike, a: ArrayLike, state: ArrayLike | None
    ) -> tuple[NDArray[Any], ...]:
        rows = as_probabilities(state, self.model.regimes)
        times, ratios, _ = broadcast(
            t=as_floats("t", t), a=as_floats("a", a), **{"rows of probabilities": rows[..., 0]}
        )
        return times, ratios, spread(rows, (*times.shape, self.model.regimes))


def _as_closes(shut: Any) -> tuple[int, ...]:
    try:
        closes = list(shut)
    except TypeError:
        closes = [None]
    # A mask would pass for the closes 0 and 1.
    if any(isinstance(k, bool) or not isinstance(k, numbers.Real) for k in closes):
        raise TypeError(
            f"shut must list the numbers of closes, such as range(20, 41), not {shut!r:.60}"
        )
    return tuple(sorted({as_count("a close in shut", k, least=0) for k in closes}))
