"""When to sell, to come closest to the highest price of the whole period.

The price Y is a geometric Brownian motion whose drift and volatility follow a Markov chain β. At
time t the state is the regime j and a = (running maximum) / Y_t. With M the maximum over the whole
period, up to the deadline T,

    G(t, a, j) = E[M / Y_t]                  is the value of selling now, and
    V(t, a, j) = min over τ of E[M / Y_τ]    is that of the best stopping time t ≤ τ ≤ T.

It is best to sell as soon as V = G. Liu and Privault (arXiv 1702.02232) approach G and V by
backward recursions on n equal steps.
"""

import math
import warnings

from ultimax._arguments import as_count, as_number, as_threads
from ultimax._model import Model, check_model
from ultimax._problem import Problem
from ultimax._solution import Solution

# A step ends at its first switch, so it loses about half this share of its time.
_MOST_SWITCHES_A_STEP = 0.15
_ADVISED_SWITCHES_A_STEP = 0.02


def solve(
    model: Model,
    horizon: float,
    *,
    steps: int,
    side: str = "sell",
    threads: int | None = None,
    grid_spacing: float | None = None,
    grid_max: float | None = None,
    quadrature_order: int | None = None,
) -> Solution:
    """Find the best time to sell."""
    check_model(model)
    horizon = as_number("horizon", horizon)
    team = as_threads(threads)
    steps = as_count("steps", steps)
    problem = Problem(
        model,
        horizon,
        side,
        steps,
        None,
        _positive_or_zero("grid_spacing", grid_spacing),
        _positive_or_zero("grid_max", grid_max),
        0 if quadrature_order is None else as_count("quadrature_order", quadrature_order),
    )
    native = problem.solve(team)
    solution = Solution(problem, native, team)
    _warn_of_coarse_steps(model, horizon, steps)
    if not native.on_target(team):
        warnings.warn(
            f"this model's scales are too far apart for the grid: the relative error is about "
            f"{solution.error_estimate:.1e}, not 1e-06",
            stacklevel=2,
        )
    return solution


def _positive_or_zero(name: str, value: float | None) -> float:
    """Return an expert's setting, or the 0 that leaves it to the core."""
    if value is None:
        return 0.0
    number = as_number(name, value)
    if not number > 0:
        raise ValueError(f"{name} must be positive, not {number}")
    return number


def _warn_of_coarse_steps(model: Model, horizon: float, steps: int) -> None:
    switches = -float(model.generator.diagonal().min()) * horizon
    if switches > _MOST_SWITCHES_A_STEP * steps:
        warnings.warn(
            f"steps={steps} is too coarse for the switching rates: a step ends at its first "
            f"switch, and one regime switches {switches / steps:.2g} times a step. Use "
            f"steps={math.ceil(switches / _ADVISED_SWITCHES_A_STEP)} or more",
            stacklevel=3,
        )
