"""The finite-difference baseline is right and of second order, and refining it works."""

import numpy as np
import pytest

import ultimax as um
from baseline import Baseline
from cases import VALUES, model_of
from rival import refine

CASES = VALUES["continuous"]


def worst_error(case, stop_value, value):
    """The largest relative error of G and V at t = 0, given as functions of (a, regime)."""
    return max(
        np.abs(function(np.array(case["a"]), regime) / expected - 1).max()
        for function, key in ((stop_value, "stop_value"), (value, "value"))
        for regime, expected in enumerate(case[key])
    )


def error_of(case, baseline):
    return worst_error(
        case, lambda a, j: baseline.stop_value(0, a, j), lambda a, j: baseline.value(0, a, j)
    )


@pytest.mark.parametrize("name", CASES)
def test_the_baseline_converges_at_second_order(name):
    case = CASES[name]
    coarse, fine = (Baseline(model_of(case), case["horizon"], 2 * n, n) for n in (200, 400))
    assert error_of(case, fine) < 5e-6
    assert error_of(case, coarse) / error_of(case, fine) == pytest.approx(4, rel=0.1)
    for regime, boundaries in enumerate(case["boundary"]):
        assert fine.boundary(0, regime) == pytest.approx(float(boundaries[0]), rel=2e-3)


def test_the_baseline_keeps_a_value_far_below_that_of_stopping():
    # This seller holds to the end, by when log a is exponential with rate 2 mu / sigma^2 - 1.
    baseline = Baseline(um.Model(0.4, 0.05), 30, 1600, 800)
    assert baseline.stop_value(0, 1) > 1e5
    assert baseline.value(0, 1) == pytest.approx(319 / 318, rel=1e-6)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("tol", [1e-5, 1e-6])
def test_the_refining_rival_comes_near_its_tolerance(name, tol):
    case = CASES[name]
    found = refine(model_of(case), case["horizon"], np.array([case["a"]]), tol).answer[:, 0]
    expected = np.transpose([case["stop_value"], case["value"]], (0, 2, 1))
    # Its estimate is no bound: test_population.py counts how often it falls short.
    assert np.abs(found / expected - 1).max() < 3 * tol
