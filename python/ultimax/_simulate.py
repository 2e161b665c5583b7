"""The value of a selling rule, by exact Monte Carlo."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ultimax import _core
from ultimax._belief_solution import BeliefSolution
from ultimax._hidden import HiddenSolution
from ultimax._ladder import LadderSolution
from ultimax._loss import Function, Loss, as_loss
from ultimax._model import Model, as_sold
from ultimax._solution import Solution
from ultimax._support.arguments import (
    Floats,
    as_count,
    as_floats,
    as_number,
    as_probabilities,
    as_regimes,
    as_threads,
    plain,
)
from ultimax._support.categories import AccuracyWarning
from ultimax._text.display import Displayed
from ultimax._volterra import VolterraSolution

RuleFunction: TypeAlias = Callable[[float, int], ArrayLike]
Rule: TypeAlias = str | ArrayLike | RuleFunction

_NAMED_THRESHOLDS = {"now": 1.0, "hold": math.inf}
_HEAVY_DEVIATION = 2
# Of a ratio whose fifth power is still finite.
_LARGEST_LOG = 100
# Sale times in 800 MB.
_MOST_RECORDS = 10**8
# Bars to draw for a ladder's mean shortfall. A quarter's then has a relative error of 0.5%.
_SHORTFALL_BARS = 1_500_000


@dataclass(frozen=True)
class Estimate(Displayed):
    """What `simulate` returns.

    Attributes
    ----------
    mean : float
        The mean of the peak over the sale price or, with `versus`, of the difference in it. With
        a power, the mean is the power mean, and with a loss it is the mean loss. For a ladder, it
        is the mean squared log shortfall.
    standard_error : float
        The standard error of that mean. That of a power mean is by the delta method.
    paths : int
        The number of independent paths.
    sale_times, shortfalls : array or None
        With `per_path`: the time of each path's sale, and its peak over the sale price, less 1. A
        ladder has a time for each part, and its sale price is their geometric mean. A sale on
        touching a ratio is there only to rounding, which `loss(1 + shortfalls)` allows for.
    """

    mean: float
    standard_error: float
    paths: int
    sale_times: Floats | None = field(default=None, repr=False, compare=False)
    shortfalls: Floats | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The attributes, as plain Python data."""
        return plain(**{name: value for name, value in vars(self).items() if value is not None})

    def __setstate__(self, state: dict[str, Any] | list[Any]) -> None:
        # Version 0.1 pickled a list of the fields.
        vars(self).update(state if isinstance(state, dict) else vars(Estimate(*state)))


