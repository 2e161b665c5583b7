"""φ_r and its plain rule, and the recursion's fast operator against that rule."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import ultimax as um
from cases import CONSTANT, MIXED, VALUES, model_of


@pytest.mark.parametrize("r", [0.01, 1, 7])
def test_phi_has_the_marginals_of_a_brownian_motion_and_of_its_maximum(r):
    law = stats.norm(scale=np.sqrt(r))
    for point in np.sqrt(r) * np.array([0.1, 1.3]):
        of_end = integrate.quad(lambda y, x=-point: um.phi(r, x, y), 0, np.inf)[0]
        of_maximum = integrate.quad(lambda x, y=point: um.phi(r, x, y), -np.inf, point)[0]
        assert_allclose([of_end, of_maximum], law.pdf(point) * np.array([1, 2]), rtol=1e-8)


def test_phi_broadcasts_and_is_zero_off_its_support():
    assert um.phi([[1], [2]], [0, -1, 0.5], 0.5).shape == (2, 3)
    assert type(um.phi(1, 0, 1)) is float
    x, y = [0.6, -1, -np.inf, 0, np.inf, -1e308], [0.5, -0.1, 1, np.inf, np.inf, 1e308]
    assert_array_equal(um.phi(1, x, y), 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: um.phi([1, 0], 0, 1), "r is a time"),
        (lambda: um.phi(1, np.nan, 1), "x and y must be numbers"),
        (lambda: um.phi(1, [0, 0], [1, 1, 1]), "do not broadcast"),
        (lambda: um.quadrature(np.nan), "r is a time"),
        (lambda: um.quadrature(1, kink=-0.1), "kink .* at least 0"),
        (lambda: um.quadrature(1, order=101), "order.*100"),
        (lambda: um.solve(MIXED, 1, steps=50, laguerre_order=101), "laguerre_order.*100"),
        (lambda: um.solve(MIXED, 1, laguerre_order=8), "need steps.*laguerre_order"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@given(st.floats(1e-6, 100), st.floats(0, 12))
def test_the_rule_gives_the_known_moments(r, deviations):
    rule = um.quadrature(r, deviations * np.sqrt(r), order=24)
    x, y = rule.x / np.sqrt(r), rule.y / np.sqrt(r)
    moments = [rule.weights @ f for f in (x**0, x, x**2, y, y**2, x * y)]
    assert_allclose(moments, [1, 0, 1, np.sqrt(2 / np.pi), 1, 0.5], atol=1e-12)


def expectation(f, r, a, model, regime, *, of_g, order=16):
    """I_r f(a), as the paper writes it."""
    sigma = model.volatility[regime]
    u = model.drift[regime] / sigma - sigma / 2
    rule = um.quadrature(r, np.log(a) / sigma, order)
    landing = np.exp(np.maximum(np.log(a), sigma * rule.y) - sigma * rule.x)
    return rule.weights @ (np.exp((u + of_g * sigma) * rule.x - u**2 * r / 2) * f(landing))


@pytest.mark.parametrize("horizon", [0.02, 1])
@pytest.mark.parametrize("model", [CONSTANT, um.Model(-0.2, 0.3)])
def test_sixteen_points_give_the_closed_form(model, horizon):
    ratios = np.exp(np.linspace(0, 9, 40) * model.volatility[0] * np.sqrt(horizon))
    found = [expectation(lambda a: a, horizon, a, model, 0, of_g=True) for a in ratios]
    assert_allclose(found, um.solve_volterra(model, horizon, 4).stop_value(0, ratios), rtol=1e-9)


def plain_step(read, delta, a, model, j, of_g):
    """The two terms of (2.6), where read(a, i) is the function on the next date."""
    q = model.generator

    def term(r, i):
        integral = expectation(lambda b: read(b, i), r, a, model, j, of_g=of_g, order=24)
        return np.exp(q[j, j] * r) * integral

    def switches(root):
        return 2 * root * sum(q[j, i] * term(root**2, i) for i in range(len(q)) if i != j)

    return term(delta, j) + integrate.quad(switches, 0, np.sqrt(delta), epsabs=1e-11)[0]


WAITING = um.Model([0.3, 0.2, 0.5], [0.5, 0.3, 0.2], [[-3, 1, 2], [2, -2, 0], [1, 1, -2]])


# The plain rule needs a smooth function. So V is stepped only where min(G, V) has no kink: from the
# deadline, or in a model that always waits.
@pytest.mark.parametrize(
    ("model", "steps", "date", "of_g"),
    [
        (CONSTANT, 50, 0, True),
        (CONSTANT, 50, 49, False),
        (MIXED, 100, 30, True),
        (MIXED, 100, 99, True),
        (MIXED, 100, 99, False),
        (MIXED, 3000, 0, True),
        (WAITING, 40, 5, True),
        (WAITING, 40, 5, False),
    ],
)
def test_rows_of_the_fast_operator_are_those_of_the_plain_rule(model, steps, date, of_g):
    s = um.solve(model, 0.5, steps=steps)
    now, later = s.times[date : date + 2]
    stepped, read = (s.stop_value,) * 2 if of_g else (s.continuation_value, s.value)
    for j in range(model.regimes):
        for a in (1, 1.003, 1.02, 1.1, 1.6):
            plain = plain_step(lambda b, i: read(later, b, i), later - now, a, model, j, of_g)
            assert stepped(now, a, j) == pytest.approx(plain, rel=1e-8), (j, a)


@pytest.mark.filterwarnings("ignore:with laguerre_order")
@pytest.mark.parametrize("name", ["constant", "mixed"])
@pytest.mark.parametrize("quantity", ["stop_value", "continuation_value"])
def test_the_laguerre_rule_runs_on_the_papers_models(name, quantity):
    case = VALUES["recursion"][name]

    def at_the_peak(order):
        s = um.solve(model_of(case), case["horizon"], steps=case["steps"], laguerre_order=order)
        return getattr(s, quantity)(0, 1, 0)

    two, four, twelve = (abs(at_the_peak(order) / case[quantity][0][0] - 1) for order in (2, 4, 12))
    assert twelve < 1e-8 < 1e-6 < four < two
    assert at_the_peak(None) == at_the_peak(16) != at_the_peak(15)
