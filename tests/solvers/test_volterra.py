"""The Volterra solver against reference values, its own equation and the recursion."""

import math
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate
from scipy.special import ndtr

import ultimax as um
from cases import CONSTANT, VALUES

CASE = VALUES["continuous"]["constant"]


@pytest.fixture(scope="module")
def solution():
    return um.solve_volterra(CONSTANT, 1)


def expectation(f, z, drift, lag, edge=math.inf):
    """E[f(Z) 1{Z < edge}] after `lag`, from Z = z, at unit volatility."""
    nu, r = drift - 0.5, math.sqrt(lag)

    def integrand(y):
        d = (nu * lag - y - z) / r
        direct, image = np.exp(-0.5 * np.array([(y - z + nu * lag) / r, d]) ** 2)
        scale = r * math.sqrt(2 * math.pi)
        return f(y) * (direct / scale + np.exp(-2 * nu * y) * (image / scale + 2 * nu * ndtr(d)))

    low, high = max(0, z - nu * lag - 10 * r), min(edge, z + lag + 10 * r)
    return integrate.fixed_quad(integrand, low, high, n=100)[0]


def test_reference_values(solution):
    assert solution.boundary(0) == pytest.approx(2.6633505, abs=1e-7)
    assert solution.value(0, 1) == pytest.approx(1.49059970038, abs=1e-10)
    assert solution.stop_value(0, 1) == pytest.approx(1.63815517713, abs=1e-11)
    np.testing.assert_allclose(solution.value(0, CASE["a"]), CASE["value"][0], rtol=1e-9)
    np.testing.assert_allclose(solution.stop_value(0, CASE["a"]), CASE["stop_value"][0], rtol=1e-9)
    np.testing.assert_allclose(solution.boundary(CASE["times"]), CASE["boundary"][0], rtol=5e-5)


@pytest.mark.parametrize(("drift", "horizon"), [(0.02, 1), (0.3, 0.1), (0.5, 25), (0.999, 2)])
def test_satisfies_the_original_equation(drift, horizon):
    """V = J - (the integral of K) as du Toit and Peskir have it, on and below the boundary."""
    s = um.solve_volterra(um.Model(drift, 1), horizon)

    def k(lag, z):
        left = horizon - lag

        def h(y):
            nu, r = drift - 0.5, math.sqrt(left)
            slope = np.exp(y) * ndtr((y - nu * left) / r)
            slope -= np.exp(2 * drift * y) * ndtr((-y - nu * left) / r)
            return slope - drift * s.stop_value(lag, np.exp(y))

        return expectation(h, z, drift, lag) - expectation(
            h, z, drift, lag, math.log(s.boundary(lag))
        )

    def integrand(angle, z):
        return horizon * math.sin(2 * angle) * k(horizon * math.sin(angle) ** 2, z)

    for z in math.log(s.boundary(0)) * np.array([0, 0.9, 1]):
        hold = expectation(np.exp, z, drift, horizon)
        gain = integrate.quad(integrand, 0, math.pi / 2, (z,), epsabs=0, epsrel=1e-7)[0]
        assert s.value(0, math.exp(z)) == pytest.approx(hold - gain, abs=1e-8 * hold)


def test_the_boundary_converges_at_third_order(solution):
    t = 1 - np.linspace(0, 1, 500) ** 2
    errors = [
        np.abs(um.solve_volterra(CONSTANT, 1, n).boundary(t) / solution.boundary(t) - 1).max()
        for n in (4, 8, 16, 32)
    ]
    assert np.all(np.log2(errors[:-1]) - np.log2(errors[1:]) > 2.8), errors


@pytest.mark.parametrize("drift", [0.01, 0.5, 0.95, 1 - 1e-12])
@pytest.mark.parametrize("least", [2, 3, 8, 20])
def test_coarse_steps_draw_advice_that_is_enough(drift, least):
    model, horizon = um.Model(drift, 1), (least / 4) ** 2
    with pytest.warns(UserWarning, match=f"too coarse .* Use steps={least} or more") as caught:
        um.solve_volterra(model, horizon, least - 1)
    assert caught[0].filename == __file__
    advised, fine = (um.solve_volterra(model, horizon, n) for n in (least, 100))
    np.testing.assert_allclose(advised.boundary(fine.times), fine.boundary(fine.times), rtol=1e-3)


@pytest.mark.parametrize(("drift", "boundary"), [(0, 1), (1, math.inf)])
def test_a_rule_that_takes_no_steps_draws_no_warning(drift, boundary):
    assert um.solve_volterra(um.Model(drift, 1), 25, 1).boundary(0) == boundary


