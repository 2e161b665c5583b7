"""The walk forward: each period's signals, from nothing but the rows up to each of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ultimax._model import Model
from ultimax._support.arguments import Floats
from ultimax._text.sides import SIDES
from ultimax.market._backtest.rules import (
    Bars,
    first_signal,
    into_periods,
    peak_ratios,
    trailing_signal,
    tune_trailing_stop,
)
from ultimax.market._fit.estimation import LEAST_VOLATILITY, estimate, filter_probabilities, pace_of
from ultimax.market._progress import progress_bar
from ultimax.market._rule.rule import Rule, solve_rule
from ultimax.market._rule.strategy import Strategy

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
    # The defaults are for the pickles of version 0.1.
    drift: str | float = "fitted"
    parts: int = 1
    side: str = "sell"

    @property
    def strategy(self) -> Strategy:
        return Strategy(self.regimes, self.model, self.drift, self.parts, self.side)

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
    signal: Bars  # [period][part]
    promise: Floats
    trailing_stop: float
    trailing_signal: Bars


def walk_forward(
    closes: Floats, plan: Plan, threads: int | None, progress: bool | None
) -> list[Stretch]:
    """Decide every whole period. Where a window cannot be fitted, the last model stays in use."""
    schedule = list(plan.stretches((len(closes) - 1 - plan.train) // plan.bars))
    rule = None if plan.model is None else _solve(plan.model, plan, threads)
    stretches, pace = [], plan.bars_per_year
    with progress_bar(len(schedule), "window", progress) as bar:
        for periods in schedule:
            rows = closes[plan.start(periods.start) - plan.train : plan.start(periods.stop) + 1]
            past, failure = np.diff(np.log(rows[: plan.train + 1])), ""
            if plan.model is not None:
                pace = pace_of(past, plan.bars_per_year)
            else:
                try:
                    rule, pace = _fit(past, plan, threads)
                except ValueError as error:
                    failure = str(error)
            stretches.append(_decide(periods, rows, rule, pace, failure, plan))
            bar.update()
    return stretches


def _fit(returns: Floats, plan: Plan, threads: int | None) -> tuple[Rule, float]:
    found = estimate(returns, plan.regimes, plan.bars_per_year, threads)
    # The fit puts a floor under the volatility. A rule made from the floor would mean nothing.
    if found.model.volatility.max() < 2 * LEAST_VOLATILITY:
        raise ValueError("the prices are flat, or move with no volatility")
    return _solve(found.model, plan, threads), found.bars_per_year


def _solve(model: Model, plan: Plan, threads: int | None) -> Rule:
    strategy = plan.strategy
    return solve_rule(strategy.assumed(model), strategy, plan.bars, plan.bars_per_year, threads)


def _decide(
    periods: range, rows: Floats, rule: Rule | None, pace: float, failure: str, plan: Plan
) -> Stretch:
    """Decide a run of periods, whose closes follow those of their window in `rows`."""
    side = SIDES[plan.side]
    ratios = peak_ratios(into_periods(rows[plan.train :], plan.bars), side)
    if rule is None:
        keep, promise = np.full(ratios.shape, plan.parts), np.full(len(ratios), np.nan)
    else:
        filtered = filter_probabilities(rule.model, np.diff(np.log(rows)), plan.bars_per_year, pace)
        probabilities = into_periods(filtered[plan.train :], plan.bars)
        keep = rule.parts_to_keep(np.arange(plan.bars, -1, -1), ratios, probabilities)
        promise = rule.promise(probabilities[:, 0])
    signal = first_signal(keep[:, np.newaxis] < np.arange(plan.parts, 0, -1)[:, np.newaxis])
    stop = tune_trailing_stop(rows[: plan.train + 1], plan.bars, plan.delay, side)
    model = rule.model if rule else None
    return Stretch(
        periods, model, failure, signal, promise, stop, trailing_signal(ratios, stop, side)
    )
