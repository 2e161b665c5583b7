"""When to sell, to come closest to the highest price of the whole period.

The price Y is a geometric Brownian motion whose drift and volatility follow a Markov chain β. At
time t the state is the regime j and a = (running maximum) / Y_t. With M the maximum over the whole
period, up to the deadline T,

    G(t, a, j) = E[M / Y_t]                  is the value of selling now, and
    V(t, a, j) = min over τ of E[M / Y_τ]    is that of the best stopping time t ≤ τ ≤ T.

It is best to sell as soon as V = G. Liu and Privault (arXiv 1702.02232) approach G and V by
backward recursions on n equal steps. In the limit, with z = log a and ν = μ − σ²/2,

    −G_t = ½σ² G_zz − (ν + σ²) G_z + μ G + Q G,
    −V_t = ½σ² V_zz − ν V_z + Q V    where V < G,

both with zero slope at z = 0, and both equal to a at T.

With a power p, each expectation E[X] becomes the power mean (E[X^p])^(1/p). For p > 0 that is the
problem above for Y^p. For p < 0 the best rule makes E[X^p] as large as it can.

With a loss f, the expectations are those of f(M / Y).
"""

import math
import warnings
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ultimax import _core
from ultimax._loss import Function, Loss, as_loss
from ultimax._model import Model, as_sold, check_model, warn_of_a_flat_crossing
from ultimax._solution import Problem, Solution
from ultimax._support.arguments import Listener, as_count, as_floats, as_number, as_threads
from ultimax._support.categories import AccuracyWarning

_DEFAULT_TOL = 1e-6

# A step ends at its first switch, so it loses about half this share of its time.
_MOST_SWITCHES_A_STEP = 0.15
_ADVISED_SWITCHES_A_STEP = 0.02


def solve(
    model: Model,
    horizon: float,
    *,
    steps: int | None = None,
    tol: float | None = None,
    side: str = "sell",
    power: float = 1,
    loss: Loss | Function | None = None,
    threads: int | None = None,
    grid_spacing: float | None = None,
    grid_max: float | None = None,
    quadrature_order: int | None = None,
    laguerre_order: int | None = None,
    on_progress: Listener | None = None,
) -> Solution:
    """Find the best time to sell, or to buy.

    Parameters
    ----------
    model : Model
    horizon : float
        The deadline, in years from the start.
    steps : int, optional
        Use the paper's recursions on this many equal steps. Without it, one may stop at any time.
    tol : float, optional
        Without `steps`: the largest relative error of G and V, at any t, a and regime. The default
        is 1e-6. Where it cannot be kept, a warning gives the error reached.
    side : {"sell", "buy"}
        A buyer aims at the lowest price of the period, and `a` is the price over the running
        minimum.
    power : float
        Minimise (E[(peak / sale price)^power])^(1/power), where the power is from 0.1 to 5, or
        from −5 to −0.1. The paper has 1. A larger power fears large shortfalls more, and −1 gives
        the largest E[sale price / peak]. With `steps`, it must be positive.
    loss : Loss or callable, optional
        Minimise E[loss(peak / sale price)], for any rising function, in continuous time. `tol` is
        then absolute for values below 1, and its default is 1e-5 if the loss has a jump.
    threads : int, optional
        The most threads to use. The default is OpenMP's. Results do not depend on it.
    grid_spacing, grid_max, quadrature_order, laguerre_order : optional
        With `steps`, for experts: the grid's spacing in log a, its largest a, the number of
        Gauss–Legendre points a panel, and the number of Gauss–Laguerre points. By default they are
        chosen for a relative error of 1e-6. A coarser setting is checked by a second solve, and
        draws a warning if it may have spoilt that.
    on_progress : callable, optional
        Gets the share of the work done, up to ten times a second. It may raise to cancel.

    Returns
    -------
    Solution
    """
    check_model(model)
    horizon, power = as_number("horizon", horizon), as_number("power", power)
    team = as_threads(threads)
    if steps is None:
        if not (grid_spacing is grid_max is quadrature_order is laguerre_order is None):
            raise ValueError(
                "grid_spacing, grid_max and quadrature_order need steps, and so does "
                "laguerre_order: without it, set tol"
            )
        loss, tol = _loss_and_tol(loss, power, tol)
        problem = Problem(model, horizon, side, None, tol, power=power, loss=loss)
    elif loss is not None:
        raise ValueError(
            "the paper's recursions take a power but no other loss: leave out steps, or loss"
        )
    elif tol is not None:
        raise ValueError(
            "give steps (the paper's recursions) or tol (their limit in continuous time), not both"
        )
    else:
        spacing = _positive_or_zero("grid_spacing", grid_spacing)
        top = _positive_or_zero("grid_max", grid_max)
        order = 0 if quadrature_order is None else as_count("quadrature_order", quadrature_order)
        laguerre = 0 if laguerre_order is None else as_count("laguerre_order", laguerre_order)
        steps = as_count("steps", steps)
        problem = Problem(model, horizon, side, steps, None, spacing, top, order, power, laguerre)
    solution = Solution(problem, problem.solve(team, on_progress), team)
    if problem.steps is not None:
        _warn_of_coarse_steps(model, horizon, problem.steps)
        warn_of_a_flat_crossing(model, side, power)
    _warn_if_off_target(solution, "this model")
    return solution