@pytest.mark.slow
@pytest.mark.parametrize("drift", [1e-5, 0.003, 0.01, 0.03, 0.1, 0.5, 0.99, 1 - 1e-14])
@pytest.mark.parametrize("horizon", [1e-12, 1, 25])
def test_the_march_is_stable(drift, horizon):
    t = np.linspace(0, horizon, 40)
    coarse, fine = (um.solve_volterra(um.Model(drift, 1), horizon, n) for n in (150, 600))
    np.testing.assert_allclose(coarse.boundary(t), fine.boundary(t), rtol=2e-7)
    np.testing.assert_allclose(coarse.value(t, 1), fine.value(t, 1), rtol=1e-8)


@pytest.mark.parametrize("drift", [1e-300, 1e-12, 1e-9, 1e-6, 1e-5])
def test_a_tiny_drift_gives_the_limiting_boundary(drift):
    # H is linear below the boundary and has mean 0 there, so b = 2 mu G / (sigma^2 G_zz) at z = 0.
    s = um.solve_volterra(um.Model(drift, 1), 1, 20)
    curvature = ndtr(0.5) + 2 * math.exp(-1 / 8) / math.sqrt(2 * math.pi)
    expected = 2 * drift * s.stop_value(0, 1) / curvature
    assert math.log(s.boundary(0)) == pytest.approx(expected, rel=1e-4, abs=3e-16)


@pytest.mark.parametrize("drift", [-3, -1e-300, 0])
def test_without_positive_drift_it_sells_at_once(drift):
    s = um.solve_volterra(um.Model(drift, 0.3), 2)
    assert s.stop_intervals(0.5) == [(1, math.inf)]
    assert s.value(0.5, 1.2) == s.stop_value(0.5, 1.2)


@pytest.mark.parametrize("drift", [1, 1.5, 6])
def test_with_a_large_drift_it_holds(drift):
    s = um.solve_volterra(um.Model(drift, 1), 2)
    assert s.stop_intervals(1.999) == []
    assert s.stop_intervals(2) == [(1, math.inf)]
    for a in (1, 3):
        assert s.value(0.5, a) == pytest.approx(expectation(np.exp, math.log(a), drift, 1.5), 1e-12)


def test_the_value_is_continuous_where_holding_takes_over():
    below, at = (um.solve_volterra(um.Model(drift, 0.2), 3) for drift in (0.04 - 1e-13, 0.04))
    assert below.boundary(0) < at.boundary(0) == math.inf
    ratios = np.geomspace(1, 20, 30)
    np.testing.assert_allclose(below.value(0, ratios), at.value(0, ratios), rtol=1e-9)


@pytest.mark.parametrize(("drift", "volatility"), [(0.2, 0.5), (0.1, 1.2), (0.3, 0.4)])
def test_the_recursion_tends_to_it(drift, volatility):
    model, ratios = um.Model(drift, volatility), [1, 1.05]
    limit = um.solve_volterra(model, 1)
    coarse, fine = (um.solve(model, 1, steps=n) for n in (500, 4000))
    np.testing.assert_allclose(coarse.stop_value(0, ratios), limit.stop_value(0, ratios), rtol=1e-6)
    excess = fine.value(0, ratios) - limit.value(0, ratios)
    first_order = (coarse.value(0, ratios) - limit.value(0, ratios)) / 8
    np.testing.assert_allclose(excess, first_order, rtol=0.1, atol=1e-6)
    shifted = fine.boundary(0) * math.exp(0.5826 * volatility / math.sqrt(4000))
    assert shifted == pytest.approx(limit.boundary(0), rel=1e-3)


def test_buying_is_selling_the_reciprocal(solution):
    model = um.Model(0.05, 0.5)
    buyer = um.solve_volterra(model, 1, side="buy")
    assert (buyer.model, buyer.side) == (model, "buy")
    assert buyer.boundary(0.3) == pytest.approx(solution.boundary(0.3), rel=1e-10)
    assert buyer.value(0.3, 1.2) == pytest.approx(solution.value(0.3, 1.2), rel=1e-10)


@pytest.mark.slow
def test_threads_change_nothing():
    # A second thread joins only at about 4,100 steps.
    one, two = (um.solve_volterra(CONSTANT, 1, 4200, threads=threads) for threads in (1, 2))
    assert one.boundary(0) == pytest.approx(2.6633505, abs=1e-7)
    np.testing.assert_array_equal(one.boundary(one.times), two.boundary(one.times))
    np.testing.assert_array_equal(one.value(one.times[::20], 1), two.value(one.times[::20], 1))


