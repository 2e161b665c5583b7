"""American vega and rho at tiny, zero and negative rates, against an explicit scheme."""

import math

import numpy as np
import pytest

import ultimax as um


def explicit(option, rate_shift, volatility_shift, reach, cells):
    """z, and the price less the payoff over the extreme, for each regime.

    A tiny imaginary shift gives the derivative with no difference of prices (the complex step).
    """
    model, eta = option.model, 1 if option.kind == "put" else -1
    z, h = np.linspace(0, reach, cells + 1, retstep=True)
    dividend = (option.rate - model.drift)[:, None]
    rate = option.rate[:, None] + rate_shift
    half = (model.volatility[:, None] + volatility_shift) ** 2 / 2
    velocity = -eta * (rate - dividend - half)
    source = eta * (option.strike * dividend * np.exp(-eta * z) - rate)
    steps = math.ceil(1.1 * option.horizon * (2 * half.real.max() / h**2 - model.generator.min()))
    padded = np.zeros((model.regimes, cells + 3), complex)
    below, u, above = padded[:, :-2], padded[:, 1:-1], padded[:, 2:]
    for _ in range(steps):
        below[:, 0], above[:, -1] = u[:, 1] + 2 * h * (eta * u[:, 0] + 1), u[:, -1]
        moves = half / h**2 * (above - 2 * u + below) + velocity / (2 * h) * (above - below)
        u += option.horizon / steps * (moves - rate * u + model.generator @ u + source)
        u[u.real < 0] = 0
    return z, u


def american(kind, strike, rate, dividend, volatility, switching=3):
    generator = switching * (1 - len(rate) * np.eye(len(rate)))
    model = um.Model(np.subtract(rate, dividend), volatility, generator)
    return um.lookback(model, 0.25, rate, kind, strike, american=True)


CASES = {
    "a tiny rate": ("put", 0, [1e-7], [0.03], [0.3]),
    "a small rate": ("put", 1, [2e-5], [0], [0.3]),
    "a tiny yield": ("call", 1, [0], [1e-6], [0.3]),
    "a tiny rate beside a usual one": ("put", 1, [1e-6, 0.08], [0, 0], [0.3, 0.25]),
    "a tiny negative rate": ("call", 1.8, [-3e-5, 0.004], [0.07, 0.05], [0.3, 0.2], 40),
    "a zero rate": ("call", 1.2, [0, 0.03], [0.06, 0.08], [0.3, 0.2]),
    "negative rates": ("put", 1, [-0.02], [-0.07], [0.3]),
}


@pytest.mark.parametrize("name", CASES)
def test_vega_and_rho_hold_up_to_the_boundary(name):
    option, shift = american(*CASES[name]), 1e-30
    z, by_rate = explicit(option, 1j * shift, 0, 1.2, 480)
    _, by_volatility = explicit(option, 0, 1j * shift, 1.2, 480)
    near = z < 0.9
    spot = np.exp(-z[near] if option.kind == "put" else z[near])
    greeks = option.greeks(spot, 1, np.arange(option.model.regimes)[:, None])
    # The scheme's boundary is on a node, which costs it half a cell times the derivative's slope.
    assert greeks.rho == pytest.approx(by_rate.imag[:, near] / shift, abs=4e-3)
    assert greeks.vega == pytest.approx(by_volatility.imag[:, near] / shift, abs=4e-3)


@pytest.mark.parametrize(("rate", "switching"), [(1e-8, 10), (1e-7, 50), (1e-6, 50)])
def test_rho_does_not_ripple_in_a_calm_regime_beside_a_wild_one(rate, switching):
    # Far from the peak, the Russian option's rho is minus the mean time to exercise.
    option = american("put", 0, [rate, rate], [0.09, 0.09], [0.05, 0.95], switching)
    a = np.geomspace(2, option.boundary(0.15, 0), 400, endpoint=False)
    rho = option.greeks(1 / a, 1, 0, 0.15).rho
    assert (np.diff(rho) > 0).all()
    assert rho[0] > -0.11


def test_greeks_do_not_depend_on_the_other_dates_of_a_call():
    option = american(*CASES["a zero rate"])
    t = np.random.default_rng(0).permutation([*np.linspace(0, 0.249, 60), 0.25 - 1e-13])
    together = option.greeks(1.02, 1, 0, t)
    for k, date in enumerate(t):
        alone = option.greeks(1.02, 1, 0, date)
        assert (alone.vega, alone.rho) == (together.vega[k], together.rho[k])
