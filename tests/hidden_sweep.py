"""Random hidden Markov models, and the error of a solution against a much finer one.

The tests run the first few models, and bench/accuracy.py runs them all.
"""

import warnings
from functools import partial

import numpy as np

import ultimax as um
from cases import generator_of
from sweep import Outcome, log_uniform


def random_problem(index):
    """A solver that still needs its tol, and that tol. Every other problem is a ladder."""
    rng = np.random.default_rng([2018, index])
    regimes = rng.choice([1, 2, 3], p=[0.2, 0.7, 0.1])
    rates = log_uniform(rng, 0.3, 40, (regimes, regimes))
    volatility = log_uniform(rng, 0.08, 0.8, regimes)
    model = um.Model(rng.uniform(-0.4, 0.4, regimes), volatility, generator_of(rates))
    # Finer solves of three regimes take seconds.
    steps = round(log_uniform(rng, 2, 252 if regimes < 3 else 21))
    question = model, steps / rng.choice([252, 52]), steps
    digits = int(rng.integers(3, 6 if regimes < 3 else 5))
    if index % 2:
        return partial(um.solve_ladder, *question, rng.integers(1, 5)), 1 / 10 ** (digits - 1)
    return partial(um.solve_hidden, *question), 1 / 10**digits


def largest_error(solution, finer, rng):
    model, errors = finer.model, []
    for t in np.r_[0, rng.choice(finer.times[:-1], 6), finer.times[-3:-1]]:
        spread = model.volatility.max() * np.sqrt(finer.horizon - t)
        a = np.exp(4 * spread * np.r_[0, rng.random(150) ** 3])[:, None]
        p = np.r_[np.eye(model.regimes), rng.dirichlet(np.full(model.regimes, 0.5), 20)]
        floor = finer.stop_value(0, 1, p) if isinstance(finer, um.LadderSolution) else 0
        for method in ("stop_value", "value"):
            found, exact = (getattr(s, method)(t, a, p) for s in (solution, finer))
            errors.append((np.abs(found - exact) / np.maximum(exact, floor)).max())
    return max(errors)


def check(index):
    solve, tol = random_problem(index)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solution = solve(tol=tol)
        warned = bool(caught)
        finer = solve(tol=min(tol, solution.error_estimate) / 5)
    error = largest_error(solution, finer, np.random.default_rng(index))
    return Outcome(index, tol, error, solution.error_estimate, warned, finer.error_estimate)
