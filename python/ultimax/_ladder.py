"""How to sell in equal parts, for someone who sees only closes: a ladder of trailing stops.

With X the log price and M its highest close of the period, the ladder minimises

    E[(M − the mean log sale price)²].

It takes the log drift to be zero in every regime, so it needs no forecast. X is then a martingale,
and each slice q of the position has an optimal stopping problem of its own. With m = E[M − X], x
the next log return and primes for the next close,

    m = E[x + m'],    G = E[x² + 2x m' + G'],    D_q = E[2(1 − q) x² + 2x m'] + E[max(D_q', 0)].

Of k parts, q = (i + ½) / k is sold where D_q ≤ 0, the largest q first, and
V = G − the mean of max(D_q, 0).
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike, NDArray

from ultimax import _core
from ultimax._belief_solution import BeliefSolution
from ultimax._model import Model, check_model
from ultimax._support.arguments import Floats, as_count, as_number, as_threads
from ultimax._support.extras import require
from ultimax._text.hidden import summarise_ladder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class LadderSolution(BeliefSolution):
    """What `solve_ladder` returns.

    `t`, `a` and `probabilities` are as for a `HiddenSolution`. A value is the mean squared log
    shortfall, with nothing sold yet. The drifts of `model` play no part.
    """

    __slots__ = ()
    _parts: int

    @property
    def parts(self) -> int:
        """The number of equal parts."""
        return self._parts

    def holding(self, t: ArrayLike, a: ArrayLike, probabilities: ArrayLike | None = None) -> Any:
        """The most to keep, as a share of the whole position. A buyer's is yet to be bought."""
        gone = self._evaluate(_core.Quantity.should_stop, t, a, probabilities)
        return (self.parts - gone) / self.parts

    def summary(self) -> str:
        """The ladder at a few dates, and what it achieves."""
        return summarise_ladder(self)

    def plot(self, *, ax: Any = None) -> "Figure":
        """Draw each part's stop against time. This needs Matplotlib, from the extra `plot`.

        `ax` is where to draw: one Axes for each regime, of which the seller is taken to be sure.
        """
        require("matplotlib", "plot")
        from ultimax._plot.ladder import plot

        return plot(self, ax)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"parts": self.parts}

    def __reduce__(self) -> tuple[Any, ...]:
        return _solve_again, (self._question(), self._threads)

    def _shaped(
        self, quantity: _core.Quantity, flat: Floats, shape: tuple[int, ...]
    ) -> NDArray[Any]:
        return flat.reshape((*shape, self.parts) if quantity == _core.Quantity.boundary else shape)


def _solve_again(question: dict[str, Any], threads: int) -> LadderSolution:
    return LadderSolution(**question, threads=threads)


def as_parts(parts: int) -> int:
    """Return a number of parts that can be solved for."""
    if (count := as_count("parts", parts)) > _core.most_parts:
        raise ValueError(f"parts must be from 1 to {_core.most_parts}, not {count}")
    return count


def solve_ladder(
    model: Model,
    horizon: float,
    steps: int = 63,
    parts: int = 4,
    *,
    shut: Iterable[int] = (),
    tol: float | None = None,
    side: str = "sell",
    threads: int | None = None,
) -> LadderSolution:
    """Find the best way to sell, or to buy, in equal parts. The log drift is taken as zero.

    Parameters
    ----------
    model : Model
        With one to three regimes. Only its volatilities and switching rates are used.
    horizon, steps, shut, tol, side, threads
        As for `solve_hidden`.
    parts : int
        From 1 to 20.

    Returns
    -------
    LadderSolution
    """
    check_model(model)
    horizon, steps = as_number("horizon", horizon), as_count("steps", steps)
    tol = None if tol is None else as_number("tol", tol)
    ladder = LadderSolution(
        model, horizon, steps, side, as_threads(threads), as_parts(parts), tol, shut=shut
    )
    return ladder._warned_if_off_target()
