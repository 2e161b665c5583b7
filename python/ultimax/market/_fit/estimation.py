"""The regime model of an array of log returns, and the regime probabilities under a model."""

import math
from dataclasses import dataclass

import numpy as np

from ultimax import _core
from ultimax._model import Model
from ultimax._support.arguments import Floats, as_count, as_threads

LEAST_VOLATILITY = 1e-5
# `Model` refuses 10 and more.
_MOST_VOLATILITY = 9.5
_FIRST_PRIOR_BARS = 5.0
_MOST_ZEROS = 0.1
_SHORTEST_HALT = 5


@dataclass(frozen=True, slots=True)
class Maximum:
    """A model, and what was maximised to find it."""

    model: Model
    returns: Floats
    bars_per_year: float
    prior_bars: float = 0.0
    has_regimes: bool = True


def filter_probabilities(
    model: Model, returns: Floats, bars_per_year: float, pace: float | None = None
) -> Floats:
    """Return the regime probabilities before the first return, and after each.

    `pace` is the number of bars a year that the fit kept. If that is fewer, it kept only those that
    move, and so does this. Otherwise a price that is unchanged twice running is taken for a halt,
    which tells nothing. That is known only at the second bar, so the first's row counts its zero.
    """
    pace = pace or bars_per_year
    law, still = per_bar(model, pace), returns == 0
    again = still & np.append(False, still[:-1])
    opening = np.append(again[1:], False) & still & ~again
    skipped = still if pace < bars_per_year else again | opening
    filtered = _core.filter_bars(law, returns[~skipped])[1]
    if skipped.any():
        filtered = filtered[np.append(0, np.cumsum(~skipped))]
    for row in np.flatnonzero(opening & (pace == bars_per_year)):
        filtered[row + 1] = _core.filter_next_bar(law, filtered[row], np.zeros(1))[1]
    return filtered


def pace_of(returns: Floats, bars_per_year: float) -> float:
    """Return the number of bars a year that a fit of these returns would start with."""
    return _choices_of_bars(returns, bars_per_year)[0][1]


def as_regime_count(regimes: int) -> int:
    """Return a number of regimes that can be fitted."""
    count = as_count("regimes", regimes)
    if count > _core.most_fitted_regimes:
        raise ValueError(f"regimes must be from 1 to {_core.most_fitted_regimes}, not {count}")
    return count


def parameter_count(regimes: int) -> int:
    """A drift and a volatility for each regime, and a rate to each of the others."""
    return regimes * (regimes + 1)


def per_bar(model: Model, bars_per_year: float) -> _core.BarModel:
    """Return the model with one bar as its unit of time."""
    return _core.BarModel(
        ((model.drift - model.volatility**2 / 2) / bars_per_year).tolist(),
        (model.volatility / math.sqrt(bars_per_year)).tolist(),
        (model.generator / bars_per_year).ravel().tolist(),
    )


def estimate(
    returns: Floats, regimes: int, bars_per_year: float, threads: int | None = None
) -> Maximum:
    """Maximise the likelihood, departing from it only as far as keeps the regimes sound."""
    regimes, team = as_regime_count(regimes), as_threads(threads)
    _check(returns, regimes, bars_per_year)
    if regimes == 1:
        return _as_one_regime(returns, regimes, bars_per_year)

    for kept, pace in _choices_of_bars(returns, bars_per_year):
        if kept.size < parameter_count(regimes) or _volatility(kept, pace) < LEAST_VOLATILITY:
            return _as_one_regime(returns, regimes, bars_per_year)
        bars, collapsed = _core.fit_bars(kept, regimes, 0.0, team)
        if not collapsed:
            break

    prior = 0.0
    while collapsed or max(bars.deviation) * math.sqrt(pace) > _MOST_VOLATILITY:
        if prior > 100 * kept.size:
            return _as_one_regime(returns, regimes, bars_per_year)
        prior, collapsed = max(4 * prior, _FIRST_PRIOR_BARS), False
        bars, _ = _core.fit_bars(kept, regimes, prior, team)
    return Maximum(_annual(bars, pace), kept, pace, prior)


def _check(returns: Floats, regimes: int, bars_per_year: float) -> None:
    if returns.size < (least := parameter_count(regimes)):
        raise ValueError(
            f"prices has {returns.size + 1} rows, too few to fit regimes={regimes}: that takes at "
            f"least {least + 1}, and hundreds to mean much"
        )
    if (volatility := _volatility(returns, bars_per_year)) > _MOST_VOLATILITY:
        raise ValueError(
            f"prices have a volatility of {volatility:.0%} a year at {bars_per_year:g} bars a "
            "year, more than a model can hold: check that they are prices, not returns or "
            "volumes, and that bars_per_year is right"
        )


def _volatility(returns: Floats, bars_per_year: float) -> float:
    return float(returns.std()) * math.sqrt(bars_per_year)


def _choices_of_bars(returns: Floats, bars_per_year: float) -> list[tuple[Floats, float]]:
    """The returns to try, with their number a year. Exact zeros draw a regime onto themselves."""
    moves = np.flatnonzero(returns)
    if moves.size in (0, returns.size):
        return [(returns, bars_per_year)]
    # A halt is a run of zeros far longer than the usual wait for a move. It tells nothing.
    runs = np.diff(moves, prepend=-1, append=returns.size) - 1
    halts = runs >= max(_SHORTEST_HALT, 4 * float(np.quantile(runs, 0.9, method="lower")))
    traded = returns[~(np.repeat(halts, runs + 1)[:-1] & (returns == 0))]
    # Other zeros only delay a move, so the bars that remain without them are longer.
    moving = (returns[moves], bars_per_year * moves.size / traded.size)
    if 0 < 1 - moves.size / traded.size <= _MOST_ZEROS:
        return [(traded, bars_per_year), moving]
    return [moving]


def _as_one_regime(returns: Floats, regimes: int, bars_per_year: float) -> Maximum:
    deviation = max(_volatility(returns, bars_per_year), LEAST_VOLATILITY) / bars_per_year**0.5
    bars = _core.BarModel(
        [float(returns.mean())] * regimes, [deviation] * regimes, [1 / bars_per_year] * regimes**2
    )
    return Maximum(_annual(bars, bars_per_year), returns, bars_per_year, has_regimes=regimes == 1)


def _annual(bars: _core.BarModel, bars_per_year: float) -> Model:
    volatility = np.multiply(bars.deviation, math.sqrt(bars_per_year))
    generator = np.reshape(bars.rates, (volatility.size, -1)) * bars_per_year
    np.fill_diagonal(generator, 0)
    generator -= np.diag(generator.sum(axis=1))
    return Model(np.multiply(bars.mean, bars_per_year) + volatility**2 / 2, volatility, generator)
