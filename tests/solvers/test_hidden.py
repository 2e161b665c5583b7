"""The solver for hidden regimes, its simulation and its pictures."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.integrate import quad
from scipy.linalg import expm
from scipy.stats import norm

import hidden_sweep
import ultimax as um
from cases import CONSTANT, MIXED, VALUES, generator_of, model_of, models

INDEX = model_of(VALUES["hidden"]["index"])
THREE = um.Model([0.3, 0, -0.6], [0.1, 0.2, 0.4], generator_of([[0, 4, 1], [3, 0, 3], [0, 3, 0]]))
RATIOS = np.array([1, 1.02, 1.1, 1.3, 2, 1e6])[:, None]
PAIRS = np.array([[1, 0], [0.8, 0.2], [0.35, 0.65], [0.03, 0.97], [0, 1]])


@pytest.fixture(scope="module")
def two():
    return um.solve_hidden(INDEX, 0.5, 26)


@pytest.fixture(scope="module")
def three():
    return um.solve_hidden(THREE, 0.5, 8)


def numpy_ratios(solution, start, rules, paths):
    """Each rule's peak over the sale price, on paths that owe nothing to the core."""
    model, dt, rng = solution.model, solution.horizon / solution.steps, np.random.default_rng(1)
    matrix = expm(model.generator * dt)
    mean, deviation = (model.drift - model.volatility**2 / 2) * dt, model.volatility * dt**0.5
    regime, p = rng.choice(model.regimes, paths, p=start), np.tile(start, (paths, 1))
    price, peak, sales = np.ones(paths), np.ones(paths), np.full((len(rules), paths), np.nan)
    for t in solution.times[:-1]:
        for sale, rule in zip(sales, rules, strict=True):
            np.copyto(sale, price, where=np.isnan(sale) & rule(t, peak / price, p))
        regime = (rng.random((paths, 1)) > matrix.cumsum(axis=1)[regime, :-1]).sum(axis=1)
        x = rng.normal(mean[regime], deviation[regime])
        p = p @ matrix * norm.pdf(x[:, None], mean, deviation)
        p /= p.sum(axis=1, keepdims=True)
        price = price * np.exp(x)
        peak = np.maximum(peak, price)
    return peak / np.where(np.isnan(sales), price, sales)


def standard_error(sample):
    return sample.std() / math.sqrt(sample.size)


@pytest.mark.parametrize("name", VALUES["hidden"])
def test_reference_values(name):
    case = VALUES["hidden"][name]
    solution = um.solve_hidden(model_of(case), case["horizon"], case["steps"])
    for method in ("stop_value", "value"):
        found = getattr(solution, method)(0, case["a"], case["probabilities"])
        assert found == pytest.approx(case[method], abs=2e-5)
    assert 0 < solution.error_estimate < 5e-5


@pytest.mark.parametrize("a", [1, 1.2, 1.9])
def test_one_regime_against_quadrature(a):
    mean, s = (0.2 - 0.5**2 / 2) * 0.5, 0.5 * 0.5**0.5

    def last_values(b):  # of selling and of holding, with one bar left
        d = (math.log(b) - mean) / s
        sell = b * norm.cdf(d) + math.exp(mean + s * s / 2) * norm.cdf(s - d)
        return sell, b * math.exp(s * s / 2 - mean) * norm.cdf(d + s) + norm.cdf(-d)

    def expect(f):
        def integrand(x):
            return norm.pdf(x, mean, s) * f(x, last_values(max(a * math.exp(-x), 1)))

        return quad(integrand, -4, 4, points=[math.log(a)], epsabs=1e-7)[0]

    solution = um.solve_hidden(CONSTANT, 1, 2)
    stop_value, waiting = expect(lambda x, v: math.exp(x) * v[0]), expect(lambda _, v: min(v))
    assert solution.stop_value(0, a) == pytest.approx(stop_value, abs=1e-6)
    assert solution.continuation_value(0, a) == pytest.approx(waiting, abs=1e-5)


def test_many_bars_approach_continuous_time():
    # A peak of closes falls short by 0.5826 σ √δ in its log (Broadie, Glasserman and Kou).
    found = um.solve_hidden(CONSTANT, 1, 2500).value(0, 1) * math.exp(0.5826 * 0.5 / 50)
    assert found == pytest.approx(VALUES["continuous"]["constant"]["value"][0][0], rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "p"), [("two", [0.3, 0.7]), ("three", [0.5, 0.4, 0.1])])
