"""The methods that are compared, and the problems that they are compared on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ultimax._extrapolate import extrapolate
from ultimax._model import Model
from ultimax._solve import solve
from ultimax._support.arguments import Floats
from ultimax._volterra import solve_volterra

# The values that are read: at t = 0 in regime 0, from the peak to a third below it.
RATIOS = np.linspace(1, 1.5, 1000)
_TOL_OF_TRUE_VALUES = 1e-9
_VALUE_GOALS = (1e-4, 1e-6, 1e-8)


@dataclass(frozen=True)
class Problem:
    """`boundary` is the true one at t = 0 in regime 0.

    The `goals` are the relative errors at which times are compared. Each is at least ten times
    the error of what it is measured against.
    """

    model: Model
    horizon: float
    boundary: float
    goals: dict[str, tuple[float, ...]]

    def true_values(self) -> Floats:
        solution = solve(self.model, self.horizon, tol=_TOL_OF_TRUE_VALUES, threads=1)
        return np.asarray(solution.value(0, RATIOS, 0))


# The paper's examples, by their number of regimes. The boundaries are those of
# tests/data/values.json, from solvers that share no code with these methods.
PROBLEMS = {
    1: Problem(
        Model(0.2, 0.5), 1.0, 2.6633505, {"boundary": (1e-2, 1e-3, 1e-5), "values": _VALUE_GOALS}
    ),
    2: Problem(
        Model([0.2, -0.2], [0.5, 0.3], [[-2.5, 2.5], [2.0, -2.0]]),
        0.5,
        1.79971,
        {"boundary": (1e-2, 1e-3), "values": _VALUE_GOALS},
    ),
}


class Answer(NamedTuple):
    """The boundary at t = 0 in regime 0, and the function that gives the values there."""

    boundary: float
    values: Callable[[Floats], Floats]


def at_start(solution: Any) -> Answer:
    """Return the answer of a solution that has every date."""
    return Answer(solution.boundary(0, 0), partial(solution.value, 0, regime=0))


@dataclass(frozen=True)
class Method:
    """`settings` are steps or tolerances, cheapest first, for each number of regimes."""

    name: str
    solve: Callable[[Model, float, Any], Answer]
    settings: dict[int, tuple[float, ...]]
    # The most that one setting costs over the one before.
    growth: float
    # With one regime, a slope is fitted to runs on at least this many steps.
    steps_for_slope: int = 0
    # The same solve with `threads=None`, if that is to be timed too.
    on_all_threads: Callable[[Model, float, Any], Answer] | None = None


def _doublings(first: int, count: int) -> tuple[int, ...]:
    return tuple(first << k for k in range(count))


def _recursion(model: Model, horizon: float, steps: int, threads: int | None = 1) -> Answer:
    return at_start(solve(model, horizon, steps=steps, threads=threads))


def _extrapolated(model: Model, horizon: float, steps: int) -> Answer:
    result = extrapolate(model, horizon, steps, threads=1)
    return Answer(result.boundary(0), partial(result.value, regime=0))


def _volterra(model: Model, horizon: float, steps: int) -> Answer:
    return at_start(solve_volterra(model, horizon, steps, threads=1))


def _continuous(model: Model, horizon: float, tol: float) -> Answer:
    return at_start(solve(model, horizon, tol=tol, threads=1))


# Steps start at the fewest that draw no warning or error. The slopes are fitted where the set-up
# and the terms of lower order take a small share of the time.
METHODS = (
    Method(
        "recursion",
        _recursion,
        {1: _doublings(2, 17), 2: _doublings(16, 14)},
        2,
        8192,
        on_all_threads=partial(_recursion, threads=None),
    ),
    Method("extrapolated", _extrapolated, dict.fromkeys((1, 2), _doublings(32, 11)), 2),
    Method("volterra", _volterra, {1: _doublings(2, 12)}, 4, 1024),
    Method("tol", _continuous, dict.fromkeys((1, 2), (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)), 3),
)
