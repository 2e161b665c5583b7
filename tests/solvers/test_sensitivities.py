"""Sensitivities against differences of the closed form, of Volterra and of much finer solves."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.linalg import expm

import ultimax as um
from bumps import PROMISED, bumped, distance, points_of, table
from cases import CONSTANT, MIXED, models


@pytest.mark.parametrize("drift", [-0.3, 0, 0.1, 0.2, 0.4], ids="mu={}".format)
def test_one_regime_agrees_with_volterra_and_the_closed_form(drift):
    """Volterra gives the closed form of G for μ ≤ 0, and that of holding for μ ≥ σ²."""
    model = um.Model(drift, 0.5)
    solution = um.solve(model, 1)
    points = points_of(solution)
    expected = bumped(lambda model: um.solve_volterra(model, 1), model, points, share=1e-5)
    assert distance(table(solution.sensitivities(*points)), expected).max() < PROMISED


@pytest.mark.parametrize(
    ("model", "horizon", "options"),
    [
        (MIXED, 0.5, {}),
        (MIXED, 0.5, {"side": "buy"}),
        (MIXED, 0.5, {"power": -1}),
        (MIXED, 0.5, {"power": 3}),
        pytest.param(MIXED, 0.5, {"power": -0.3, "side": "buy"}, marks=pytest.mark.slow),
        # One regime always stops, and only a rate of zero keeps it from the other.
        (um.Model([0.3, -0.1], [0.4, 0.3], [[-1, 1], [0, 0]]), 1, {}),
        (um.Model([0.1, -0.1], [0.4, 0.3], np.zeros((2, 2))), 1, {}),
    ],
)
def test_they_agree_with_bumps_of_much_finer_solves(model, horizon, options):
    solution = um.solve(model, horizon, **options)
    points = points_of(solution)
    expected = bumped(lambda model: um.solve(model, horizon, tol=1e-8, **options), model, points)
    assert distance(table(solution.sensitivities(*points)), expected).max() < PROMISED


@pytest.mark.parametrize("horizon", [0.5, 0.7, 1])
def test_they_hold_after_an_edge_has_raced_away(horizon):
    """Far from the peak V / a solves linear equations, before and after regime 1's change."""
    model = um.example("runs_to_infinity").model

    def far_value(shift):
        growth = model.generator + np.diag(model.volatility**2 - model.drift - [shift, 0])
        limit, at_switch = -growth[0, 1] / growth[0, 0], -growth[1, 1] / growth[1, 0]
        switch = np.log((at_switch - limit) / (1 - limit)) / growth[0, 0]
        return 200 * (expm(growth * (horizon - switch)) @ [at_switch, 1])[0]

    expected = (far_value(1e-6) - far_value(-1e-6)) / 2e-6
    found = um.solve(model, horizon).sensitivities(0, 200, 0)
    assert distance(found.drift[0], expected) < PROMISED


def test_they_hold_within_the_first_steps_of_a_smooth_march():
    model = um.Model([0.07, 0.9], [0.24, 0.77], [[-9, 9], [3, -3]])
    z = np.linspace(0, 0.04, 9)
    found, expected = (
        table(um.solve(model, 0.1, power=-1, tol=tol).sensitivities(0.0999, np.exp(z), 1))
        for tol in (1e-6, 1e-9)
    )
    assert distance(found, expected).max() < PROMISED


@pytest.mark.parametrize("left", [1e-3, 1e-5, 1e-7])
def test_they_hold_just_before_the_deadline(left):
    z = 0.5 * np.sqrt(left) * np.array([0, 0.3, 1, 2])
    found = um.solve(CONSTANT, 1).sensitivities(1 - left, np.exp(z))
    early, late = (
        um.solve_volterra(CONSTANT, left * k).value(0, np.exp(z)) for k in (1.001, 0.999)
    )
    assert found.t == pytest.approx((late - early) / (0.002 * left), rel=PROMISED, abs=PROMISED)


@pytest.mark.parametrize("power", [1, -1, 2])
def test_at_the_deadline_they_are_their_limits(power):
    solution = um.solve(um.Model([0.6, -0.2], MIXED.volatility, MIXED.generator), 0.5, power=power)
    at, before = (table(solution.sensitivities(t, 1.5, [0, 1])) for t in (0.5, 0.5 - 1e-6))
    assert at == pytest.approx(before, abs=PROMISED)
    assert solution.sensitivities(0.5, 1, 0).t == -np.inf


