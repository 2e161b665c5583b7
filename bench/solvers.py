"""The solvers that are compared, and the one-regime problem that all of them can solve.

To add a solver to the timings and to the picture of error against time, add it to `SOLVERS`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ultimax as um

MODEL = um.Model(drift=0.2, volatility=0.5)
HORIZON = 1.0
# V(0, 1) and the boundary at t = 0 when one may stop at any time, and how well they are known.
LIMITS = {"value": 1.49059970038, "boundary": 2.6633505}
ACCURACY = {"value": 1e-9, "boundary": 5e-8}


@dataclass(frozen=True)
class Solver:
    """`solve` takes a setting, and returns an object with value(t, a) and boundary(t)."""

    name: str
    solve: Callable[[Any], Any]
    settings: tuple[float, ...]  # cheapest first
    setting_name: str = "steps"


RECURSION = Solver(
    "recursion",
    lambda steps: um.solve(MODEL, HORIZON, steps=steps, threads=1),
    (10, 30, 100, 300, 1_000, 3_000, 10_000, 30_000, 100_000),
)
VOLTERRA = Solver(
    "Volterra",
    lambda steps: um.solve_volterra(MODEL, HORIZON, steps=steps, threads=1),
    (2, 3, 5, 10, 20, 50, 100, 200, 400, 800, 1_600, 3_200),
)
SOLVERS = (RECURSION, VOLTERRA)


def errors(solution: Any) -> dict[str, float]:
    """Absolute distances from the limits."""
    found = {"value": solution.value(0, 1), "boundary": solution.boundary(0)}
    return {quantity: abs(float(found[quantity]) - limit) for quantity, limit in LIMITS.items()}
