"""The solution of the selling problem: values and decisions at any (t, a, regime)."""

from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import ArrayLike

from ultimax import _core
from ultimax._loss import Loss
from ultimax._model import Model, as_sold
from ultimax._sensitivities import Sensitivities, differentiate
from ultimax._solution_base import RegimeSolution
from ultimax._support.arguments import Listener, as_number, as_regimes
from ultimax._support.extras import require
from ultimax._text.solution import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Problem(NamedTuple):
    """It has either `steps` or `tol`. A zero leaves an expert's setting to the core."""

    model: Model
    horizon: float
    side: str
    steps: int | None = None
    tol: float | None = None
    grid_spacing: float = 0.0
    grid_max: float = 0.0
    quadrature_order: int = 0
    power: float = 1.0
    laguerre_order: int = 0
    loss: Loss | None = None

    def settings(self) -> dict[str, float]:
        """The expert's settings, by name."""
        names = "grid_spacing", "grid_max", "quadrature_order", "laguerre_order"
        return {name: getattr(self, name) for name in names}

    def given_settings(self) -> str:
        """Those that were given, as they would be typed."""
        return ", ".join(f"{name}={value!r}" for name, value in self.settings().items() if value)

    def solve(self, threads: int, on_progress: Listener | None = None) -> _core.Solution:
        posed = as_sold(self.model, self.side), self.horizon, self.power
        if self.steps is None:
            assert self.tol is not None
            if self.loss is not None:
                loss = self.loss._native
                return _core.solve_for_loss(*posed[:2], loss, self.tol, threads, on_progress)
            return _core.solve(*posed, self.tol, threads, on_progress)
        grid = self.grid_spacing, self.grid_max
        orders = self.quadrature_order, self.laguerre_order
        return _core.solve_recursion(*posed, self.steps, *grid, *orders, threads, on_progress)


class Solution(RegimeSolution[int | None]):
    """What `solve` returns.

    `t` is the time in years from the start, and `a` the running maximum over the price. A value
    is an expected ratio of the period's peak to the sale price. The methods broadcast like NumPy
    functions, and `regime` may be left out when there is only one. On a solution with `steps`, a
    time between two dates means the next date.

    For a buyer, `a` is the price over the running minimum, and a value is an expected ratio of
    the price paid to the period's low. With a `power` other than 1, a value is the power mean of
    the ratio. With a `loss`, it is the mean of the loss at that ratio.
    """

    __slots__ = ("_problem",)
    _native: _core.Solution

    def __init__(self, problem: Problem, native: _core.Solution, threads: int) -> None:
        super().__init__(
            problem.model, problem.horizon, problem.steps, problem.side, native, threads
        )
        self._problem = problem

    @property
    def power(self) -> float:
        """The p of the objective: a value is (E[ratio^p])^(1/p)."""
        return self._problem.power

    @property
    def loss(self) -> Loss | None:
        """The loss whose mean is the value, or None if the objective is a power."""
        return self._problem.loss

    @property
    def tol(self) -> float | None:
        """The relative error that was asked for, or None with `steps`."""
        return self._problem.tol

    @property
    def error_estimate(self) -> float:
        """The largest relative error of G and V, at any t, a and regime.

        With `steps`, this is the grid's error in G_n and V_n, not their distance from the limit.
        It is measured when first read, by a second solve.
        """
        return self._native.error_estimate(self._threads)

    def continuation_value(
        self, t: ArrayLike, a: ArrayLike, regime: ArrayLike | None = None
    ) -> Any:
        """The paper's V_n: the value of waiting one step, then following the best rule.

        Without `steps`, it is V.
        """
        return self._evaluate(_core.Quantity.continuation_value, t, a, regime)

    def stop_intervals(self, t: float, regime: int | None = None) -> list[tuple[float, float]]:
        index = as_number("regime", as_regimes(regime, self.model.regimes))
        return self._native.stop_intervals(as_number("t", t), int(index))

    def sensitivities(
        self, t: ArrayLike, a: ArrayLike, regime: ArrayLike | None = None
    ) -> Sensitivities:
        """The derivatives of V in every drift, volatility and switching rate, and in a and t.

        One call takes about as long for many points as for one, so pass them together. A solution
        with `steps` or a `loss` has no sensitivities.
        """
        return differentiate(
            self._native, self.model.regimes, self._points(t, a, regime), self._threads
        )

    def summary(self) -> str:
        """The rule in words: what to do in each regime, how that changes, and what it achieves."""
        return summarise(self)

    def to_dict(self) -> dict[str, Any]:
        # With steps, the estimate would cost a second solve.
        error = self.error_estimate if self.steps is None else None
        answer = {"power": self.power, "tol": self.tol, "error_estimate": error}
        settings = {name: value or None for name, value in self._problem.settings().items()}
        return super().to_dict() | answer | settings | {"loss": self.loss and self.loss.to_dict()}

    def plot(self, kind: str = "rule", *, ax: Any = None) -> "Figure":
        """Draw the solution. This needs Matplotlib, from the extra `plot`.

        Parameters
        ----------
        kind : {"rule", "values"}
            "rule" shades each regime's stopping set against time. "values" draws the surfaces of
            G and V over (t, a), with the stopping set on them.
        ax : Axes or sequence of Axes, optional
            Where to draw: one for each regime, made with projection="3d" for "values". For
            "rule", a single Axes takes all the regimes together. The default is a new figure
            with a panel for each regime, but for "rule" none for a regime that never stops early.

        Returns
        -------
        matplotlib.figure.Figure
            Save it with its `savefig`, or show it with `matplotlib.pyplot.show`.
        """
        require("matplotlib", "plot")
        from ultimax._plot.solution import plot

        return plot(self, kind, ax)

    def __reduce__(self) -> tuple[Any, ...]:
        return _solve_again, (self._question(), self._threads)

    def _method(self) -> str:
        loss = None if self.loss is None else f"loss={self.loss!r}"
        return ", ".join(filter(None, [super()._method(), self._problem.given_settings(), loss]))

    def _question(self) -> dict[str, Any]:
        return self._problem._asdict()


def _solve_again(question: dict[str, Any], threads: int) -> Solution:
    problem = Problem(**question)
    return Solution(problem, problem.solve(threads), threads)