def solve_many(
    models: Iterable[Model],
    horizon: ArrayLike,
    tol: float | None = None,
    *,
    side: str = "sell",
    power: float = 1,
    loss: Loss | Function | None = None,
    threads: int | None = None,
) -> list[Solution]:
    """Solve many models in continuous time, in parallel.

    Each solution is exactly that of `solve`. An error or a warning names its model by index.

    Parameters
    ----------
    models : iterable of Model
    horizon : float or sequence of float
        One deadline for all, or one for each model.
    tol, side, power, loss, threads
        As for `solve`.

    Returns
    -------
    list of Solution
    """
    if not isinstance(models, Iterable):
        raise TypeError(f"models must be a list of ultimax.Model, not one {type(models).__name__}")
    models = [check_model(model, f"models[{index}]") for index, model in enumerate(models)]
    horizons = as_floats("horizon", horizon)
    horizons = np.full(len(models), horizons) if horizons.ndim == 0 else horizons.ravel()
    power, team = as_number("power", power), as_threads(threads)
    loss, tol = _loss_and_tol(loss, power, tol)
    sold = [as_sold(model, side) for model in models]
    if loss is None:
        natives = _core.solve_many(sold, horizons, power, tol, team)
    else:
        natives = _core.solve_many_for_loss(sold, horizons, loss._native, tol, team)
    solutions = [
        Solution(Problem(model, deadline, side, None, tol, power=power, loss=loss), native, team)
        for model, deadline, native in zip(models, horizons.tolist(), natives, strict=True)
    ]
    for index, solution in enumerate(solutions):
        _warn_if_off_target(solution, f"models[{index}]")
    return solutions


def _loss_and_tol(
    loss: Loss | Function | None, power: float, tol: float | None
) -> tuple[Loss | None, float]:
    if loss is not None:
        if power != 1:
            raise ValueError("give loss or power, not both: a power p is the loss a**p")
        loss = as_loss(loss)
    default = _DEFAULT_TOL if loss is None else loss._native.default_tol()
    return loss, default if tol is None else as_number("tol", tol)


def _warn_if_off_target(solution: Solution, name: str) -> None:
    if solution._native.on_target(solution._threads):
        return
    error, target = f"{solution.error_estimate:.1e}", f"{solution.tol or _DEFAULT_TOL:g}"
    if settings := solution._problem.given_settings():
        message = (
            f"with {settings}, the relative error of G and V may be {error}, above the usual "
            f"{target}, and the boundary may be far off: use finer settings, or leave them out"
        )
    else:
        message = (
            f"{name} cannot be solved to a tolerance of {target} within the limit on work: the "
            f"{'' if solution.loss else 'relative '}error reached is about {error}"
        )
    warnings.warn(message, AccuracyWarning, stacklevel=3)


def _positive_or_zero(name: str, value: float | None) -> float:
    """Return an expert's setting, or the 0 that leaves it to the core."""
    if value is None:
        return 0.0
    number = as_number(name, value)
    if not number > 0:
        raise ValueError(f"{name} must be positive, not {number}")
    return number


def _warn_of_coarse_steps(model: Model, horizon: float, steps: int) -> None:
    switches = -min(model.generator.diagonal().tolist()) * horizon
    if switches > _MOST_SWITCHES_A_STEP * steps:
        warnings.warn(
            f"steps={steps} is too coarse for the switching rates: a step ends at its first "
            f"switch, and one regime switches {switches / steps:.2g} times a step. Use "
            f"steps={math.ceil(switches / _ADVISED_SWITCHES_A_STEP)} or more, or leave out steps",
            AccuracyWarning,
            stacklevel=3,
        )
