"""The paper's recursions: reference values, convergence, and the expert's settings."""

import pickle
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import ultimax as um
from cases import CONSTANT, MIXED, VALUES, everywhere, model_of, models


@pytest.mark.parametrize("name", VALUES["recursion"])
def test_reference_values(name):
    case = VALUES["recursion"][name]
    s = um.solve(model_of(case), case["horizon"], steps=case["steps"])
    regimes = np.arange(s.model.regimes)[:, None]
    for quantity in ("stop_value", "continuation_value"):
        assert_allclose(getattr(s, quantity)(0, case["a"], regimes), case[quantity], rtol=1e-7)
    assert_allclose(s.boundary(case["times"], regimes), case["boundary"], rtol=0, atol=1e-4)


def test_values_near_their_limit_at_first_order():
    limit = VALUES["continuous"]["mixed"]["value"][0][0]
    errors = [um.solve(MIXED, 0.5, steps=n).value(0, 1, 0) - limit for n in (100, 400, 1600)]
    assert_allclose(np.divide(errors[:-1], errors[1:]), 4, rtol=0.05)


def test_error_does_not_grow_on_many_steps():
    s = um.solve(CONSTANT, 1, steps=100_000)
    assert s.value(0, 1) == pytest.approx(1.49059970038, abs=1e-6)
    assert s.stop_value(0, 1) == pytest.approx(1.63815517713, abs=1e-7)


@pytest.mark.parametrize("steps", [1000, 30_000, 200_000])
def test_log_boundary_lies_a_known_distance_below_its_limit(steps):
    expected = 2.6633505 * np.exp(-0.5826 * 0.5 / np.sqrt(steps))
    assert um.solve(CONSTANT, 1, steps=steps).boundary(0) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("steps", [200, 5000])
def test_boundary_is_smooth(steps):
    s = um.solve(CONSTANT, 1, steps=steps)
    boundary = s.boundary(s.times[: steps * 3 // 4])
    assert (np.diff(boundary) < 0).all()
    assert np.abs(np.diff(boundary, 2)).max() < 0.02 * np.abs(np.diff(boundary)).min()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*boundary may be far off")
@given(models(), st.floats(0.05, 1), st.integers(70, 300))
def test_default_grid_agrees_with_a_much_finer_one(model, horizon, steps):
    s = um.solve(model, horizon, steps=steps)
    spacing = model.volatility.min() * np.sqrt(horizon / steps) / 8
    finer = um.solve(model, horizon, steps=steps, grid_spacing=spacing, quadrature_order=6)
    for method in ("stop_value", "continuation_value"):
        assert_allclose(everywhere(s, method), everywhere(finer, method), rtol=1e-6)
    assert s.error_estimate < 1e-6


def test_error_estimate_sees_a_coarse_grid():
    with pytest.warns(um.AccuracyWarning, match="grid_spacing=0.05"):
        coarse = um.solve(MIXED, 0.5, steps=100, grid_spacing=0.05)
    fine = um.solve(MIXED, 0.5, steps=100)
    error = np.abs(everywhere(coarse, "value") / everywhere(fine, "value") - 1).max()
    assert 1e-7 < error < coarse.error_estimate < 100 * error


@pytest.mark.parametrize(("model", "horizon", "steps"), [(CONSTANT, 1, 50), (MIXED, 0.5, 100)])
@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize(
    ("name", "spoiling", "harmless"),
    [
        ("grid_max", [1.01, 2, 3], [15, 1e4]),
        ("grid_spacing", [0.2, 0.5], [0.005, 0.0125]),
        ("quadrature_order", [1], [3, 20]),
        ("laguerre_order", [1, 4], [10, 100]),
    ],
)
def test_a_setting_draws_a_warning_if_it_spoils_the_answer(
    model, horizon, steps, power, name, spoiling, harmless
):
    solve = partial(um.solve, model, horizon, steps=steps, power=power)
    usual = everywhere(solve(), "stop_value")
    for value in spoiling:
        with pytest.warns(um.AccuracyWarning, match=f"{name}={value}.*leave them out"):
            assert solve(**{name: value}).error_estimate > 1e-6
    for value in harmless:
        assert_allclose(everywhere(solve(**{name: value}), "stop_value"), usual, rtol=1e-6)


def test_a_spacing_just_finer_than_a_strained_grid_is_still_checked():
    model = um.Model([0.2, -0.2], [1, 0.01], [[-0.2, 0.2], [0.2, -0.2]])
    with pytest.warns(um.AccuracyWarning, match="limit on work"):
        um.solve(model, 2, steps=3)
    with pytest.warns(um.AccuracyWarning, match="grid_spacing=0.0058"):
        um.solve(model, 2, steps=3, grid_spacing=0.0058)


def test_the_settings_are_on_record():
    settings = {"grid_spacing": 0.01, "grid_max": 50, "quadrature_order": 5, "laguerre_order": 20}
    s = um.solve(CONSTANT, 1, steps=50, **settings)
    assert "steps=50, grid_spacing=0.01, grid_max=50.0, quadrature_order=5, laguerre_order=20" in (
        repr(s)
    )
    assert settings.items() <= pickle.loads(pickle.dumps(s)).to_dict().items()
    usual = um.solve(CONSTANT, 1, steps=50)
    assert dict.fromkeys(settings).items() <= usual.to_dict().items()
    assert "steps=50, side" in repr(usual)


@pytest.mark.filterwarnings("ignore:with quadrature_order=1")
def test_quadrature_order_is_on_the_path_of_solve():
    expected = VALUES["recursion"]["constant"]["stop_value"][0][0]
    low, high = (
        abs(um.solve(CONSTANT, 1, steps=50, quadrature_order=order).stop_value(0, 1) - expected)
        for order in (1, 8)
    )
    assert high < 1e-8 < 1e-6 < low


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (MIXED, {"steps": 2000}),
        (MIXED, {"steps": 1500, "grid_spacing": 1e-3}),
        (CONSTANT, {"steps": 20_000}),
        (model_of(VALUES["continuous"]["band"]), {"steps": 300}),
    ],
)
def test_results_do_not_depend_on_the_threads(model, options):
    one, two = (um.solve(model, 0.5, **options, threads=n) for n in (1, 2))
    for method in ("stop_value", "continuation_value"):
        assert_array_equal(everywhere(one, method), everywhere(two, method))
    assert_array_equal(one.boundary(one.times, 0), two.boundary(one.times, 0))


