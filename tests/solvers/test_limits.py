"""Large problems are accepted, larger ones are refused at once, and odd ones do no harm."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ultimax as um
from cases import CONSTANT, everywhere, generator_of
from processes import on_linux, run

UNDER_A_CAP = """
import re, resource
def megabytes(kind):
    return int(re.search(kind + r":\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
def wide(m):
    return um.Model(np.linspace(-0.1, 0.1, m), np.full(m, 0.3), 0.01 * (1 - m * np.eye(m)))
cap = int((megabytes("VmSize") + 200) * 2**20)
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
before = megabytes("VmPeak")
"""


@pytest.mark.slow
@on_linux
@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("um.solve(MIXED, 1, steps=10**8)", "steps must be between 1 and the limit"),
        ("um.solve(wide(32), 1, steps=10**6)", "MB of memory"),
        ("um.solve(MIXED, 1, steps=10, grid_spacing=1e-4)", "MB of memory"),
        ("um.solve_volterra(um.Model(0.1, 0.5), 1, 10**6)", "limit"),
        ("um.solve(wide(16), 1).sensitivities(0, np.ones(10**5), 0)", "fewer points"),
        ("um.solve_hidden(MIXED, 1, 10**8)", "limit"),
        ("um.solve_hidden(wide(3), 1, 10**5)", "MB of memory"),
        ("um.solve_many([MIXED] * 100_000, 1)", "MB of memory"),
        ("um.simulate(um.solve(MIXED, 1), regime=0, steps=9_000_000)", "MB of memory"),
        ("wide(65)", "limit of 64"),
    ],
)
def test_what_would_not_fit_is_refused_before_it_is_allocated(call, message):
    script = f"""
try:
    {call}
except ValueError as error:
    print(megabytes("VmPeak") - before, error)
"""
    growth, error = run(UNDER_A_CAP + script).split(maxsplit=1)
    assert message in error
    assert float(growth) < 50


@on_linux
def test_what_fits_under_a_cap_runs():
    script = (
        "print(um.solve(MIXED, 0.5, steps=3000).value(0, 1, 0), len(um.solve_many([MIXED] * 9, 1)))"
    )
    value, count = map(float, run(UNDER_A_CAP + script).split())
    assert (value, count) == (pytest.approx(1.27118, abs=1e-4), 9)


def test_thirty_two_regimes():
    model = um.Model(np.full(32, 0.2), np.full(32, 0.5), generator_of(np.full((32, 32), 0.05)))
    assert um.solve(model, 1, tol=1e-4).value(0, 1, 31) == pytest.approx(1.4905997, rel=1e-4)
    assert um.solve(model, 1, steps=200).value(0, 1, 31) == pytest.approx(1.4905997, rel=2e-3)


@pytest.mark.slow
def test_a_total_volatility_of_three():
    exact = um.solve_volterra(CONSTANT, 36)
    assert um.solve(CONSTANT, 36).value(0, 1) == pytest.approx(exact.value(0, 1), rel=1e-6)
    assert um.solve(CONSTANT, 36, steps=50).stop_value(0, 1) == pytest.approx(
        exact.stop_value(0, 1)
    )


@st.composite
def extreme_problems(draw):
    """Scales over many orders of magnitude, all within the limits."""
    regimes = draw(st.integers(1, 2))

    def each(values, count=regimes):
        return np.array(draw(st.lists(st.sampled_from(values), min_size=count, max_size=count)))

    horizon = draw(st.sampled_from([1e-9, 1e-3, 1, 1e4]))
    spread = np.minimum(each([2e-7, 1e-3, 0.05, 1, 4.99]), 9 * horizon**0.5)
    growth = each([0, 1e-300, 1e-12, 0.5, 1 - 1e-15, 1, 1.5, -1]) * spread**2
    growth += each([0, 0, 0, 0.3, -0.3, 3, -3])
    switches = each([0, 1e-300, 1e-6, 1, 1e3, 3e7], regimes**2).reshape(regimes, regimes)
    return um.Model(
        growth / horizon, spread / horizon**0.5, generator_of(switches / horizon)
    ), horizon


def assert_sane(stop, value, a):
    assert np.isfinite(stop).all()
    assert ((stop >= a) & (value >= 1) & (value <= stop)).all()


RATIOS = np.array([1, 1 + 1e-9, 1.1, 1e3, 1e200])


@pytest.mark.slow
@settings(max_examples=15)
@given(extreme_problems(), st.sampled_from([{"tol": 1e-3}, {"steps": 1}, {"steps": 40}]))
def test_extreme_models_give_sane_answers(problem, method):
    model, horizon = problem
    steps = method.get("steps", np.inf)
    if (np.abs(model.drift) * (horizon / steps) ** 0.5 > 310 * model.volatility).any():
        with pytest.raises(ValueError, match="volatility is too small next to the drift"):
            um.solve(model, horizon, **method)
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        s = um.solve(model, horizon, **method)
    assert_sane(*(everywhere(s, name, ratios=RATIOS) for name in ("stop_value", "value")), RATIOS)
    assert (s.boundary(s.times, 0) >= 1).all()


@pytest.mark.slow
@settings(max_examples=15)
@given(extreme_problems())
def test_extreme_models_give_sane_answers_when_hidden_and_by_volterra(problem):
    model, horizon = problem
    even = np.full(model.regimes, 1 / model.regimes)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        hidden = um.solve_hidden(model, horizon, 3)
        one = um.solve_volterra(um.Model(model.drift[0], model.volatility[0]), horizon, 20)
    assert_sane(hidden.stop_value(0, RATIOS, even), hidden.value(0, RATIOS, even), RATIOS)
    assert_sane(one.stop_value(0, RATIOS), one.value(0, RATIOS), RATIOS)
