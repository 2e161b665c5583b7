"""The walk forward: each period's signals, from nothing but the rows up to each of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ultimax._hidden import HiddenSolution, solve_hidden
from ultimax._model import Model
from ultimax._support.arguments import Floats
from ultimax.market._backtest.rules import (
    Bars,
    first_signal,
    into_periods,
    peak_ratios,
    trailing_signal,
    tune_trailing_stop,
)
from ultimax.market._fit.estimation import LEAST_VOLATILITY, estimate, filter_probabilities
from ultimax.market._progress import progress_bar

# By default, a fit serves until the number of periods has grown by one part in this many.
_GROWTH_BETWEEN_FITS = 100


@dataclass(frozen=True)
class Plan:
    """The settings of a backtest. None of them depends on a row after the first window."""

    bars: int
    regimes: int
    train: int
    refit: int | None
    delay: int
    cost: float
    bars_per_year: float
    model: Model | None

    def start(self, period: int) -> int:
        """The row at which a period starts."""
        return self.train + period * self.bars

    def stretches(self, periods: int) -> Iterator[range]:
        """Yield the runs of periods that share one window of the past."""
        first = 0
        while first < periods:
            following = first + (self.refit or max(1, first // _GROWTH_BETWEEN_FITS))
            yield range(first, min(following, periods))
            first = following


@dataclass(frozen=True)
class Stretch:
    """What was decided in a run of periods. Signals count bars from each period's start."""

    periods: range
    model: Model | None
    failure: str
    signal: Bars
    trailing_stop: float
    trailing_signal: Bars


def walk_forward(
    closes: Floats, plan: Plan, threads: int | None, progress: bool | None
) -> list[Stretch]:
    """Decide every whole period. Where a window cannot be fitted, the last model stays in use."""
    schedule = list(plan.stretches((len(closes) - 1 - plan.train) // plan.bars))
    solution = None if plan.model is None else _solve(plan.model, plan, threads)
    stretches = []
    with progress_bar(len(schedule), "window", progress) as bar:
        for periods in schedule:
            rows = closes[plan.start(periods.start) - plan.train : plan.start(periods.stop) + 1]
            failure = ""
            if plan.model is None:
                try:
                    solution = _solve(_fit(rows[: plan.train + 1], plan, threads), plan, threads)
                except ValueError as error:
                    failure = str(error)
            stretches.append(_decide(periods, rows, solution, failure, plan))
            bar.update()
    return stretches


def _fit(past: Floats, plan: Plan, threads: int | None) -> Model:
    model = estimate(np.diff(np.log(past)), plan.regimes, plan.bars_per_year, threads).model
    # The fit puts a floor under the volatility. A rule made from the floor would mean nothing.
    if model.volatility.max() < 2 * LEAST_VOLATILITY:
        raise ValueError("the prices are flat, or move with no volatility")
    return model


def _solve(model: Model, plan: Plan, threads: int | None) -> HiddenSolution:
    return solve_hidden(model, plan.bars / plan.bars_per_year, plan.bars, threads=threads)


def _decide(
    periods: range, rows: Floats, solution: HiddenSolution | None, failure: str, plan: Plan
) -> Stretch:
    """Decide a run of periods, whose closes follow those of their window in `rows`."""
    ratios = peak_ratios(into_periods(rows[plan.train :], plan.bars))
    if solution is None:
        model, signals = None, np.zeros(ratios.shape, bool)
    else:
        model = solution.model
        filtered = filter_probabilities(model, np.diff(np.log(rows)), plan.bars_per_year)
        probabilities = into_periods(filtered[plan.train :], plan.bars)
        signals = np.asarray(solution.should_stop(solution.times, ratios, probabilities))
    stop = tune_trailing_stop(rows[: plan.train + 1], plan.bars, plan.delay)
    return Stretch(
        periods, model, failure, first_signal(signals), stop, trailing_signal(ratios, stop)
    )
