"""The simulation against closed forms, reference values and a plain NumPy simulation."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import ultimax as um
from cases import VALUES, model_of

CONTINUOUS = VALUES["continuous"]


def solve(case, steps):
    return um.solve(model_of(case), case["horizon"], steps=steps)


def assert_agrees(estimate, expected, error=0.0):
    assert abs(estimate.mean - expected) < 4 * math.hypot(estimate.standard_error, error)


@pytest.fixture(scope="module")
def constant():
    return solve(CONTINUOUS["constant"], 50)


@pytest.fixture(scope="module")
def mixed():
    return solve(CONTINUOUS["mixed"], 100)


@pytest.mark.slow
@pytest.mark.parametrize("name", CONTINUOUS)
def test_selling_now_gives_the_stop_value(name):
    case = CONTINUOUS[name]
    solution = solve(case, 4000 if name == "fast_switching" else 200)
    paths = 50_000 if name == "fast_switching" else 300_000
    for regime, values in enumerate(case["stop_value"]):
        for k in (0, 3):
            estimate = um.simulate(solution, case["a"][k], regime, paths, seed=k, rule="now")
            assert_agrees(estimate, values[k])


@pytest.mark.parametrize("k", [0, 2, 4])
def test_optimal_rule_gives_the_exact_recursion_of_one_regime(constant, k):
    case = VALUES["recursion"]["constant"]
    estimate = um.simulate(constant, case["a"][k], paths=400_000, seed=k)
    assert_agrees(estimate, case["continuation_value"][0][k])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mixed", "index", "band"])
def test_optimal_rule_on_fine_steps_gives_the_continuous_value(name):
    case = CONTINUOUS[name]
    assert_agrees(um.simulate(solve(case, 1000), 1, 0, 200_000), case["value"][0][0])


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("drift", [-0.1, 0.1, 0.2])
def test_a_volterra_rule_gives_its_value(drift, side):
    # Four steps of the solver must not mean four dates on which to sell.
    solution = um.solve_volterra(um.Model(drift, 0.5), 1, steps=4, side=side)
    assert_agrees(um.simulate(solution, 1.1, paths=100_000, t=0.1), solution.value(0.1, 1.1))
    gain = um.simulate(solution, paths=2000, versus="hold")
    assert gain == um.simulate(solution, paths=2000, rule=solution.boundary, versus="hold")


def test_a_buyer_is_measured_against_the_low():
    solution = um.solve(um.Model(0.3, 0.4), 1, steps=10, side="buy")
    rng = np.random.default_rng(0)
    rise = rng.normal(0.3 - 0.4**2 / 2, 0.4, 200_000)
    low = (rise - np.sqrt(rise**2 + 2 * 0.4**2 * rng.exponential(size=rise.size))) / 2
    paid = np.exp(rise - low)
    assert_agrees(um.simulate(solution, paths=200_000, rule="hold"), paid.mean(), stats.sem(paid))
    assert_agrees(um.simulate(solution, paths=200_000), solution.value(0, 1))


@pytest.mark.parametrize(("drift", "volatility", "a"), [(0.2, 0.5, 1), (0, 0.3, 1.4), (-1, 1, 2)])
def test_holding_gives_the_closed_form(drift, volatility, a):
    z, nu = math.log(a), drift - volatility**2 / 2

    def exceeds(y):  # P(log a > y) after one year, by the reflection principle
        reflected = math.exp(-2 * nu * y / volatility**2) * stats.norm.cdf(
            nu - y - z, 0, volatility
        )
        return stats.norm.sf(y - z + nu, 0, volatility) + reflected

    expected = 1 + integrate.quad(lambda y: math.exp(y) * exceeds(y), 0, 15)[0]
    solution = um.solve(um.Model(drift, volatility), 1, steps=10)
    assert_agrees(um.simulate(solution, a, rule="hold"), expected)


def test_narrow_moving_bands_agree_with_a_simulation_that_visits_every_date(constant):
    def bands(t, regime):
        return [(1.9, 2.0), (1.2 + 0.3 * t, 1.21 + 0.3 * t)]

    paths, steps, nu, sigma = 100_000, 75, 0.075, 0.5
    rng = np.random.default_rng(0)
    x, peak, sale = np.zeros(paths), np.zeros(paths), np.full(paths, np.nan)
    for k in range(steps):
        a = np.exp(peak - x)
        for low, high in bands(k / steps, 0):
            sale = np.where(np.isnan(sale) & (low <= a) & (a <= high), x, sale)
        rise = rng.normal(nu / steps, sigma / steps**0.5, paths)
        spread = np.sqrt(rise**2 + 2 * sigma**2 / steps * rng.exponential(size=paths))
        peak = np.maximum(peak, x + (rise + spread) / 2)
        x = x + rise
    gain = np.exp(peak - np.where(np.isnan(sale), x, sale)) - np.exp(peak - x)

    estimate = um.simulate(constant, paths=paths, rule=bands, versus="hold", steps=steps)
    assert_agrees(estimate, gain.mean(), stats.sem(gain))
    assert estimate.standard_error == pytest.approx(stats.sem(gain), rel=0.05)


@pytest.mark.slow
def test_a_million_dates_agree_with_thousands(constant):
    coarse = um.simulate(constant, paths=100_000, rule=2.0, steps=5000, seed=1)
    fine = um.simulate(constant, paths=100_000, rule=2.0, steps=10**6)
    assert_agrees(fine, coarse.mean, coarse.standard_error)


def test_paired_difference_is_right_and_sharper(constant):
    case = VALUES["recursion"]["constant"]
    gain = um.simulate(constant, paths=300_000, rule="now", versus="optimal")
    assert_agrees(gain, case["stop_value"][0][0] - case["continuation_value"][0][0])

    loss = um.simulate(constant, paths=50_000, rule=2.0, versus="optimal")
    assert loss.mean > 4 * loss.standard_error
    assert loss.standard_error < um.simulate(constant, paths=50_000).standard_error
    swapped = um.simulate(constant, paths=50_000, versus=2.0)
    assert (swapped.mean, swapped.standard_error) == (-loss.mean, loss.standard_error)


@pytest.mark.parametrize("versus", [None, "now"])
@pytest.mark.slow
def test_standard_error_is_honest(constant, versus):
    case = VALUES["recursion"]["constant"]
    truth = case["continuation_value"][0][0] - (case["stop_value"][0][0] if versus else 0)
    estimates = [um.simulate(constant, paths=2500, seed=s, versus=versus) for s in range(400)]
    scores = np.array([(e.mean - truth) / e.standard_error for e in estimates])
    assert 0.92 < np.mean(np.abs(scores) < 1.96) < 0.98
    assert stats.kstest(scores, "norm").pvalue > 0.001


@pytest.mark.parametrize("versus", [None, "hold"])
def test_one_seed_gives_one_result_at_any_thread_count(mixed, versus):
    def run(seed, threads):
        return um.simulate(mixed, 1.1, 0, 50_001, seed, versus=versus, threads=threads)

    assert run(7, 1) == run(7, 2) == run(7, 5) == run(7, None)
    assert run(7, 1) != run(8, 1)


def test_every_way_to_write_a_rule_agrees(mixed):
    def run(rule):
        return um.simulate(mixed, 1, 0, 5000, rule=rule)

    assert run("optimal") == run(mixed.boundary) == run(mixed.stop_intervals)
    assert run("hold") == run(math.inf) == run(lambda t, j: [])
    assert run("now") == run(1) == run([1, 1])
    assert run([1.5, 1.2]) == run(lambda t, j: (1.5, 1.2)[j]) != run([1.2, 1.5])
    assert run(1.5) == run(lambda t, j: [(2, math.inf), (1.5, 3), (1.6, 1.7)])


def test_a_later_start_means_the_next_date(constant):
    estimate = um.simulate(constant, 1.2, paths=200_000, t=0.61)
    assert estimate == um.simulate(constant, 1.2, paths=200_000, t=0.62)
    assert_agrees(estimate, constant.value(0.61, 1.2))
    assert um.simulate(constant, 1.2, paths=10, t=1) == um.Estimate(1.2, 0, 10)


def test_steps_overrides_the_dates(constant):
    # The only date before the deadline is the start, where a is below the boundary.
    assert um.simulate(constant, paths=1000, steps=1, versus="hold") == um.Estimate(0, 0, 1000)


def test_a_huge_ratio_does_not_overflow(constant):
    estimate = um.simulate(constant, 1e300, paths=50_000, rule="hold")
    assert_agrees(estimate, 1e300 * math.exp(0.5**2 - 0.2))
    assert estimate.standard_error < 0.01 * estimate.mean


def test_too_few_paths_for_a_heavy_tail_draw_a_warning():
    solution = um.solve_volterra(um.Model(0.4, 1), 16, 16)
    with pytest.warns(UserWarning, match="paths=1000 is too few .* = 4: rare paths") as caught:
        um.simulate(solution, paths=1000, rule="now")
    assert caught[0].filename == __file__
    # Just over two deviations are left, and these paths are enough for that.
    estimate = um.simulate(solution, paths=20_000, rule="now", t=11.5)
    assert_agrees(estimate, solution.stop_value(11.5, 1))


def test_estimate_is_frozen(constant):
    with pytest.raises(dataclasses.FrozenInstanceError):
        um.simulate(constant, paths=2).mean = 1


@settings(max_examples=40)
@given(
    a=st.floats(1, 5),
    thresholds=st.lists(st.floats(1, 5), min_size=2, max_size=2),
    t=st.floats(0, 0.5),
    steps=st.integers(1, 300),
    seed=st.integers(0, 2**64 - 1),
)
def test_no_rule_beats_the_peak_or_itself(mixed, a, thresholds, t, steps, seed):
    options = {"rule": thresholds, "t": t, "steps": steps}
    assert 1 <= um.simulate(mixed, a, 0, 200, seed, **options).mean < math.inf
    assert um.simulate(mixed, a, 0, 200, seed, versus=thresholds, **options).mean == 0


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"a": 0.9}, ValueError, "a must be finite and at least 1"),
        ({"a": math.nan}, ValueError, "a must be finite"),
        ({"a": [1, 2]}, TypeError, "a must be one number"),
        ({"regime": None}, ValueError, "regime is needed"),
        ({"regime": 2}, ValueError, "regime must be between 0 and 1"),
        ({"paths": 1}, ValueError, "paths must be at least 2"),
        ({"paths": 10**13}, ValueError, "paths is"),
        ({"seed": -1}, ValueError, "seed must be at least 0"),
        ({"seed": 0.5}, ValueError, "seed must be a whole number"),
        ({"t": 0.6}, ValueError, "t must be between 0 and the horizon"),
        ({"steps": 0}, ValueError, "steps must be at least 1"),
        ({"steps": 10**9}, ValueError, "steps must be between"),
        ({"threads": 0}, ValueError, "threads must be at least 1"),
        ({"rule": "best"}, ValueError, 'rule must be "optimal"'),
        ({"versus": "best"}, ValueError, 'versus must be "optimal"'),
        ({"rule": None}, TypeError, "rule must hold real numbers"),
        ({"rule": [1, 2, 3]}, ValueError, "one for each regime"),
        ({"rule": 0.9}, ValueError, "boundary must be at least 1, not 0.9"),
        ({"rule": [1, math.nan]}, ValueError, "not nan .* in regime 1"),
        ({"rule": lambda t, j: [(2, 1.5)]}, ValueError, "low <= high"),
        ({"rule": lambda t, j: (1.5, 2)}, ValueError, r"list of \(low, high\) pairs"),
        ({"rule": lambda t, j: t > 0.2}, TypeError, r"result of rule\(t, regime\)"),
        ({"rule": lambda t, j: 1 / t}, ZeroDivisionError, "division"),
    ],
)
def test_bad_input_is_named(mixed, arguments, error, message):
    with pytest.raises(error, match=message):
        um.simulate(mixed, **{"regime": 0, "paths": 10, **arguments})


def test_a_model_is_not_a_solution(mixed):
    with pytest.raises(TypeError, match="solution must come from"):
        um.simulate(mixed.model)
