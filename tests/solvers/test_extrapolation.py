"""The extrapolated recursion, against reference values and the other solvers."""

import json
import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ultimax as um
from cases import CONSTANT, MIXED, VALUES, model_of, models

CASES = VALUES["continuous"]
RATIOS = np.exp(np.linspace(0, 1.5, 151))


def regimes_of(model):
    return np.arange(model.regimes)[:, None]


def steps_asked_for(model, horizon, steps, cause):
    with pytest.raises(ValueError, match=f"too few {cause}") as refusal:
        um.extrapolate(model, horizon, steps)
    return int(re.findall(r"steps=(\d+)", str(refusal.value))[0])


@pytest.mark.parametrize("name", CASES)
def test_the_reference_values_lie_within_the_estimate(name):
    case = CASES[name]
    model, steps = model_of(case), 2000 if name == "fast_switching" else 200
    x, points = um.extrapolate(model, case["horizon"], steps), (case["a"], regimes_of(model))
    estimate = x.error_estimate(*points)
    assert (abs(x.value(*points) / case["value"] - 1) <= estimate + case["accuracy"]).all()
    assert estimate.max() < 5e-4
    np.testing.assert_allclose(x.stop_value(*points), case["stop_value"], rtol=2e-5)


@pytest.mark.parametrize("steps", [200, 201, 203, 207, 333])
def test_any_number_of_steps_reaches_the_published_case(steps):
    x = um.extrapolate(CONSTANT, 1, steps)
    assert x.stop_value(1) == pytest.approx(1.63815517713, rel=1e-8)
    assert x.value(1) == pytest.approx(1.49059970038, rel=5e-7)
    assert x.boundary() == pytest.approx(2.6633505, rel=1e-5)
    assert x.error_estimate(1) < 1e-5 < x.error_estimate(x.boundary()) * 10


def test_it_is_richardsons_tableau_on_the_papers_scheme():
    column = np.array([um.solve(MIXED, 0.5, steps=n).value(0, 1, 0) for n in (25, 50, 100, 200)])
    for power in (1, 1.5, 2):
        column = column[1:] + np.diff(column) / (2**power - 1)
    assert um.extrapolate(MIXED, 0.5).value(1, 0) == pytest.approx(column[0], rel=1e-13)


@pytest.mark.parametrize("steps", [32, 45, 200])
@pytest.mark.parametrize(("model", "horizon"), [(CONSTANT, 1), (MIXED, 0.5)])
def test_the_estimate_covers_the_error_across_a_boundary(model, horizon, steps):
    x, points = um.extrapolate(model, horizon, steps), (RATIOS, regimes_of(model))
    error = abs(x.value(*points) / um.solve(model, horizon, tol=1e-8).value(0, *points) - 1)
    estimate = x.error_estimate(*points)
    assert np.mean(error <= estimate) >= 0.97
    assert estimate.max() < 30 * error.max()


@pytest.mark.parametrize("drift", [0.001, 0.006, 0.01, 0.015, 0.02, 0.03])
def test_a_boundary_that_some_or_all_runs_put_at_one(drift):
    model = um.Model(drift, 0.5)
    exact = um.solve_volterra(model, 1).boundary(0)
    assert math.log(um.extrapolate(model, 1).boundary()) == pytest.approx(math.log(exact), rel=0.02)


def test_another_regime_can_lift_a_boundary_from_one():
    model = um.Model([-0.044, 0.1], [0.5, 0.3], [[-2, 2], [3, -3]])
    assert um.solve(model, 1, steps=200).boundary(0, 0) == 1
    exact = um.solve(model, 1).boundary(0, 0)
    assert exact > 1.005
    assert um.extrapolate(model, 1).boundary(0) == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize(
    ("drift", "boundary"), [(-0.1, 1), (0, 1), (0.25, math.inf), (1, math.inf)]
)
def test_at_once_and_never_are_exact(drift, boundary):
    x = um.extrapolate(um.Model(drift, 0.5), 1)
    assert x.boundary() == boundary
    assert (x.value(RATIOS) == x.stop_value(RATIOS)).all() == (boundary == 1)


def test_a_band_waits_on_both_sides():
    case = CASES["band"]
    x = um.extrapolate(model_of(case), case["horizon"])
    np.testing.assert_allclose(x.to_dict()["stop_intervals"][0], case["stop_intervals"][0], 5e-3)
    assert (x.value([1.1, 2, 5], 0) < x.stop_value([1.1, 2, 5], 0)).tolist() == [True, False, True]