@settings(max_examples=15)
@given(models())
def test_a_point_does_not_depend_on_those_beside_it(model):
    solution = um.solve(model, 0.5)
    together = solution.sensitivities([0.4, 0, 0.499], [1.1, 1.3, 1], 0)
    assert (table(together)[:, 1] == table(solution.sensitivities(0, 1.3, 0))).all()
    assert together.a[2] == pytest.approx(0, abs=PROMISED)


def test_many_regimes_alike_share_the_derivatives_of_one():
    """Their 72 directions take more than one march."""
    solution = um.solve(um.Model([0.2] * 8, [0.5] * 8, 1 - 8 * np.eye(8)), 1, threads=2)
    many, one = solution.sensitivities(0, 1.2, 7), um.solve(CONSTANT, 1).sensitivities(0, 1.2)
    assert [many.drift.sum(), many.volatility.sum(), many.a, many.t] == pytest.approx(
        [*one.drift, *one.volatility, one.a, one.t], abs=PROMISED
    )
    assert many.generator == pytest.approx(np.zeros((8, 8)), abs=1e-9)


def test_points_broadcast_on_the_last_axes():
    solution = um.solve(MIXED, 0.5)
    grid = solution.sensitivities([[0], [0.2], [0.5]], [1, 1.1, 1.2, 2], 0)
    assert (grid.drift.shape, grid.generator.shape) == ((2, 3, 4), (2, 2, 3, 4))
    one = solution.sensitivities(0.2, 1.2, 0)
    assert (type(one.a), type(one.t)) == (float, float)
    assert (grid.generator[0, 1, 1, 2], grid.t[1, 2]) == (one.generator[0, 1], one.t)
    assert "12 points" in grid.summary()
    assert solution.sensitivities([], 1, 0).volatility.shape == (2, 0)


def test_they_survive_pickles_and_json():
    solution = um.solve(MIXED, 0.5, side="buy", power=2)
    found = solution.sensitivities(0, 1.1, 0)
    assert (
        pickle.loads(pickle.dumps(solution)).sensitivities(0, 1.1, 0).to_dict() == found.to_dict()
    )
    assert pickle.loads(pickle.dumps(found)).to_dict() == json.loads(json.dumps(found.to_dict()))
    assert f"rate from 1 to 0 {found.generator[1, 0]:.4f}" in " ".join(found.summary().split())


def test_a_point_that_no_mesh_settles_gets_a_warning():
    """With μ = σ² the derivative in t is 0 far away, where its rounding grows with a."""
    with pytest.warns(UserWarning, match="error_estimate"):
        found = um.solve(um.Model(0.25, 0.5), 1).sensitivities(0, [1e3, 1e14])
    assert abs(found.t[0]) < PROMISED
    assert found.error_estimate[0] < PROMISED < found.error_estimate[1]


@pytest.mark.parametrize(
    ("options", "point", "message"),
    [
        ({"steps": 50}, (0, 1, 0), "without steps"),
        ({}, (0.6, 1, 0), "t must be"),
        ({}, (0, 0.9, 0), "a must be"),
        ({}, (0, 1, 2), "regime must be"),
        ({}, (0, 1), "regime is needed"),
        ({}, ([0, 0.1], [1, 2, 3], 0), "broadcast"),
    ],
)
def test_bad_input_is_refused(options, point, message):
    with pytest.raises(ValueError, match=message):
        um.solve(MIXED, 0.5, **options).sensitivities(*point)


@pytest.mark.parametrize("shortfall", [9e-5, 1e-5])
def test_the_drift_derivative_where_stopping_barely_pays(shortfall):
    drift, step = 0.25 * (1 - shortfall), 0.25 * shortfall / 20
    up, down = (um.solve_volterra(um.Model(drift + h, 0.5), 1).value(0.5, 1) for h in (step, -step))
    found = um.solve(um.Model(drift, 0.5), 1).sensitivities(0.5, 1).drift[0]
    assert found == pytest.approx((up - down) / (2 * step), abs=2e-4)
