"""When to sell, for someone who sees only closes and not the regime.

On each bar, of length δ, the regime moves by exp(Qδ), and the log return x is then normal (νδ, σ²δ)
in the new regime. The peak is the highest close. The state is z = log a, with the filtered
probabilities p of the last bar's regime. A bar takes z to z' = max(z − x, 0), and p to p' by Bayes'
rule, so that

    G(t, z, p) = E[eˣ G(t + δ, z', p')]               is the value of selling now, and
    V(t, z, p) = min(G, E[V(t + δ, z', p')])          is that of the best rule.

Both equal a at the deadline. G is linear in p, and V is not.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ultimax import _core
from ultimax._belief_solution import BeliefSolution
from ultimax._model import Model, check_model
from ultimax._support.arguments import (
    as_count,
    as_number,
    as_threads,
)
from ultimax._support.extras import require
from ultimax._text.hidden import summarise_hidden

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class HiddenSolution(BeliefSolution):
    """What `solve_hidden` returns.

    `t` is the time in years from the start; between two closes, it means the next. `a` is the
    highest close so far over the price. The last axis of `probabilities` holds the filtered
    probability of each regime on the bar that has just closed; they may be left out when there is
    only one regime. All else broadcasts, as in NumPy. A value is an expected ratio of the period's
    highest close to the sale price.

    For a buyer, `a` is the price over the lowest close so far, and a value is an expected ratio of
    the price paid to the period's lowest close.
    """

    __slots__ = ()

    def continuation_value(
        self, t: ArrayLike, a: ArrayLike, probabilities: ArrayLike | None = None
    ) -> Any:
        """The value of waiting one bar, then following the best rule. At the last chance, G."""
        return self._evaluate(_core.Quantity.continuation_value, t, a, probabilities)

    def should_stop(
        self, t: ArrayLike, a: ArrayLike, probabilities: ArrayLike | None = None
    ) -> Any:
        """Whether the best rule sells now."""
        return self._evaluate(_core.Quantity.should_stop, t, a, probabilities)

    def summary(self) -> str:
        """The rule at the start in words, and what it achieves, for a few probabilities."""
        return summarise_hidden(self)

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

    def __reduce__(self) -> tuple[Any, ...]:
        return _solve_again, (self._question(), self._threads)


def _solve_again(question: dict[str, Any], threads: int) -> HiddenSolution:
    return HiddenSolution(**question, threads=threads)


def solve_hidden(
    model: Model,
    horizon: float,
    steps: int = 126,
    *,
    shut: Iterable[int] = (),
    tol: float | None = None,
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
    shut : iterable of int, optional
        The closes k, from 0 to `steps`, at which nothing can be traded, while the peak still
        counts. All goes by the last open close, and values after it are NaN.
    tol : float, optional
        The largest relative error of G and V. Where it cannot be kept, a warning gives the error
        reached. 1e-4 is enough for a decision, and quicker than the default grids.
    side : {"sell", "buy"}
        Sell near the period's highest close, or buy near its lowest.
    threads : int, optional
        The most threads to use. The default is OpenMP's. Results do not depend on it.

    Returns
    -------
    HiddenSolution
    """
    check_model(model)
    horizon, steps = as_number("horizon", horizon), as_count("steps", steps)
    tol = None if tol is None else as_number("tol", tol)
    solution = HiddenSolution(model, horizon, steps, side, as_threads(threads), tol=tol, shut=shut)
    return solution._warned_if_off_target()
