"""The numbers under a mask are never used."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import ultimax as um
from cases import CONSTANT, MIXED

SOLUTION = um.solve(MIXED, 0.5, tol=1e-4)
HIDDEN = um.solve_hidden(MIXED, 0.5, 4)
OPTION = um.lookback(MIXED, 0.5, 0.2, tol=1e-4)
RATES = [[-1.0, 1.0], [2.0, -2.0]]

# The argument's name, a good value, and a call that takes it.
CALLS = [
    ("drift", [0.1, 0.2], lambda x: um.Model(x, [0.2, 0.3], RATES).drift),
    ("volatility", [0.1, 0.2], lambda x: um.Model([0, 0], x, RATES).volatility),
    ("generator", RATES, lambda x: um.Model([0, 0], [0.2, 0.3], x).generator),
    ("horizon", [0.1, 0.2], lambda x: um.solve_many([CONSTANT] * 2, x)[1].value(0, 1)),
    ("t", [0.1, 0.2], lambda x: SOLUTION.value(x, 1, 0)),
    ("t", [0.1, 0.2], lambda x: SOLUTION.boundary(x, 0)),
    ("a", [[1.1], [1.2]], lambda x: SOLUTION.should_stop(0, x, 0)),
    ("regime", [0, 1], lambda x: SOLUTION.stop_value(0, 1, x)),
    ("a", [1.1, 1.2], lambda x: SOLUTION.sensitivities(0, x, 0).a),
    ("a", [1.1, 1.2], lambda x: um.solve_volterra(CONSTANT, 1, 10).value(0, x)),
    ("a", [1.1, 1.2], lambda x: um.extrapolate(CONSTANT, 1).value(x)),
    ("probabilities", [0.5, 0.5], lambda x: HIDDEN.value(0, 1, x)),
    ("rate", [0.2, 0.3], lambda x: um.lookback(MIXED, 0.5, x).rate),
    ("spot", [0.8, 0.9], lambda x: OPTION.price(x, 1, 0)),
    ("extreme", [1.1, 1.2], lambda x: OPTION.greeks(1, x, 0).rho),
    ("fall", [0.1, 0.2], lambda x: um.max_drawdown(CONSTANT, 1).cdf(x)),
    ("y", [0.1, 0.2], lambda x: um.phi(1, 0, x)),
    ("rule", [1.1, 1.2], lambda x: um.simulate(SOLUTION, regime=0, paths=9, rule=x, seed=1).mean),
]


class Variable:
    """As in netCDF4, it is not an array, but converts to a masked one."""

    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array


@pytest.mark.parametrize("form", [np.ma.array, list, tuple, Variable])
@pytest.mark.parametrize(("name", "values", "call"), CALLS)
def test_masked_entries_are_refused_and_an_empty_mask_is_not(name, values, call, form):
    array = np.ma.array(values, mask=False)
    assert_array_equal(call(form(array)), call(values))
    array[-1] = np.ma.masked
    with pytest.raises(ValueError, match=rf"^{name} has masked entries.*\.filled"):
        call(form(array))


@pytest.mark.parametrize("masked", [np.ma.masked, np.ma.array(1, mask=True)])
def test_one_masked_number_is_refused(masked):
    with pytest.raises(ValueError, match=r"^t has masked"):
        SOLUTION.value(masked, 1, 0)
    with pytest.raises(ValueError, match=r"^steps has masked"):
        um.solve(MIXED, 0.5, steps=masked)


def test_a_list_that_holds_itself_is_refused():
    endless = []
    endless.append(endless)
    with pytest.raises(ValueError, match="rectangular"):
        SOLUTION.value(endless, 1, 0)