def test_a_time_between_dates_means_the_next_date():
    s = um.solve(CONSTANT, 1, steps=10)
    assert s.value(0.21, 1.2) == s.value(0.1 + 0.2, 1.2) == s.value(0.3, 1.2) != s.value(0.31, 1.2)


def test_dates_between_checkpoints_are_computed_again_exactly():
    long, short = um.solve(CONSTANT, 1, steps=20_000), um.solve(CONSTANT, 0.5, steps=10_000)
    t = np.array([3, 7, 4001]) / 20_000
    assert_allclose(long.value(0.5 + t, 1.3), short.value(t, 1.3), rtol=1e-7)


def test_coarse_steps_get_a_warning_with_a_remedy():
    case = VALUES["continuous"]["fast_switching"]
    with pytest.warns(UserWarning, match="too coarse.*steps=6250 or more"):
        coarse = um.solve(model_of(case), 0.5, steps=100)
    assert coarse.stop_value(0, 1, 0) == pytest.approx(1.185, abs=1e-3)
    advised = um.solve(model_of(case), 0.5, steps=6250)
    assert advised.stop_value(0, 1, 0) == pytest.approx(case["stop_value"][0][0], abs=2e-3)


def test_a_drift_too_near_the_variance_to_place_the_boundary_gets_a_warning():
    with pytest.warns(UserWarning, match="boundary may be far off"):
        um.solve(um.Model(0.25 - 1e-12, 0.5), 1, steps=1)


def test_a_boundary_far_in_the_tail_of_one_step_is_placed_well():
    model = um.Model(0.25 - 1e-6, 0.5)
    usual, fine = (um.solve(model, 1, steps=1, grid_spacing=h).boundary(0) for h in (None, 0.005))
    assert usual == pytest.approx(fine, rel=1e-6)


@pytest.mark.parametrize("steps", [40, 2000])
def test_skipping_the_rows_out_of_reach_changes_no_value(steps):
    # A grid that goes far beyond the price's reach computes far more of its rows at every date.
    usual, wide = (um.solve(MIXED, 0.5, steps=steps, grid_max=top) for top in (None, 1e9))
    t = usual.times[[0, steps // 2 + 1, -20, -3, -2], None, None]
    points = t, np.geomspace(1, 100, 300)[:, None], [0, 1]
    for read in (um.Solution.stop_value, um.Solution.continuation_value):
        assert_allclose(read(usual, *points), read(wide, *points), rtol=1e-10)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*boundary may be far off", "ignore:.*too coarse")
@given(models(), st.floats(0.05, 2), st.integers(1, 12))
def test_the_wide_cells_of_a_few_long_steps_keep_the_target(model, horizon, steps):
    s = um.solve(model, horizon, steps=steps)
    spacing = min(0.01, model.volatility.min() * np.sqrt(horizon) / 30)
    finer = um.solve(model, horizon, steps=steps, grid_spacing=spacing)
    for method in ("stop_value", "continuation_value"):
        assert_allclose(everywhere(s, method), everywhere(finer, method), rtol=1e-6)


@pytest.mark.parametrize("steps", [1, 2, 7, 40, 300, 4000, 30_000])
def test_one_regime_has_the_closed_form_stop_value_on_any_number_of_steps(steps):
    s = um.solve(CONSTANT, 1, steps=steps)
    t, a = s.times[[0, steps // 2, -2], None], np.exp(np.linspace(0, 1.5, 60) ** 3)
    assert_allclose(s.stop_value(t, a), um.solve_volterra(CONSTANT, 1).stop_value(t, a), rtol=1e-7)
