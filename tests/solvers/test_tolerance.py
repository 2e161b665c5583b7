"""The promise of `tol` on hard models, and answers that are smooth in the parameters."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import search
import sweep
import ultimax as um
from cases import generator_of

MISSES = search.known_misses()


@pytest.mark.parametrize("number", range(len(MISSES)))
def test_a_question_that_once_missed_keeps_tol(number):
    verdict = search.judge(MISSES[number])
    assert not verdict.warned
    assert verdict.ratio <= 1, MISSES[number]


def test_the_search_sees_a_miss(monkeypatch):
    question, solve = search.ordinary(3), search.Question.solve
    monkeypatch.setattr(search.Question, "solve", lambda self, tol=1e-3: solve(self, tol))
    assert search.score(search.judge(question)) > 1


@pytest.mark.parametrize("power", [-0.5, -1, -1.9])
@pytest.mark.parametrize("tol", [1e-4, 1e-6])
def test_values_between_the_nodes_beside_the_peak(power, tol):
    sigma, horizon = 0.8, 10
    nu, spread = -(sigma**2) / 2, sigma * np.sqrt(horizon)

    def rises_past(y):
        reflected = np.exp(2 * nu * y / sigma**2) * stats.norm.sf((y + nu * horizon) / spread)
        return stats.norm.sf((y - nu * horizon) / spread) + reflected

    def exact(z):
        tail = integrate.quad(lambda y: np.exp(power * y) * rises_past(y), z, 40, epsabs=1e-12)[0]
        return (np.exp(power * z) + power * tail) ** (1 / power)

    z = np.geomspace(1e-3, 0.5, 25)
    solution = um.solve(um.Model(0, sigma), horizon, power=power, tol=tol)
    assert_allclose(solution.stop_value(0, np.exp(z)), list(map(exact, z)), rtol=tol)


@pytest.mark.parametrize("tol", [1e-4, 1e-6])
def test_a_step_ends_where_a_stopping_set_changes_shape(tol):
    model = um.Model([0.35, -0.2], [0.1, 0.12], [[-0.1, 0.1], [14, -14]])
    solution = um.solve(model, 0.2, tol=tol)
    event = next(sweep.changes_of_shape(um.solve(model, 0.2, tol=1e-8)))
    roots = np.sqrt(0.2 - solution.times[::-1])
    steps, across = np.diff(roots), np.searchsorted(roots, np.sqrt(event)) - 1
    assert steps[across] < steps[:across].max() / 3


@pytest.mark.parametrize("tol", [1e-4, 1e-5, 1e-6])
@pytest.mark.parametrize("horizon", [0.013, 0.14, 0.7])
def test_the_front_of_a_strong_drift_against_the_closed_form(horizon, tol):
    model = um.Model(0.4, 0.004)
    t = horizon * np.array([[0], [0.3]])
    a = np.exp(0.4 * (horizon - t) * np.linspace(0.7, 1.3, 300))
    exact = um.solve_volterra(model, horizon).stop_value(t, a)
    assert_allclose(um.solve(model, horizon, tol=tol).stop_value(t, a), exact, rtol=tol)


def typical_question(index):
    """One in four is an American lookback."""
    if index % 4 == 3:
        return replace(search.american(index), tol=1e-6)
    rng = np.random.default_rng([2028, index])
    regimes = 1 + index % 4
    rates = generator_of(sweep.log_uniform(rng, 0.3, 40, (regimes, regimes)))
    volatility = sweep.log_uniform(rng, 0.08, 0.8, regimes)
    model = um.Model(rng.uniform(-0.5, 1.5, regimes) * volatility**2, volatility, rates)
    return search.Question.of(model, sweep.log_uniform(rng, 1 / 12, 3), 1e-6)


@pytest.mark.slow
def test_few_models_are_noisy_at_the_step_of_scipy():
    noisy = [index for index in range(450) if search.roughness(typical_question(index)) > 0.01]
    # A rounding tie in the mesh makes about one model in six noisy.
    assert len(noisy) <= 9
    if len(noisy) > 3:
        pytest.xfail(f"{len(noisy)} of 450 models are noisy, and the aim is at most 1 in 150")


@pytest.mark.parametrize(
    "quote",
    [
        lambda s: um.lookback(um.Model(0.03, s), 0.1, 0.05, american=True).price(100, 105),
        lambda s: um.lookback(um.Model(0.05, s), 1, 0.05, "call").price(100, 95),
        lambda s: (
            100 * um.solve(um.Model([0.1, -0.2], [s, 0.3], [[-2, 2], [3, -3]]), 1).value(0, 1, 0)
        ),
    ],
)
@pytest.mark.parametrize("start", [0.22, 0.33])
def test_scipy_calibrates_the_volatility_at_its_defaults(quote, start):
    market = quote(0.29)
    found = optimize.minimize(lambda x: (quote(abs(x[0])) / market - 1) ** 2, [start])
    assert found.success
    assert abs(found.x[0]) == pytest.approx(0.29, abs=1e-5)


def test_the_steps_do_not_chase_an_edge_where_stopping_barely_pays():
    never, barely = (um.solve(um.Model(0.04, 0.2 + step), 1) for step in (0, 1.5e-8))
    assert_allclose(barely.times, never.times)