def simulate(
    solution: Solution | VolterraSolution | HiddenSolution | LadderSolution,
    a: float = 1,
    regime: int | None = None,
    paths: int = 10**6,
    seed: int = 0,
    *,
    probabilities: ArrayLike | None = None,
    rule: Rule = "optimal",
    versus: Rule | None = None,
    power: float | None = None,
    loss: Loss | Function | None = None,
    t: float = 0,
    steps: int | None = None,
    per_path: bool = False,
    threads: int | None = None,
) -> Estimate:
    """Estimate a rule's expected ratio of the period's peak to the sale price, or its loss.

    Switch times and the peak are drawn exactly, so there is no time-step error. For a
    `HiddenSolution` or a ladder, the peak is the highest close, and the rule sees only the closes.
    A ladder is simulated with no log drift, and the estimate is of its mean squared log shortfall.

    Parameters
    ----------
    solution : Solution, VolterraSolution, HiddenSolution or LadderSolution
        Gives the model, the horizon, the side and the optimal rule. For a buyer, the ratio is of
        the price paid to the period's low, and `a` is the price over the running minimum.
    a : float
        The running maximum over the price, at the start.
    regime : int, optional
        The regime at the start. It may be left out when there is only one.
    paths : int
        The number of paths, at least 2.
    seed : int
        One seed gives one result, at any number of threads.
    probabilities : sequence of float, optional
        For hidden regimes, in place of `regime`: the probability of each regime at the start.
    rule : str, float, sequence of float or callable
        "optimal" follows the solution, "now" sells at once and "hold" at the deadline. A number,
        or one for each regime, sells when `a` is at least that. A function of (t, regime) returns
        such a threshold, or a list of (low, high) intervals of `a` in which to sell. In
        continuous time it sells on touching an interval, which may be one point, such as (1, 1).
        A `HiddenSolution` takes the names or one number, and a ladder also one for each part.
        No rule sells at a close that is `shut`, and each sells all by the last open one.
    versus : optional
        A second rule. The estimate is then of `rule` minus `versus` on the same paths, and is
        negative when `rule` is the better.
    power : float, optional
        Estimate (E[ratio^power])^(1/power). The default is the solution's own power. Another one
        judges the same rule by another objective. Hidden regimes and ladders take none.
    loss : Loss or callable, optional
        Estimate E[loss(ratio)] instead. The default is the solution's own loss, unless `power` is
        given. Hidden regimes and ladders take none.
    t : float
        The time of the start. With steps, a time between two dates means the next date.
    steps : int, optional
        Decide only on the dates k · horizon / steps. The default is the solution's own dates; for
        a solution in continuous time, it is a fine grid and every switch of regime.
    per_path : bool
        Also return each path's sale time and shortfall. It cannot be combined with `versus`.
    threads : int, optional
        The most threads to use. The default is OpenMP's.

    Returns
    -------
    Estimate
        With `mean`, `standard_error` and `paths`.
    """
    if not isinstance(solution, Solution | VolterraSolution | BeliefSolution):
        raise TypeError(
            "solution must come from ultimax.solve, solve_volterra, solve_hidden or solve_ladder, "
            f"not be a {type(solution).__name__}"
        )
    a, t = as_number("a", a), as_number("t", t)
    paths = as_count("paths", paths, least=2, most=10**12)
    seed = as_count("seed", seed, least=0, most=2**64 - 1)
    threads = as_threads(threads)
    power, loss = _objective(solution, power, loss)
    if per_path and versus is not None:
        raise ValueError("per_path gives the paths of one rule: leave out versus")
    each = (solution.parts,) if isinstance(solution, LadderSolution) else ()
    sale_times, shortfalls = _room_for_paths(paths if per_path else 0, each)

    if isinstance(solution, BeliefSolution):
        if steps is not None and as_count("steps", steps) != solution.steps:
            raise ValueError("steps is set by a hidden solution's bars: leave it out")
        if power != 1 or loss is not None:
            name = "power" if loss is None else "loss"
            raise ValueError(f"{name} needs a solution from solve or solve_volterra: leave it out")
        rules = [_hidden_rule("rule", rule, each)]
        if versus is not None:
            rules.append(_hidden_rule("versus", versus, each))
        start = _first_probabilities(regime, probabilities, solution.model.regimes)
        mean, standard_error = solution._native.simulate(
            rules, t, a, start, paths, seed, sale_times, shortfalls, 0, False, threads
        )
        dates = _core.dates_from(t, solution.horizon, solution.steps)
    else:
        if probabilities is not None:
            raise ValueError("probabilities need a solution from solve_hidden: give regime instead")
        regime = _one_regime(regime, solution.model.regimes)
        # The steps of a Volterra solution are its solver's: the rule itself is in continuous time.
        if steps is None and isinstance(solution, Solution):
            steps = solution.steps
        if steps is None:
            dates = _core.dates_between(t, solution.horizon, _fine_steps(paths))
        else:
            dates = _core.dates_from(t, solution.horizon, as_count("steps", steps))
        table = _tabulate("rule", rule, solution, dates)
        other = None if versus is None else _tabulate("versus", versus, solution, dates)
        if steps is not None:
            _warn_of_points(steps, rule=table, versus=other)
        model = as_sold(solution.model, solution.side)
        mean, standard_error = _core.simulate(
            model,
            table,
            other,
            power,
            None if loss is None else loss._native,
            a,
            regime,
            paths,
            seed,
            steps is None,
            sale_times,
            shortfalls,
            threads,
        )
    left = solution.horizon - float(dates[0])
    if not each:
        _warn_of_heavy_tail(solution.model, left, a, power, loss, paths)
    return Estimate(mean, standard_error, paths, *((sale_times, shortfalls) if per_path else ()))


