"""The solvers that are compared, and the problems that they are compared on.

To add a solver to the timings and to the picture of error against time, add it to `SOLVERS`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import ultimax as um
from cases import CONSTANT, MIXED, VALUES
from rival import Rival

RATIOS = np.linspace(1, 2, 1000)


@dataclass(frozen=True)
class Problem:
    """`limits` are V(0, 1) and b(0) in regime 0, in continuous time, and good to `accuracy`."""

    name: str
    model: um.Model
    horizon: float
    limits: dict[str, float]
    accuracy: dict[str, float]

    def read(self, solution: Any) -> Any:
        """What a timing at equal error in V includes: a thousand values at the start."""
        return solution.value(0, RATIOS, 0)

    def errors(self, solution: Any) -> dict[str, float]:
        """Absolute distances from the limits."""
        found = {"value": solution.value(0, 1, 0), "boundary": solution.boundary(0, 0)}
        return {name: abs(float(found[name]) - limit) for name, limit in self.limits.items()}


_MIXED = VALUES["continuous"]["mixed"]
ONE_REGIME = Problem(
    "One regime",
    CONSTANT,
    1.0,
    limits={"value": 1.49059970038, "boundary": 2.6633505},
    accuracy={"value": 1e-9, "boundary": 5e-8},
)
TWO_REGIMES = Problem(
    "Two regimes",
    MIXED,
    _MIXED["horizon"],
    limits={"value": _MIXED["value"][0][0], "boundary": _MIXED["boundary"][0][0]},
    accuracy={"value": 2e-9, "boundary": 9e-5},
)
PROBLEMS = (ONE_REGIME, TWO_REGIMES)


@dataclass(frozen=True)
class Solver:
    """`solve` takes a model, a horizon and a setting. Its result has `value` and `boundary`."""

    name: str
    solve: Callable[[um.Model, float, Any], Any]
    settings: tuple[float, ...]  # cheapest first
    setting_name: str = "steps"
    problems: tuple[Problem, ...] = PROBLEMS


RECURSION = Solver(
    "recursion",
    lambda model, horizon, steps: um.solve(model, horizon, steps=steps, threads=1),
    (10, 30, 100, 300, 1_000, 3_000, 10_000, 30_000, 100_000),
)
VOLTERRA = Solver(
    "Volterra",
    lambda model, horizon, steps: um.solve_volterra(model, horizon, steps=steps, threads=1),
    (2, 3, 5, 10, 20, 50, 100, 200, 400, 800, 1_600, 3_200),
    problems=(ONE_REGIME,),
)
CONTINUOUS = Solver(
    "continuous",
    lambda model, horizon, tol: um.solve(model, horizon, tol=tol, threads=1),
    (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9),
    setting_name="tol",
)
RIVAL = Solver(
    "rival",
    lambda model, horizon, steps: Rival(model, horizon, steps, steps),
    (10, 14, 20, 30, 50, 70, 100, 140, 200, 400, 800, 1_600),
)
SOLVERS = (RECURSION, VOLTERRA, CONTINUOUS, RIVAL)


def spread_model(regimes: int) -> um.Model:
    """From a volatile rise to a calm fall. Each regime is left 3.5 times a year, for any other."""
    generator = 3.5 / (regimes - 1) * (1 - regimes * np.eye(regimes))
    return um.Model(np.linspace(0.2, -0.2, regimes), np.linspace(0.5, 0.15, regimes), generator)
