"""The solver in continuous time: reference values, the promise of `tol`, and `solve_many`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sweep
import ultimax as um
from cases import CONSTANT, MIXED, VALUES, everywhere, model_of, nudged

CASES = VALUES["continuous"]


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-8])
@pytest.mark.parametrize("name", CASES)
def test_reference_values(name, tol):
    case = CASES[name]
    s = um.solve(model_of(case), case["horizon"], tol=tol)
    regimes = np.arange(s.model.regimes)[:, None]
    for quantity in ("stop_value", "value"):
        assert_allclose(getattr(s, quantity)(0, case["a"], regimes), case[quantity], rtol=tol)
    assert 0 < s.error_estimate <= tol


@pytest.mark.parametrize("name", CASES)
def test_reference_stopping_sets(name):
    case = CASES[name]
    s = um.solve(model_of(case), case["horizon"])
    assert (s.tol, s.steps) == (1e-6, None)
    for regime, (boundary, intervals) in enumerate(
        zip(case["boundary"], case["stop_intervals"], strict=True)
    ):
        assert_allclose(s.boundary(case["times"], regime), np.array(boundary, float), rtol=2e-4)
        assert_allclose(s.stop_intervals(0, regime), np.array(intervals, float), rtol=1e-3)


@pytest.mark.parametrize("copies", [16, pytest.param(200, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", CASES)
def test_reference_boundaries_owe_nothing_to_rounding(name, copies):
    case = CASES[name]
    for seed in range(copies):
        s = um.solve(nudged(model_of(case), seed), case["horizon"])
        found = s.boundary(case["times"], np.arange(s.model.regimes)[:, None])
        assert_allclose(found, np.array(case["boundary"], float), rtol=2e-4)
        for regime, intervals in enumerate(case["stop_intervals"]):
            assert_allclose(s.stop_intervals(0, regime), np.array(intervals, float), rtol=1e-3)


@pytest.mark.parametrize("tol", [1e-3, 1e-5, 1e-8])
@pytest.mark.parametrize(
    ("drift", "volatility", "horizon"),
    [
        (0.2, 0.5, 1),
        (1e-4, 0.3, 2),
        (0.0899, 0.3, 5),
        (0.7, 1.2, 6),
        (0.001, 0.05, 1 / 252),
        (0.3, 0.05, 10),
        (-0.4, 0.05, 30),
    ],
)
def test_tol_holds_everywhere_against_volterra(drift, volatility, horizon, tol):
    model = um.Model(drift, volatility)
    exact = um.solve_volterra(model, horizon, steps=40)
    assert sweep.largest_error(um.solve(model, horizon, tol=tol), exact) <= tol


@pytest.mark.parametrize("share", [1e-3, 0.05, 0.5, 0.8, 0.99])
def test_boundary_against_volterra_at_all_times(share):
    model = um.Model(share * 0.25, 0.5)
    t = np.r_[np.linspace(0, 1, 200), 1 - np.logspace(-14, -2, 30)]
    exact = um.solve_volterra(model, 1, steps=40).boundary(t)
    assert_allclose(um.solve(model, 1).boundary(t), exact, rtol=2e-4)


# In 383 the drift outruns the diffusion until BDF4 ripples. In 560 an edge escapes between levels.
@pytest.mark.parametrize("index", [k for k in range(48) if k % 12 < 10] + [10, 22, 23, 383, 560])
def test_tol_holds_on_random_models(index):
    outcome = sweep.check(index)
    assert not outcome.warned
    assert outcome.error <= outcome.tol, sweep.random_problem(index)
    assert outcome.boundary_error <= 1, sweep.random_problem(index)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("drift", "volatility", "rates", "horizon", "tol"),
    [
        pytest.param([-0.17, 0.935], [0.0438, 0.975], [0.37, 12.7], 4.23, 1e-8, id="long, in G"),
        pytest.param([0.12, 1.314], [0.0437, 1.156], [0.41, 8], 3.18, 1e-7, id="only in V"),
        pytest.param([-0.23, 1.43], [0.027, 1.18], [0.44, 7.2], 3.6, 1e-8, id="large"),
    ],
)
def test_ripples_in_a_calm_regime_are_cured(drift, volatility, rates, horizon, tol):
    model = um.Model(drift, volatility, [[-rates[0], rates[0]], [rates[1], -rates[1]]])
    solution, finer = (um.solve(model, horizon, tol=each) for each in (tol, tol / 10))
    t, a = horizon * np.array([[0], [0.1], [0.3]]), np.exp(np.linspace(0, 10, 4000))
    assert_allclose(solution.stop_value(t, a, 0), finer.stop_value(t, a, 0), rtol=tol)
    assert_allclose(solution.value(t, a, 0), finer.value(t, a, 0), rtol=tol)


@pytest.mark.parametrize(
    ("drift", "volatility", "rates", "horizon"),
    [
        pytest.param([0.004, 0.3], [0.08, 0.8], [3, 5], 0.5, id="unequal volatilities"),
        pytest.param([0.002, -0.1], [0.06, 0.9], [1, 2], 1, id="a calm regime with an edge"),
        pytest.param([-0.003, 0.02], [0.28, 0.78], [16, 2], 0.12, id="an edge in the first cell"),
        pytest.param([0.01, 0.5], [0.19, 0.6], [6, 12], 0.36, id="an edge that escapes"),
    ],
)
def test_boundaries_keep_their_promise_in_the_plane(drift, volatility, rates, horizon):
    model = um.Model(drift, volatility, [[-rates[0], rates[0]], [rates[1], -rates[1]]])
    limits = sweep.boundary_limits(um.solve(model, horizon, tol=1e-8), dates=200)
    assert sweep.boundary_error(um.solve(model, horizon), limits) <= 1


def test_a_wrong_boundary_breaks_that_promise():
    limits = sweep.boundary_limits(um.solve(um.Model(0.2, 0.501), 1))
    assert sweep.boundary_error(um.solve(CONSTANT, 1), limits) > 1


def test_a_tolerance_out_of_reach_gives_a_warning_with_the_error_reached():
    with pytest.warns(UserWarning, match="tolerance of 1e-12.*error reached is about") as caught:
        s = um.solve(CONSTANT, 1, tol=1e-12)
    assert f"{s.error_estimate:.1e}" in str(caught[0].message)
    assert sweep.largest_error(s, um.solve_volterra(CONSTANT, 1)) <= s.error_estimate < 1e-9


@pytest.mark.parametrize("tol", [1e-3, 3e-4, 1e-4])
def test_tol_holds_in_the_wide_cells_at_the_end_of_the_mesh(tol):
    rates = [[-3.3, 0.1, 3.2], [4.4, -6.3, 1.9], [0.8, 0.4, -1.2]]
    model = um.Model([0.00507, -0.11, 0.0882], [0.13, 0.1, 0.42], rates)
    a = np.geomspace(1, 1e5, 500)
    loose, tight = (everywhere(um.solve(model, 5, tol=x), "value", ratios=a) for x in (tol, 1e-6))
    assert_allclose(loose, tight, rtol=tol)


def test_times_rise_from_the_start_to_the_horizon():
    times = um.solve(MIXED, 0.5).times
    assert (times[0], times[-1]) == (0, 0.5)
    assert (np.diff(times) > 0).all()


def test_with_no_least_wait_the_continuation_value_is_the_value():
    s = um.solve(MIXED, 0.5)
    assert_array_equal(everywhere(s, "continuation_value"), everywhere(s, "value"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tol": 0}, "tol is a relative error"),
        ({"tol": np.nan}, "tol is a relative error"),
        ({"tol": 1e-6, "steps": 10}, "not both"),
        ({"grid_max": 5}, "need steps"),
    ],
)
def test_a_bad_setting_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        um.solve(CONSTANT, 1, **arguments)


@pytest.mark.parametrize("threads", [1, 2])
def test_solve_many_gives_what_solve_gives(threads):
    models, horizons = [MIXED, CONSTANT, MIXED] * 2, [0.5, 1, 0.1, 0.2, 0.3, 2]
    solutions = um.solve_many(iter(models), horizons, 1e-5, side="buy", threads=threads)
    for model, horizon, s in zip(models, horizons, solutions, strict=True):
        alone = um.solve(model, horizon, tol=1e-5, side="buy")
        assert repr(s) == repr(alone)
        assert_array_equal(everywhere(s, "value"), everywhere(alone, "value"))
    assert um.solve_many([], 1) == []


@pytest.mark.parametrize(
    ("models", "horizon", "message"),
    [
        ([MIXED, "mixed"], 1, r"models\[1\] must be an ultimax.Model"),
        ([MIXED, MIXED, um.Model(0.1, 9)], 1, r"models\[2\]: volatility"),
        ([MIXED, MIXED], [1, -1], r"models\[1\]: horizon"),
        ([MIXED, MIXED], [1, 2, 3], "one for each of the 2 models"),
        (MIXED, 1, "models must be a list"),
    ],
)
def test_solve_many_names_a_bad_model(models, horizon, message):
    with pytest.raises((TypeError, ValueError), match=message):
        um.solve_many(models, horizon)


def test_reading_does_not_depend_on_what_was_read_before():
    model, times = um.Model([0.2, -0.2], [0.5, 0.3], [[-2.5, 2.5], [2, -2]]), np.arange(40) / 81
    used = um.solve(model, 0.5)
    for t in [*times, *times[::-1], *times[::7]]:
        assert used.value(t, 1.3, 0) == um.solve(model, 0.5).value(t, 1.3, 0)