def test_methods_broadcast(solution):
    t, a = np.array([[0], [0.5], [1]]), [1, 2.5]
    assert solution.should_stop(t, a, 0).tolist() == [[False, False], [False, True], [True, True]]
    assert solution.value(t, a)[1, 0] == solution.value(0.5, 1, regime=0)
    assert solution.value(1, a).tolist() == solution.stop_value(1, a).tolist() == a
    assert solution.boundary(t, [0, 0]).shape == (3, 2)
    assert solution.value([], 1).shape == (0,)
    assert type(solution.value(0, 1)) is float
    assert solution.stop_intervals(0.5) == [(solution.boundary(0.5), math.inf)]
    np.testing.assert_allclose(np.sqrt(1 - solution.times), np.linspace(1, 0, 201), atol=1e-13)


def test_it_pickles_and_describes_itself():
    original = um.solve_volterra(CONSTANT, 0.5, 30, side="buy")
    copy = pickle.loads(pickle.dumps(original))
    assert copy.value(0.1, 1.01) == original.value(0.1, 1.01)
    assert repr(copy) == f"<VolterraSolution of {CONSTANT!r}, horizon=0.5, steps=30, side='buy'>"


@pytest.mark.filterwarnings("ignore:steps=.* is too coarse")
@settings(max_examples=150)
@given(
    share=st.floats(0, 1) | st.floats(-1, 2),
    volatility=st.floats(0.01, 2.5),
    horizon=st.floats(1e-4, 4),
    steps=st.integers(1, 40),
    elapsed=st.floats(0, 1),
    a=st.floats(1, 50),
)
def test_values_and_decisions_agree(share, volatility, horizon, steps, elapsed, a):
    s = um.solve_volterra(um.Model(share * volatility**2, volatility), horizon, steps)
    t = elapsed * horizon
    assert 1 <= s.value(t, a) <= s.stop_value(t, a) < math.inf
    assert s.should_stop(t, a) == (a >= s.boundary(t))
    assert not s.should_stop(t, a) or s.value(t, a) == s.stop_value(t, a)
    boundary = s.boundary(s.times)
    assert np.all(boundary[:-1] >= boundary[1:])
    assert boundary[-1] == 1


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"model": um.Model([0, 0], [1, 1], [[-1, 1], [1, -1]])}, ValueError, "one regime only"),
        ({"model": 0.2}, TypeError, "model must be"),
        ({"horizon": 0}, ValueError, "horizon must be a positive"),
        ({"horizon": math.nan}, ValueError, "horizon must be a positive"),
        ({"horizon": 101}, ValueError, "above the limit"),
        ({"steps": 0}, ValueError, "steps must be at least 1"),
        ({"steps": 2.5}, ValueError, "steps must be a whole number"),
        ({"steps": 10**6}, ValueError, "steps must be between"),
        ({"side": "short"}, ValueError, "side must be"),
        ({"threads": 0}, ValueError, "threads must be"),
    ],
)
def test_a_bad_problem_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        um.solve_volterra(**{"model": CONSTANT, "horizon": 1, **arguments})


@pytest.mark.parametrize("method", ["value", "stop_value", "should_stop"])
@pytest.mark.parametrize(
    ("point", "message"),
    [
        ((1.1, 1), "t must be between"),
        ((math.nan, 1), "t must be between"),
        ((0, 0.9), "a must be finite and at least 1"),
        ((0, [1, math.nan]), "a must be finite"),
        ((0, 1, 1), "regime must be"),
        (([0, 1], [1, 2, 3]), "do not broadcast"),
    ],
)
def test_a_bad_point_is_named(solution, method, point, message):
    with pytest.raises(ValueError, match=message):
        getattr(solution, method)(*point)


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("drift", [-0.1, 0.2, 0.3])
def test_the_summary_tells_the_rule_of_continuous_time(drift, side):
    model = um.Model(drift, 0.5)
    heading, *rule = um.solve_volterra(model, 1, 20, side=side).summary().split("\n\n")
    assert "Volterra equation on 20 steps" in " ".join(heading.split())
    assert rule == um.solve(model, 1, side=side, tol=1e-9).summary().split("\n\n")[1:]


def test_the_plot_draws_the_boundary_between_the_nodes():
    solution = um.solve_volterra(um.Model(0.2, 0.5), 1, 5)
    times, ratios = solution.plot().axes[0].lines[0].get_data()
    assert len(times) > 100
    assert ratios == pytest.approx(solution.boundary(times))
    assert solution.plot("values").axes[0].name == "3d"
    plt.close("all")
