"""The solution object, and the arguments of `solve`."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ultimax as um
from cases import CONSTANT, MIXED, everywhere

METHODS = [{"steps": 40}, {"tol": 1e-7}]


@pytest.fixture(params=METHODS, ids=str, scope="module")
def s(request):
    return um.solve(MIXED, 0.5, **request.param)


def test_methods_broadcast(s):
    t, a = np.array([0.4, 0, 0.2])[:, None, None], [1, 1.5, 3, 1e200]
    values = s.value(t, a, [[0], [1]])
    assert values.shape == (3, 2, 4)
    assert values[2, 1, 1] == s.value(0.2, 1.5, 1)
    assert s.value([], 1, 0).shape == (0,)


def test_scalars_give_python_scalars(s):
    assert type(s.value(0, 1, 0)) is float
    assert s.should_stop(0, 3, 0) is True


def test_at_the_deadline_one_sells_at_a(s):
    assert s.value(0.5, 1.3, 0) == s.stop_value(0.5, 1.3, 1) == 1.3
    assert s.boundary(0.5, 0) == 1
    assert s.stop_intervals(0.5, 0) == [(1, np.inf)]


def test_decisions_agree_with_each_other_and_with_the_values(s):
    for t in (0, 0.123, 0.45):
        b = s.boundary(t, 0)
        assert s.stop_intervals(t, 0) == [(b, np.inf)]
        assert_array_equal(s.should_stop(t, [np.nextafter(b, 0), b], 0), [False, True])
        assert s.value(t, b, 0) == s.stop_value(t, b, 0)
        assert s.value(t, 0.98 * b, 0) < s.stop_value(t, 0.98 * b, 0)


def test_a_solution_pickles(s):
    copy = pickle.loads(pickle.dumps(s))
    assert repr(copy) == repr(s)
    assert_array_equal(everywhere(copy, "value"), everywhere(s, "value"))


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_buying_is_selling_the_reciprocal(method):
    buyer = um.solve(MIXED, 0.5, side="buy", **method)
    seller = um.solve(um.Model([0.05, 0.29], MIXED.volatility, MIXED.generator), 0.5, **method)
    assert (buyer.model, buyer.side) == (MIXED, "buy")
    assert_allclose(everywhere(buyer, "value"), everywhere(seller, "value"), rtol=1e-9)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_buyer_buys_at_once_at_a_drift_of_the_variance(method):
    assert um.solve(um.Model(0.04, 0.2), 1, side="buy", **method).boundary(0) == 1


@pytest.mark.parametrize(
    ("t", "a", "regime", "message"),
    [
        (0, 0.9, 0, "a must be .*at least 1"),
        (0, [1, np.nan], 0, "a must be finite"),
        (0.6, 1, 0, "t must be between 0 and the horizon"),
        (-0.1, 1, 0, "t must be between"),
        (np.nan, 1, 0, "t must be between"),
        (0, 1, 2, "regime must be between 0 and 1"),
        (0, 1, -1, "regime must be between"),
        (0, 1, 0.5, "regime must be a whole number"),
        (0, 1, None, "regime is needed"),
        ([0, 0.1], [1, 2, 3], 0, r"t \(2,\), a \(3,\)"),
    ],
)
def test_a_bad_state_is_named(s, t, a, regime, message):
    with pytest.raises(ValueError, match=message):
        s.value(t, a, regime)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"horizon": 0}, "horizon must be a positive"),
        ({"horizon": np.nan}, "horizon must be a positive"),
        ({"horizon": 252}, "horizon in years"),
        ({"horizon": "1"}, "horizon must hold real numbers"),
        ({"steps": 0}, "steps must be at least 1"),
        ({"steps": 2.5}, "steps must be a whole number"),
        ({"steps": 10**9}, "steps must be between 1 and the limit"),
        ({"side": "short"}, 'side must be "sell" or "buy"'),
        ({"threads": 0}, "threads must be at least 1"),
        ({"grid_spacing": -1}, "grid_spacing must be positive"),
        ({"grid_spacing": 1e-9}, "grid_spacing.*memory"),
        ({"grid_max": 0.5}, "grid_max"),
        ({"quadrature_order": 99}, "quadrature_order"),
        ({"model": (0.2, 0.5)}, "model must be an ultimax.Model"),
    ],
)
def test_a_bad_argument_of_solve_is_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        um.solve(**{"model": CONSTANT, "horizon": 1, "steps": 10} | arguments)
