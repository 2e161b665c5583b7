"""One regime in continuous time, by the Volterra equation of du Toit and Peskir (2009).

With Z = log a, waiting loses at the rate H = σ² G_z − μG. For 0 < μ < σ² it is best to sell when
Z reaches a boundary b, and

    V(t, a) − G(t, a) = ∫ E[H(t + s, Z_s) 1{Z_s < b(t + s)} | Z_0 = log a] ds,   0 < s < T − t.

The left side vanishes at Z_0 = b(t), which fixes b(t) from its later values.
"""

import math
import warnings
from typing import TYPE_CHECKING, Any

from ultimax import _core
from ultimax._model import Model, as_sold, check_model
from ultimax._solution_base import RegimeSolution
from ultimax._support.arguments import as_count, as_number, as_regimes, as_threads
from ultimax._support.categories import AccuracyWarning
from ultimax._support.extras import require
from ultimax._text.layout import counted
from ultimax._text.solution import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Steps for each unit of σ√T that keep the boundary within a relative 1e-3, at any drift.
_LEAST_STEPS_A_DEVIATION = 4


class VolterraSolution(RegimeSolution[int]):
    """What `solve_volterra` returns.

    `t` is the time in years from the start, and `a` the running maximum over the price. A value
    is an expected ratio of the period's peak to the sale price. The methods broadcast like NumPy
    functions. They take any `t`, not only the solver's nodes, and `regime` can only be 0.
    The nodes, `times`, are uniform in the root of the time left. G is in closed form, and every `a`
    above the boundary stops.

    For a buyer, `a` is the price over the running minimum, and a value is an expected ratio of
    the price paid to the period's low.
    """

    __slots__ = ()

    def __init__(self, model: Model, horizon: float, steps: int, side: str, threads: int) -> None:
        native = _core.solve_volterra(as_sold(model, side), horizon, steps, threads)
        super().__init__(model, horizon, steps, side, native, threads)

    def stop_intervals(self, t: float, regime: int | None = None) -> list[tuple[float, float]]:
        low = self.boundary(as_number("t", t), as_number("regime", as_regimes(regime, 1)))
        return [(low, math.inf)] if low < math.inf else []

    def summary(self) -> str:
        """The rule in words: what to do, how that changes, and what it achieves."""
        steps = counted(self.steps, "step")
        method = f"Solved in continuous time, by the Volterra equation on {steps}."
        return summarise(_AtAnyTime(self), method)

    def plot(self, kind: str = "rule", *, ax: Any = None) -> "Figure":
        """Draw the solution. This needs Matplotlib, from the extra `plot`.

        Parameters
        ----------
        kind : {"rule", "values"}
            "rule" shades the stopping set against time. "values" draws G and V over (t, a).
        ax : Axes, optional
            Where to draw, made with projection="3d" for "values". The default is a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        require("matplotlib", "plot")
        from ultimax._plot.solution import plot

        return plot(_AtAnyTime(self), kind, ax)

    def __reduce__(self) -> tuple[Any, ...]:
        return _solve_again, (self._question(), self._threads)


class _AtAnyTime:
    """A solution without its `steps`, which words and pictures would take for the dates of sale."""

    steps = None

    def __init__(self, solution: VolterraSolution) -> None:
        self._solution = solution

    def __getattr__(self, name: str) -> Any:
        return getattr(self._solution, name)


def _solve_again(question: dict[str, Any], threads: int) -> VolterraSolution:
    return VolterraSolution(**question, threads=threads)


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
            AccuracyWarning,
            stacklevel=3,
        )