def ladder_shortfall(
    ladder: LadderSolution,
    a: float,
    probabilities: Floats,
    sold: int,
    rule: str,
    threads: int | None,
    waits: bool = False,
) -> float:
    """Return the mean shortfall of the parts that are left. One who `waits` sells none today."""
    paths = min(max(_SHORTFALL_BARS // ladder.steps, 200), 10**5)
    records = _room_for_paths(paths, (ladder.parts - sold,))
    rules, start = [_hidden_rule("rule", rule, (ladder.parts,))], probabilities.tolist()
    ladder._native.simulate(
        rules, 0, a, start, paths, 0, *records, sold, waits, as_threads(threads)
    )
    return float(records[1].mean())


def _objective(
    solution: object, power: float | None, loss: Loss | Function | None
) -> tuple[float, Loss | None]:
    """Return the power and the loss to judge by: the one that is given, or the solution's."""
    if power is None and loss is None:
        return (solution.power, solution.loss) if isinstance(solution, Solution) else (1, None)
    power = 1 if power is None else as_number("power", power)
    if loss is not None and power != 1:
        raise ValueError("give power or loss, not both: a loss can be a power, as in a**2")
    return power, None if loss is None else as_loss(loss)


def _room_for_paths(paths: int, each: tuple[int, ...]) -> tuple[Floats, Floats]:
    if paths > (most := _MOST_RECORDS // math.prod(each)):
        raise ValueError(f"per_path keeps at most {most:,} paths, not {paths:,}: use several seeds")
    return np.empty((paths, *each)), np.empty(paths)


def _one_regime(regime: int | None, regimes: int) -> int:
    return int(as_number("regime", as_regimes(regime, regimes)))


def _first_probabilities(
    regime: int | None, probabilities: ArrayLike | None, regimes: int
) -> list[float]:
    if regime is None:
        row = as_probabilities(probabilities, regimes)
        if row.ndim != 1:
            raise ValueError(f"probabilities must be one row, not shape {row.shape}")
        return [float(p) for p in row]
    if probabilities is not None:
        raise ValueError("give regime (if it is certain) or probabilities, not both")
    certain = _one_regime(regime, regimes)
    if not 0 <= certain < regimes:
        raise ValueError(f"regime must be between 0 and {regimes - 1}, not {certain}")
    return [float(j == certain) for j in range(regimes)]


def _hidden_rule(name: str, rule: Rule, each: tuple[int, ...]) -> list[float]:
    """Return a threshold for each part, or none for the optimal rule."""
    if isinstance(rule, str):
        if rule == "optimal":
            return []
        if rule in _NAMED_THRESHOLDS:
            return [_NAMED_THRESHOLDS[rule]] * math.prod(each)
    elif not callable(rule) and (thresholds := as_floats(name, rule)).shape in ((), each):
        return [float(a) for a in np.broadcast_to(thresholds, each).flat]
    allowed = "one threshold" + ", or one for each part" * bool(each)
    raise ValueError(
        f'{name} must be "optimal", "now", "hold" or {allowed}, since the regime is hidden, '
        f"not {rule!r:.60}"
    )


def _warn_of_points(steps: int, **tables: _core.RuleTable | None) -> None:
    for name, table in tables.items():
        if table is not None and table.has_point:
            warnings.warn(
                f"{name} stops at a single value of a, but with steps={steps} it decides only on "
                "dates, when a is almost never exactly there. To stop on touching it, leave steps "
                "out of both solve and simulate; or else widen it to an interval",
                AccuracyWarning,
                stacklevel=3,
            )


def _power_like(loss: Loss, a: float, spread: float) -> float:
    """Return the power that grows as the loss does, from four deviations out to eight."""
    far = np.minimum(math.log(a) + spread * np.array([4, 8]), _LARGEST_LOG)
    near_rise, far_rise = loss(np.exp(far)) - loss(1)
    if not 0 < near_rise < far_rise < math.inf:
        return 0
    return math.log(far_rise / near_rise) / float(far[1] - far[0])


def _warn_of_heavy_tail(
    model: Model, left: float, a: float, power: float, loss: Loss | None, paths: int
) -> None:
    spreads = model.volatility * math.sqrt(left)
    given = "" if power == 1 else f"power={power:g} and "
    if loss is not None:
        power, given = _power_like(loss, a, float(spreads.max())), "this loss and "
    deviations = abs(power) * spreads
    if power < 0 and left > 0:
        # The payoff is at most 1, so its tail ends with the paths that regain the peak.
        drifts = np.abs(model.drift - model.volatility**2 / 2)
        deviations = np.minimum(deviations, (math.log(a) + drifts * left) / (2 * spreads))
    deviation = float(deviations.max())
    # A lognormal's variance comes from draws 2 * deviation out, which the sample must reach.
    needed = math.exp(2 * deviation**2)
    if deviation > _HEAVY_DEVIATION and paths < needed:
        warnings.warn(
            f"paths={paths} is too few for {given}volatility * sqrt(time left) = "
            f"{spreads.max():.3g}: rare paths carry the mean, so it and its standard error may be "
            f"far {'too low' if power > 0 else 'off'}. That takes "
            f"about {needed:.0e} paths, or a shorter horizon",
            AccuracyWarning,
            stacklevel=3,
        )


def _fine_steps(paths: int) -> int:
    # The optimal rule's bias falls as 1 / steps, and so keeps pace with the standard error.
    return min(max(4 * math.isqrt(paths), 1000), 250_000)


def _tabulate(
    name: str, rule: Rule, solution: Solution | VolterraSolution, dates: Floats
) -> _core.RuleTable:
    regimes = solution.model.regimes
    if callable(rule):
        return _core.RuleTable.of_function(dates, regimes, partial(_intervals, name, rule))
    if not isinstance(rule, str):
        thresholds = as_floats(name, rule)
        if thresholds.shape not in ((), (regimes,)):
            raise ValueError(
                f"{name} must be one threshold, or one for each regime ({regimes}), not shape "
                f"{thresholds.shape}: for intervals, pass a function of (t, regime)"
            )
    elif rule in _NAMED_THRESHOLDS:
        thresholds = np.array(_NAMED_THRESHOLDS[rule])
    elif rule != "optimal":
        raise ValueError(
            f'{name} must be "optimal", "now", "hold", a threshold or a function, not {rule!r}'
        )
    elif isinstance(solution, Solution):
        return _core.RuleTable.of_solution(dates, solution._native)
    else:
        thresholds = solution.boundary(dates)[:, np.newaxis]
    return _core.RuleTable.of_thresholds(dates, np.broadcast_to(thresholds, (dates.size, regimes)))


def _intervals(name: str, rule: RuleFunction, t: float, regime: int) -> list[tuple[float, float]]:
    result = as_floats(f"the result of {name}(t, regime)", rule(t, regime))
    if result.ndim == 0:
        return [(float(result), math.inf)]
    if result.shape != (0,) and result.shape[1:] != (2,):
        raise ValueError(
            f"{name}({t:g}, {regime}) must return a threshold or a list of (low, high) pairs, "
            f"not {result.tolist()!r:.60}"
        )
    return [(low, high) for low, high in result.tolist()]