def test_simulation_returns_the_values(request, name, p):
    solution = request.getfixturevalue(name)
    t, a = 0.1, 1.03
    best, now = solution.value(t, a, p), solution.stop_value(t, a, p)
    for rule, versus, expected in (
        ("optimal", None, best),
        ("now", None, now),
        ("optimal", "now", best - now),
    ):
        found = um.simulate(
            solution, a, probabilities=p, paths=200_000, rule=rule, versus=versus, t=t
        )
        assert abs(found.mean - expected) < 4 * found.standard_error < 2e-3


def test_numpy_simulation_of_three_regimes(three):
    p = [0.2, 0.3, 0.5]
    best, trailing = numpy_ratios(three, p, [three.should_stop, lambda t, a, p: a >= 1.1], 60_000)
    assert abs(best.mean() - three.value(0, 1, p)) < 4 * standard_error(best)
    found = um.simulate(three, probabilities=p, rule=1.1, paths=60_000)
    assert abs(trailing.mean() - found.mean) < 6 * found.standard_error
    assert found.standard_error == pytest.approx(standard_error(trailing), rel=0.05)


def test_the_rule_beats_acting_on_the_likeliest_regime(two):
    seen = um.solve(INDEX, 0.5)
    rules = [two.should_stop, lambda t, a, p: a >= seen.boundary(t, [0, 1])[p.argmax(axis=1)]]
    best, likeliest = numpy_ratios(two, [0.5, 0.5], rules, 40_000)
    assert (likeliest - best).mean() > 4 * standard_error(likeliest - best)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("drift", "volatility", "rates", "steps"),
    [
        ([-0.1, 0.9], [0.05, 1.2], [1, 2], 26),
        ([0.5, -0.5], [0.2, 0.2], [1, 1], 26),
        ([0.3, -0.6], [0.1, 0.5], [0, 0], 12),
        ([0.2, -0.2], [0.5, 0.3], [1e6, 2e6], 12),
        ([0.2, -0.2], [0.5, 0.3], [3, 0], 1),
    ],
)
def test_a_finer_grid_agrees(drift, volatility, rates, steps):
    model = um.Model(drift, volatility, generator_of([[0, rates[0]], [rates[1], 0]]))
    usual, finer = (um.solve_hidden(model, 1, steps, tol=tol) for tol in (None, 3e-5))
    assert usual.value(0, RATIOS, PAIRS) == pytest.approx(finer.value(0, RATIOS, PAIRS), rel=1e-4)


@pytest.mark.parametrize("index", range(8))
def test_tol_is_kept(index):
    outcome = hidden_sweep.check(index)
    assert not outcome.warned
    assert outcome.error <= outcome.tol


@pytest.mark.parametrize("name", VALUES["hidden"])
@pytest.mark.parametrize("tol", [1e-3, 1e-4])
def test_tol_is_kept_against_a_lattice(name, tol):
    case = VALUES["hidden"][name]
    solution = um.solve_hidden(model_of(case), case["horizon"], case["steps"], tol=tol)
    assert solution.error_estimate <= tol
    assert solution.value(0, case["a"], case["probabilities"]) == pytest.approx(case["value"], tol)


@pytest.mark.slow
def test_a_tol_out_of_reach_warns():
    with pytest.warns(UserWarning, match="cannot be solved to a tolerance of 1e-13"):
        solution = um.solve_hidden(CONSTANT, 1, 5, tol=1e-13)
    assert pickle.loads(pickle.dumps(solution)).error_estimate > 1e-13


def test_identical_regimes_are_one():
    twins = um.solve_hidden(um.Model([0.2, 0.2], [0.5, 0.5], MIXED.generator), 1, 20)
    alone = um.solve_hidden(CONSTANT, 1, 20).value(0, RATIOS)
    assert np.abs(twins.value(0, RATIOS, PAIRS) / alone - 1).max() < 3e-5


def test_relabelling(three):
    order, p = [2, 0, 1], np.random.default_rng(0).dirichlet([0.5] * 3, 30)
    model = um.Model(
        THREE.drift[order], THREE.volatility[order], THREE.generator[np.ix_(order, order)]
    )
    found = um.solve_hidden(model, 0.5, 8).value(0, RATIOS, p[:, order])
    assert found == pytest.approx(three.value(0, RATIOS, p), rel=5e-5)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(models(most_regimes=2))
