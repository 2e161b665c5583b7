"""When to sell, for someone who sees only closes and not the regime.

On each bar, of length δ, the regime moves by exp(Qδ), and the log return x is then normal (νδ, σ²δ)
in the new regime. The peak is the highest close. The state is z = log a, with the filtered
probabilities p of the last bar's regime. A bar takes z to z' = max(z − x, 0), and p to p' by Bayes'
rule, so that

    G(t, z, p) = E[eˣ G(t + δ, z', p')]               is the value of selling now, and
    V(t, z, p) = min(G, E[V(t + δ, z', p')])          is that of the best rule.

Both equal a at the deadline. G is linear in p, and V is not.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ultimax import _core
from ultimax._model import Model, as_sold, check_model
from ultimax._solution_base import BaseSolution
from ultimax._support.arguments import (
    Floats,
    as_count,
    as_floats,
    as_number,
    as_threads,
    broadcast,
    plain,
)
from ultimax._support.extras import require
from ultimax._text.layout import counted
from ultimax._text.sides import SIDES

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class HiddenSolution(BaseSolution[int]):
    """What `solve_hidden` returns.

    `t` is the time in years from the start; between two closes, it means the next. `a` is the
    highest close so far over the price. The last axis of `probabilities` holds the filtered
    probability of each regime on the bar that has just closed; they may be left out when there is
    only one regime. All else broadcasts, as in NumPy. A value is an expected ratio of the period's
    highest close to the sale price.

    For a buyer, `a` is the price over the lowest close so far, and a value is an expected ratio of
    the price paid to the period's lowest close.
    """

    __slots__ = ("_error",)
    _native: _core.HiddenSolution

    def __init__(self, model: Model, horizon: float, steps: int, side: str, threads: int) -> None:
        native = _core.solve_hidden(as_sold(model, side), horizon, steps, 1.0, threads)
        super().__init__(model, horizon, steps, side, native, threads)
        self._error: float | None = None

    @property
    def error_estimate(self) -> float:
        """The largest relative error of G and V. It is measured when first read, by a new solve."""
        if self._error is None:
            self._error = self._native.error_estimate(self._threads)
        return self._error

    def stop_value(self, t: ArrayLike, a: ArrayLike, probabilities: ArrayLike | None = None) -> Any:
        """G: the value of selling now."""
        return self._evaluate(_core.Quantity.stop_value, t, a, probabilities)

    def value(self, t: ArrayLike, a: ArrayLike, probabilities: ArrayLike | None = None) -> Any:
        """V: the value of the best rule."""
        return self._evaluate(_core.Quantity.value, t, a, probabilities)

    def continuation_value(
        self, t: ArrayLike, a: ArrayLike, probabilities: ArrayLike | None = None
    ) -> Any:
        """The value of waiting one bar, then following the best rule. At the deadline it is `a`."""
        return self._evaluate(_core.Quantity.continuation_value, t, a, probabilities)

    def should_stop(
        self, t: ArrayLike, a: ArrayLike, probabilities: ArrayLike | None = None
    ) -> Any:
        """Whether the best rule sells now."""
        return self._evaluate(_core.Quantity.should_stop, t, a, probabilities)

    def boundary(self, t: ArrayLike, probabilities: ArrayLike | None = None) -> Any:
        """The smallest `a` that stops: 1 is "at once", and inf is "never".

        Not every larger `a` need stop: decide by `should_stop`.
        """
        return self._evaluate(_core.Quantity.boundary, t, 1.0, probabilities)

    def summary(self) -> str:
        """The rule at the start in words, and what it achieves, for a few probabilities."""
        side, count = SIDES[self.side], self.model.regimes
        beliefs = {f"Sure of regime {j}": row for j, row in enumerate(np.eye(count))}
        beliefs["Even odds"] = np.full(count, 1 / count)
        lines = [
            f"When to {side.verb}, seeing only closes: {counted(self.steps, 'bar')} "
            f"over a horizon of {self.horizon:g} (years)."
        ]
        for name, p in beliefs.items() if count > 1 else [("At the start", np.ones(1))]:
            lines += [
                f"{name}: {self._first_action(p)}.",
                f"  Expected ratio from a = 1: {self.value(0, 1, p):.4f} by the rule, "
                f"{self.stop_value(0, 1, p):.4f} {side.gerund} at once.",
            ]
        return "\n".join(lines)

    def plot(self, *, ax: Any = None) -> "Figure":
        """Draw the rule. This needs Matplotlib, from the extra `plot`.

        The picture is of the smallest fall from the peak that triggers a sale: against time for
        one regime, over time and probability for two, and over the triangle of probabilities at a
        few dates for three.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. For three regimes it may be a sequence, with one Axes for each date.

        Returns
        -------
        matplotlib.figure.Figure
        """
        require("matplotlib", "plot")
        from ultimax._plot.hidden import plot

        return plot(self, ax)

    def to_dict(self) -> dict[str, Any]:
        """The question, G and V at the start, and the boundary, when sure of each regime."""
        sure = np.eye(self.model.regimes)
        return super().to_dict() | plain(
            stop_value=self.stop_value(0, 1, sure),
            value=self.value(0, 1, sure),
            boundary=self.boundary(self.times, sure[:, np.newaxis]),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _solve_again, (self._question(), self._threads)

    def _first_action(self, probabilities: Floats) -> str:
        side, low = SIDES[self.side], self.boundary(0, probabilities)
        if low == math.inf:
            return f"{side.idle} for now, at any price"
        when = f"after a {side.move} of {side.percent(low):.1f}% from the {side.extreme}"
        farther = self.should_stop(0, low * np.geomspace(1, 1e3, 200), probabilities)
        band = "" if farther.all() else f", but not after every larger {side.move}"
        return f"{side.verb} {'at once' if low == 1 else when}{band}"

    def _points(
        self, t: ArrayLike, a: ArrayLike, state: ArrayLike | None
    ) -> tuple[NDArray[Any], ...]:
        rows = as_probabilities(state, self.model.regimes)
        times, ratios, _ = broadcast(
            t=as_floats("t", t), a=as_floats("a", a), **{"rows of probabilities": rows[..., 0]}
        )
        return times, ratios, np.broadcast_to(rows, (*times.shape, self.model.regimes))


def _solve_again(question: dict[str, Any], threads: int) -> HiddenSolution:
    return HiddenSolution(**question, threads=threads)


def as_probabilities(probabilities: ArrayLike | None, regimes: int) -> Floats:
    """Return an array whose last axis is the regime. The core checks the numbers."""
    if probabilities is None:
        if regimes > 1:
            raise ValueError(f"probabilities are needed: one for each of the {regimes} regimes")
        return np.ones(1)
    array = np.atleast_1d(as_floats("probabilities", probabilities))
    if array.shape[-1] != regimes:
        raise ValueError(
            f"probabilities must have one entry for each regime ({regimes}) on the last axis, "
            f"not shape {np.shape(probabilities)}"
        )
    return array


def solve_hidden(
    model: Model,
    horizon: float,
    steps: int = 126,
    *,
    side: str = "sell",
    threads: int | None = None,
) -> HiddenSolution:
    """Find the best close at which to sell, or to buy, when the regime cannot be seen.

    Parameters
    ----------
    model : Model
        With one to three regimes.
    horizon : float
        The deadline, in years from the start.
    steps : int
        The number of bars to the deadline. It is part of the question, not a setting of accuracy:
        prices are seen, and decisions made, only at the closes k · horizon / steps.
    side : {"sell", "buy"}
        Sell near the period's highest close, or buy near its lowest.
    threads : int, optional
        The most threads to use. The default is OpenMP's. Results do not depend on it.

    Returns
    -------
    HiddenSolution
    """
    check_model(model)
    return HiddenSolution(
        model, as_number("horizon", horizon), as_count("steps", steps), side, as_threads(threads)
    )
