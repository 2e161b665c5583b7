"""A solved rule, asked by the number of bars that are left."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ultimax import _core
from ultimax._hidden import HiddenSolution
from ultimax._ladder import LadderSolution
from ultimax._model import Model
from ultimax._support.arguments import Floats, as_threads
from ultimax._text.layout import counted
from ultimax._text.sides import SIDES
from ultimax.market._rule.strategy import Strategy

# What a decision needs: finer grids hardly change the results of the panel in bench/. These are
# not refined, since then they would depend on the deadline, and so might a decision.
RATIO_TOL, LADDER_TOL = 1e-4, 1e-3


class Rule:
    """What to do in the last `bars` of a period."""

    def __init__(self, solution: HiddenSolution | LadderSolution) -> None:
        self.solution, self.model, self.side = solution, solution.model, SIDES[solution.side]
        self.parts = solution.parts if isinstance(solution, LadderSolution) else 1
        self.bar = solution.horizon / solution.steps

    def parts_to_keep(self, left: ArrayLike, a: ArrayLike, probabilities: Floats) -> Any:
        """The most parts to hold after a close: all of them, if it is shut."""
        t = self._time(left)
        if isinstance(self.solution, LadderSolution):
            return np.rint(self.parts * self.solution.holding(t, a, probabilities)).astype(int)
        return 1 - np.asarray(self.solution.should_stop(t, a, probabilities), int)

    def stops(self, left: ArrayLike, extreme: ArrayLike, probabilities: Floats) -> Floats:
        """The price nearest to the extreme at which each part goes, on the last axis.

        A seller's is inf if any price will do and 0 if none will, and a buyer's the other way.
        """
        a = np.asarray(self.solution.boundary(self._time(left), probabilities))
        a = a if self.parts > 1 else a[..., np.newaxis]
        with np.errstate(divide="ignore"):
            return np.asarray(np.expand_dims(extreme, -1) / np.where(a > 1, a, 0) ** self.side.sign)

    def promise(self, probabilities: Floats) -> Floats:
        """From a period's start: the mean shortfall, or a ladder's root mean square of its log."""
        value = np.asarray(self.solution.value(0, 1, probabilities))
        return np.asarray(np.sqrt(value) if self.parts > 1 else value - 1)

    def _time(self, left: ArrayLike) -> Floats:
        return np.asarray(self.solution.horizon * (1 - np.asarray(left) / self.solution.steps))


def solve_rule(
    model: Model,
    strategy: Strategy,
    bars: int,
    bars_per_year: float,
    threads: int | None,
    shut: Sequence[int] = (),
) -> Rule:
    """Solve for an assumed model. An error speaks of the arguments that the user gave."""
    years = bars / bars_per_year
    question = model, years, bars, strategy.side, as_threads(threads)
    try:
        if strategy.parts > 1:
            return Rule(
                LadderSolution(*question, strategy.parts, LADDER_TOL, checked=False, shut=shut)
            )
        return Rule(HiddenSolution(*question, tol=RATIO_TOL, checked=False, shut=shut))
    except ValueError as error:
        raise ValueError(
            f"cannot solve for the {counted(bars, 'bar')} up to the deadline ({years:.3g} years): "
            + (_cause(model, strategy, bars, years) or str(error))
        ) from None


def _cause(model: Model, strategy: Strategy, bars: int, years: float) -> str:
    if bars > _core.most_hidden_steps:
        return f"the limit is {_core.most_hidden_steps:,}: use a nearer deadline, or longer bars"
    whose, remedy = "the fitted", "check the largest moves of the prices, or fit fewer regimes"
    if strategy.model is not None:
        whose, remedy = "the model's", "check that the model is in fractions a year"
    if model.volatility.max() * math.sqrt(years) > _core.most_total_volatility:
        return (
            f"{whose} volatility of {model.volatility.max():.0%} a year is too large for so long: "
            f"use a nearer deadline, or {remedy}"
        )
    sold = model.drift if strategy.side == "sell" else model.volatility**2 - model.drift
    if np.abs(sold).max() * years <= _core.most_total_drift:
        return ""
    drift = model.drift[np.abs(sold).argmax()]
    if strategy.log_drift is not None:
        whose, drift, remedy = "the assumed log", strategy.log_drift, "set drift (--drift) to 0"
    elif strategy.model is None:
        remedy = "leave out drift (--drift) for a typical one"
    return (
        f"{whose} drift of {drift:.0%} a year is too large for so long: use a nearer "
        f"deadline, or {remedy}"
    )