def test_properties(model):
    solution, p = um.solve_hidden(model, 0.5, 6), PAIRS if model.regimes == 2 else [[1]]
    best, now = solution.value(0, RATIOS, p), solution.stop_value(0, RATIOS, p)
    assert (best <= now).all()
    assert (solution.should_stop(0, RATIOS, p) == (best == now)).all()
    assert (np.diff(best, axis=0) > 0).all()
    assert (solution.value(0.5, RATIOS, p) == RATIOS).all()
    low = solution.boundary(0, p)
    assert (solution.should_stop(0, np.minimum(low, 1e6), p) == np.isfinite(low)).all()
    if model.regimes == 2:  # Knowing more cannot hurt: V is concave in p.
        assert (best >= best[:, [0, -1]] @ PAIRS.T * (1 - 1e-5)).all()
    if model.drift.max() <= 0:
        assert (low == 1).all()


def test_a_buyer_sells_the_reciprocal():
    mirror = um.Model(MIXED.volatility**2 - MIXED.drift, MIXED.volatility, MIXED.generator)
    buyer = pickle.loads(pickle.dumps(um.solve_hidden(MIXED, 0.5, 5, side="buy")))
    expected = um.solve_hidden(mirror, 0.5, 5).value(0, RATIOS, PAIRS)
    assert buyer.value(0, RATIOS, PAIRS) == pytest.approx(expected, rel=1e-7)
    assert f"{expected[0, 0]:.4f} by the rule" in buyer.summary()


def test_threads_change_nothing():
    def results(threads):
        solution = um.solve_hidden(INDEX, 0.5, 10, threads=threads)
        estimate = um.simulate(solution, regime=1, paths=20_000, threads=threads)
        return solution.value(0, RATIOS, PAIRS).tolist(), estimate

    assert results(1) == results(2)


def test_rounded_probabilities_are_forgiven(three):
    assert three.value(0, 1, [0.333] * 3) == pytest.approx(three.value(0, 1, [1 / 3] * 3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda h: h.value(0, 1), "probabilities are needed"),
        (lambda h: h.value(0, 1, 0), "one entry for each regime"),
        (lambda h: h.value(0, 1, [0.5, 0.6]), "sum to 1"),
        (lambda h: h.value(0, 1, [math.nan, 1]), "between 0 and 1"),
        (lambda h: h.value(0, 0.9, [1, 0]), "a must be"),
        (lambda h: h.value(0.6, 1, [1, 0]), "t must be"),
        (lambda h: um.simulate(h, regime=0, probabilities=[1, 0]), "not both"),
        (lambda h: um.simulate(h, regime=2), "regime must be"),
        (lambda h: um.simulate(h, regime=0, rule=[1.1, 1.2]), "one threshold"),
        (lambda h: um.simulate(h, regime=0, rule=0.1), "at least 1"),
        (lambda h: um.solve_hidden(h.model, 1, 10**6), "steps must be"),
        (lambda h: um.solve_hidden(um.Model([0] * 4, [1] * 4, np.zeros((4, 4))), 1), "at most 3"),
    ],
)
def test_bad_input(two, call, message):
    with pytest.raises(ValueError, match=message):
        call(two)


def test_pictures(two, three):
    pytest.importorskip("matplotlib").use("agg")
    import matplotlib.pyplot as plt

    painted = two.plot().axes[0].collections[0].get_array()
    assert painted[-1, 0] == pytest.approx(100 * (1 - 1 / two.boundary(0, [0, 1])))
    assert painted.mask[0, 0]
    assert [ax.get_title() for ax in three.plot().axes[:2]] == ["$t = 0$", "$t = 0.125$"]
    one = um.solve_hidden(CONSTANT, 1, 10)
    assert one.plot().axes[0].lines[0].get_ydata() == pytest.approx(one.boundary(one.times))
    for drift, word in ((-0.5, "sell"), (0.5, "hold")):
        assert (
            um.solve_hidden(um.Model(drift, 0.2), 1, 3).plot().axes[0].texts[0].get_text() == word
        )
        um.solve_hidden(
            um.Model([drift] * 2, [0.1, 0.2], MIXED.generator), 1, 1
        ).plot().canvas.draw()
    plt.close("all")
