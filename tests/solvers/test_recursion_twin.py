"""The compiled recursions against their NumPy twin, and the twin against the reference values."""

import warnings
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ultimax as um
from cases import VALUES
from reference import Recursion

KEYS = ("drift", "volatility", "generator", "horizon")
MIXED = [VALUES["continuous"]["mixed"][key] for key in KEYS]
BAND = [VALUES["continuous"]["band"][key] for key in KEYS]

# Drift, volatility, generator, horizon and steps.
CASES = {
    **{name: [case[key] for key in (*KEYS, "steps")] for name, case in VALUES["recursion"].items()},
    "one_step": [*MIXED, 1],
    "two_steps": [*MIXED, 2],
    "three_steps": [[0.2], [0.5], [[0]], 1, 3],
    "zero_drift": [[0], [0.3], [[0]], 1, 20],
    "drift_just_under_variance": [[0.24], [0.5], [[0]], 1, 20],
    "absorbing": [[0.15, -0.1], [0.4, 0.3], [[-1.5, 1.5], [0, 0]], 1, 15],
    "band": [*BAND, 12],
    "volatility_above_one": [[0.9], [1.5], [[0]], 1, 25],
    "one_long_volatile_step": [[2], [2], [[0]], 2, 1],
    "unequal_volatilities": [[0.003, 0.3], [0.08, 0.8], [[-1, 1], [2, -2]], 0.5, 8],
}
SLOW = ("band", "unequal_volatilities")
NAMES = [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in CASES]
RATIOS = np.array([1, 1.001, 1.02, 1.1, 1.25, 1.4, 1.5, 1.75, 2, 2.5, 3, 5, 10, 100])


@cache
def twin(name):
    return Recursion(*CASES[name])


def solve(name):
    *model, horizon, steps = CASES[name]
    with warnings.catch_warnings():
        # Coarse steps are far from the limit, but they are still the same recursion.
        warnings.filterwarnings("ignore", ".*steps", UserWarning)
        return um.solve(um.Model(*model), horizon, steps=steps)


def states(solution):
    """(k, t, regime) at dates from the first to the last before the horizon."""
    n = solution.steps
    for k in sorted({0, n // 4, n // 2, max(n - 2, 0), n - 1}):
        for regime in range(solution.model.regimes):
            yield k, k * solution.horizon / n, regime


@pytest.mark.slow
@pytest.mark.parametrize("name", VALUES["recursion"])
def test_twin_reproduces_the_reference_values(name):
    case, recursion = VALUES["recursion"][name], twin(name)
    dates = [round(t / case["horizon"] * case["steps"]) for t in case["times"]]
    for j, boundary in enumerate(case["boundary"]):
        for quantity in ("stop_value", "continuation_value"):
            values = getattr(recursion, quantity)(0, case["a"], j)
            assert_allclose(values, case[quantity][j], rtol=1e-7, err_msg=quantity)
        assert_allclose([recursion.boundary(k, j) for k in dates], boundary, rtol=5e-5)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("quantity", ["stop_value", "continuation_value"])
def test_values_agree_with_the_twin(name, quantity):
    solution = solve(name)
    for k, t, j in states(solution):
        assert_allclose(
            getattr(solution, quantity)(t, RATIOS, j),
            getattr(twin(name), quantity)(k, RATIOS, j),
            rtol=1e-6,
            err_msg=f"{CASES[name]}, date {k}, regime {j}",
        )


@pytest.mark.parametrize("name", NAMES)
def test_boundaries_agree_with_the_twin(name):
    solution = solve(name)
    for k, t, j in states(solution):
        assert_allclose(
            solution.boundary(t, j),
            twin(name).boundary(k, j),
            rtol=0,
            atol=1e-3,
            err_msg=f"{CASES[name]}, date {k}, regime {j}",
        )


@pytest.mark.slow
def test_both_edges_of_a_band_agree_with_the_twin():
    expected = twin("band").stop_intervals(0, 0)
    assert np.isfinite(expected).all()
    assert expected.shape == (1, 2)
    assert_allclose(solve("band").stop_intervals(0, 0), expected, rtol=0, atol=1e-3)