@settings(max_examples=15)
@given(models(most_rate=1), st.integers(32, 80), st.sampled_from(["sell", "buy"]))
def test_values_are_in_order(model, steps, side):
    x = um.extrapolate(model, 1, steps, side=side)
    points = np.append(RATIOS, 1e300), regimes_of(model)
    best, now, error = x.value(*points), x.stop_value(*points), x.error_estimate(*points)
    assert ((best >= 1) & (best <= now) & (now >= points[0])).all()
    assert ((error > 0) & (error < 0.1)).all()
    assert (x.boundary(range(model.regimes)) >= 1).all()


def test_a_buyer():
    x, exact = um.extrapolate(MIXED, 0.5, side="buy"), um.solve(MIXED, 0.5, side="buy")
    np.testing.assert_allclose(x.value(1, [0, 1]), exact.value(0, 1, [0, 1]), rtol=1e-5)
    assert "Whether to buy now" in x.summary()


@pytest.mark.parametrize(
    ("model", "cause", "needed"),
    [
        (CONSTANT, "to extrapolate", 32),
        (um.Model([0.2, -0.2], [0.5, 0.3], [[-3, 3], [20.2, -20.2]]), "for the switching", 328),
    ],
)
def test_too_few_steps_are_refused_with_a_number_that_works(model, cause, needed):
    assert steps_asked_for(model, 1, 5, cause) == needed
    assert steps_asked_for(model, 1, needed - 1, cause) == needed
    x = um.extrapolate(model, 1, needed)
    assert abs(x.value(1, 0) / um.solve(model, 1).value(0, 1, 0) - 1) < x.error_estimate(1, 0)


def test_rates_beyond_any_steps_name_the_other_solver():
    with pytest.raises(ValueError, match="use solve with tol"):
        um.extrapolate(um.Model([0.1, 0], [0.5, 0.3], [[-1e7, 1e7], [1, -1]]), 1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda x: um.extrapolate(MIXED, -1), "horizon must be"),
        (lambda x: um.extrapolate(MIXED, 1, 200.5), "whole number"),
        (lambda x: um.extrapolate(MIXED, 1, 10**8), "limit"),
        (lambda x: um.extrapolate(MIXED, 1, side="hold"), "side"),
        (lambda x: um.extrapolate(MIXED, 1, threads=0), "threads"),
        (lambda x: x.value(1), "regime is needed"),
        (lambda x: x.value(0.9, 0), "at least 1"),
        (lambda x: x.error_estimate(math.nan, 0), "finite"),
        (lambda x: x.error_estimate(1, 2), "regime must be"),
        (lambda x: x.boundary(-1), "regime must be"),
        (lambda x: x.stop_value([1, 2, 3], [0, 1]), "broadcast"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ValueError, match=words):
        call(um.extrapolate(MIXED, 0.5, 32))


@pytest.mark.parametrize("method", ["value", "stop_value", "error_estimate"])
def test_results_depend_on_neither_threads_nor_batches(method):
    one, two = (getattr(um.extrapolate(MIXED, 0.5, threads=n), method) for n in (1, 2))
    a = np.linspace(1, 3, 3000)
    many = two(a, [[0], [1]])
    np.testing.assert_array_equal(many, one(a, [[0], [1]]))
    assert many.shape == (2, 3000)
    assert type(one(a[2500], 1)) is float
    assert one(a[2500], 1) == many[1, 2500]
    assert one([], 0).shape == (0,)


def test_pickles_data_and_words():
    x = um.extrapolate(MIXED, 0.5, 100)
    again = pickle.loads(pickle.dumps(x))
    assert again.to_dict() == x.to_dict()
    assert json.loads(json.dumps(x.to_dict()))["value"] == x.value(1, [0, 1]).tolist()
    assert repr(again) == f"<Extrapolation of {MIXED!r}, horizon=0.5, steps=100, side='sell'>"
    words = " ".join(x.summary().split())
    assert "100, 50, 25 and 13 steps" in words
    assert "Regime 0: sell if the fall is 44.44% or more. Regime 1: sell at once." in words


@pytest.mark.parametrize(("drift", "side"), [(0.25 - 1e-12, "sell"), (1e-12, "buy")])
def test_a_boundary_that_the_runs_cannot_place_gets_a_warning(drift, side):
    with pytest.warns(UserWarning, match="boundary may be far off") as caught:
        um.extrapolate(um.Model(drift, 0.5), 1, 32, side=side)
    assert caught[0].filename == __file__
