"""The law of the maximum drawdown, against reference values, other methods and simulation."""

import functools
import itertools
import json
import math
import pickle

import matplotlib.pyplot as plt
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import ultimax as um
from cases import CONSTANT, DATA, MIXED, generator_of, model_of, models

CASES = json.loads((DATA / "drawdown.json").read_text())
TAILS = json.loads((DATA / "drawdown_tail.json").read_text())
CHANCES = np.array([0.001, 0.2, 0.6, 0.999])


def of_log_drift(log_drift, volatility, rates=None):
    drift = np.add(log_drift, np.square(volatility) / 2)
    return um.Model(drift, volatility, None if rates is None else generator_of(rates))


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_reference_values(case):
    for regime, cdf in enumerate(case["cdf"]):
        law = um.max_drawdown(model_of(case), case["horizon"], regime)
        assert_allclose(law.cdf(case["fall"]), cdf, rtol=0, atol=1e-8)
        assert law.mean() == pytest.approx(case["mean"][regime], abs=1e-8)
        assert law.mean_log() == pytest.approx(case["mean_log"][regime], abs=1e-8)


@pytest.mark.parametrize("case", TAILS.values(), ids=TAILS)
def test_the_reference_tails(case):
    for regime, cdf in enumerate(case["cdf"]):
        law = um.max_drawdown(model_of(case), case["horizon"], regime, fall=case["present_fall"])
        assert_allclose(law.cdf(case["fall"]), cdf, rtol=0, atol=case["accuracy"])
        assert law.tail_mean(0.95) == pytest.approx(case["tail_mean_95"][regime], abs=1e-5)


@pytest.mark.parametrize("horizon", [1 / 252, 1, 30])
@pytest.mark.parametrize("volatility", [1e-5, 0.2, 0.9])
def test_the_mean_without_log_drift(volatility, horizon):
    law = um.max_drawdown(of_log_drift(0, volatility), horizon)
    assert law.mean_log() == pytest.approx(volatility * math.sqrt(math.pi * horizon / 2), rel=1e-8)


def taylor_sf(log_drift, volatility, horizon, fall, digits, present=0):
    """Talbot's inversion of the transform in Taylor (1975), with digits to spare for cancelling."""
    with mp.workdps(digits):
        depth, variance = -mp.log1p(-fall), mp.mpf(volatility) ** 2
        tilt = log_drift / variance

        def transform(s):
            root = mp.sqrt(tilt**2 + 2 * s / variance)

            def reflected(z):
                return mp.exp(tilt * z) * (mp.cosh(root * z) - tilt / root * mp.sinh(root * z))

            return reflected(-mp.log1p(-present)) / reflected(depth) / s

        return float(mp.invertlaplace(transform, horizon, method="talbot", degree=digits))


@pytest.mark.parametrize("present", [0, 1e-300, 1e-7, 0.03, 0.6])
@pytest.mark.parametrize(
    ("log_drift", "volatility", "horizon", "digits"),
    [
        (0.1, 0.3, 1 / 252, 40),
        (-0.3, 0.8, 30, 40),
        (0.5, 0.01, 30, 60),
        (1.5, 1e-5, 30, 80),
        (-0.5, 0.05, 1, 120),
        (-0.2, 0.07, 10, 120),
    ],
)
def test_one_regime_against_the_closed_transform(log_drift, volatility, horizon, digits, present):
    law = um.max_drawdown(of_log_drift(log_drift, volatility), horizon, fall=present)
    falls = law.ppf(CHANCES)
    expected = [taylor_sf(log_drift, volatility, horizon, x, digits, present) for x in falls]
    # Where the law is narrow, the rounding of a quantile moves its chance.
    assert (np.abs(expected - (1 - CHANCES)) <= 2e-8 + law.pdf(falls) * np.spacing(falls)).all()


def test_far_below_the_peak_the_law_is_that_of_the_low():
    # Without log drift, the log of today's price over the low is half normal.
    law, low = um.max_drawdown(of_log_drift(0, 0.05), 1, fall=0.7), stats.halfnorm(scale=0.05)
    depths = np.linspace(0, 0.2, 41)
    falls = 0.7 - 0.3 * np.expm1(-depths)
    assert_allclose(law.cdf(falls), low.cdf(depths), rtol=0, atol=1e-8)
    assert_allclose(law.pdf(falls), low.pdf(depths) / (1 - falls), rtol=0, atol=1e-5)
    assert law.mean_log() == pytest.approx(low.mean() - math.log(0.3), abs=1e-9)
    first, second = (low.expect(lambda x, k=k: math.exp(-k * x)) for k in (1, 2))
    assert law.std() == pytest.approx(0.3 * math.sqrt(second - first**2), rel=1e-7)
    for q in (0, 0.5, 0.99):
        left = low.expect(lambda x: math.exp(-x), lb=low.ppf(q), conditional=True)
        assert law.tail_mean(q) == pytest.approx(1 - 0.3 * left, abs=1e-8)


@pytest.mark.parametrize("volatility", [1e-2, 1e-4])
def test_a_steady_rise_leaves_no_atom_at_the_present_fall(volatility):
    # The dip before the rise is exponential, however small.
    law, dip = um.max_drawdown(of_log_drift(1, volatility), 1, fall=0.2), volatility**2 / 2
    assert (law.cdf(0.2), law.sf(0.2), law.ppf(0), law.pdf(0.2 - 1e-16)) == (0, 1, 0.2, 0)
    assert law.pdf(0.2) == pytest.approx(1 / (0.8 * dip), rel=1e-5)
    assert law.mean() - 0.2 == pytest.approx(0.8 * dip / (1 + dip), rel=1e-4)
    assert law.std() == pytest.approx(0.8 * dip, rel=1e-3)
    assert law.tail_mean(0.95) - 0.2 == pytest.approx(0.8 * dip * (1 + math.log(20)), rel=1e-3)


@pytest.mark.parametrize("volatility", [1e-2, 1e-3])
def test_a_steady_fall_is_nearly_normal(volatility):
    # The fall to the end, and at each end an exponential overshoot of mean σ² / 2|ν|.
    law = um.max_drawdown(of_log_drift(-1, volatility), 1)
    assert law.mean_log() == pytest.approx(1 + volatility**2, abs=1e-8)
    assert law.std() == pytest.approx(volatility / math.e, rel=2 * volatility**2)
    depths = 1 + volatility**2 + volatility * np.linspace(-4, 4, 17)
    normal = stats.norm.cdf(np.linspace(-4, 4, 17))
    assert_allclose(law.cdf(-np.expm1(-depths)), normal, rtol=0, atol=volatility**2)


def eigenvector_sf(model, horizon, falls):
    """From regime 0, by the exact exponential solutions in z, and Talbot's inversion."""
    m = model.regimes

    @functools.cache
    def modes(s):
        system = mp.zeros(2 * m)
        for i in range(m):
            variance = mp.mpf(model.volatility[i]) ** 2
            system[i, m + i], system[m + i, m + i] = 1, 2 * model.drift[i] / variance - 1
            for j in range(m):
                system[m + i, j] = 2 * (s * (i == j) - model.generator[i, j]) / variance
        return mp.eig(system)

    @mp.workdps(50)
    def transform(depth, s):
        roots, vectors = modes(s)
        ends, start = mp.zeros(2 * m), mp.zeros(1, 2 * m)
        for k, root in enumerate(roots):
            scale = mp.exp(-root * depth) if root.real > 0 else 1
            start[k] = scale * vectors[0, k]
            for i in range(m):
                ends[i, k] = scale * vectors[m + i, k]
                ends[m + i, k] = scale * mp.exp(root * depth) * vectors[i, k]
        return (start * mp.lu_solve(ends, [0] * m + [1] * m))[0] / s

    transforms = (functools.partial(transform, -math.log1p(-fall)) for fall in falls)
    return [float(mp.invertlaplace(f, horizon, method="talbot", degree=36)) for f in transforms]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "horizon"),
    [
        (um.Model([0.05, -0.3], [1e-4, 0.8], [[-1, 1], [2, -2]]), 5),
        (um.Model([0, 0.2], [1e-5, 0.3], [[-50, 50], [9, -9]]), 1 / 252),
        (um.Model([0.2, -0.2], [0.5, 0.03], [[-1e8, 1e8], [9e7, -9e7]]), 1),
        (um.Model([0.3, -0.1], [0.05, 0.6], [[-0.1, 0.1], [0, 0]]), 30),
    ],
    ids=["unequal volatilities", "a day", "fast switching", "absorbing"],
)
def test_hard_models_against_eigenvectors(model, horizon):
    law, chances = um.max_drawdown(model, horizon, 0), np.array([0.03, 0.9])
    expected = eigenvector_sf(model, horizon, law.ppf(chances))
    assert_allclose(expected, 1 - chances, rtol=0, atol=2e-8)


@pytest.mark.parametrize("copies", [4, pytest.param(32, marks=pytest.mark.slow)])
def test_copies_of_a_regime_change_nothing(copies):
    # Each copy leads only to the next, so the generator has no basis of eigenvectors.
    chain = np.kron(3 * np.eye(copies, k=1), np.eye(2))
    generator = generator_of(chain + np.kron(np.eye(copies), MIXED.generator))
    many = um.Model(np.tile(MIXED.drift, copies), np.tile(MIXED.volatility, copies), generator)
    falls = um.max_drawdown(MIXED, 0.5, 1).ppf(CHANCES)
    assert_allclose(um.max_drawdown(many, 0.5, 1).cdf(falls), CHANCES, rtol=0, atol=1e-8)


def simulated_depths(model, horizon, fall, paths=20_000, steps=150):
    """From regime 0. A step ends at any switch, and draws its highest and lowest points."""
    rng = np.random.default_rng(1)
    regime, left = np.zeros(paths, int), np.full(paths, float(horizon))
    z, deepest = np.full((2, paths), -math.log1p(-fall))
    exits = np.maximum(-model.generator.diagonal(), 1e-100)
    targets = np.cumsum(np.maximum(model.generator, 0) / exits[:, None], axis=1)
    while left.any():
        stay = rng.exponential(size=paths) / exits[regime]
        dt = np.minimum(np.minimum(stay, horizon / steps), left)
        variance = model.volatility[regime] ** 2 * dt
        move = rng.normal(model.drift[regime] * dt - variance / 2, np.sqrt(variance))
        up, down = np.sqrt(move**2 + 2 * variance * rng.exponential(size=(2, paths)))
        deepest = np.maximum(deepest, z + (down - move) / 2)
        z = np.maximum(z, (move + up) / 2) - move
        switched = np.flatnonzero(stay == dt)
        regime[switched] = (rng.random((switched.size, 1)) > targets[regime[switched]]).sum(axis=1)
        left -= dt
    return deepest


@pytest.mark.parametrize("name", ["constant", "index", "band"])
@pytest.mark.parametrize("fall", [0, 0.15])
def test_simulation_agrees(name, fall):
    law = um.max_drawdown(*um.example(name), 0, fall=fall)
    depths = simulated_depths(*um.example(name), fall)
    falls = -np.expm1(-depths)
    squares, excess = (falls - law.mean()) ** 2, np.maximum(falls - law.ppf(0.95), 0) / 0.05
    assert law.std() ** 2 == pytest.approx(squares.mean(), abs=3.5 * stats.sem(squares))
    tail = law.ppf(0.95) + excess.mean()
    assert law.tail_mean(0.95) == pytest.approx(tail, abs=3.5 * stats.sem(excess))
    assert stats.kstest(falls, law.cdf).pvalue > 0.001
    assert law.mean() == pytest.approx(falls.mean(), abs=3.5 * stats.sem(falls))
    assert law.mean_log() == pytest.approx(depths.mean(), abs=3.5 * stats.sem(depths))


@settings(max_examples=20)
@given(models(drift_over_variance=(-5, 5), most_rate=50), st.floats(1 / 252, 10))
def test_it_is_a_law(model, horizon):
    law = um.max_drawdown(model, horizon, 0)
    falls = np.linspace(0, 1, 20_001)
    cdf = law.cdf(falls)
    assert np.diff(cdf).min() >= -1e-12
    assert_allclose(cdf + law.sf(falls), 1, rtol=1e-15)
    assert integrate.trapezoid(1 - cdf, falls) == pytest.approx(law.mean(), abs=3e-5)
    assert law.mean() <= -math.expm1(-law.mean_log()) + 1e-9
    # A longer period, or a lower drift, deepens the fall.
    assert (um.max_drawdown(model, 1.1 * horizon, 0).cdf(falls) <= cdf + 1e-8).all()
    lower = model.replace(drift=model.drift - 0.05)
    assert (um.max_drawdown(lower, horizon, 0).cdf(falls) <= cdf + 1e-8).all()


@settings(max_examples=20)
@given(models(most_rate=50), st.floats(1 / 252, 2), st.floats(0, 0.9), st.floats(0.01, 0.99))
def test_the_readings_agree_from_any_fall(model, horizon, fall, q):
    law = um.max_drawdown(model, horizon, 0, fall=fall)
    assert (law.cdf(fall), law.ppf(0), law.tail_mean(0)) == (0, fall, law.mean())

    def integral(f, low):
        edges = np.union1d(law.ppf(np.linspace(0, 1 - 1e-9, 40)), np.linspace(low, 1, 40))
        pieces = itertools.pairwise(edges[edges >= low])
        return sum(integrate.fixed_quad(lambda x: f(x) * law.pdf(x), *p, n=40)[0] for p in pieces)

    assert integral(np.ones_like, fall) == pytest.approx(1, abs=1e-6)
    assert integral(lambda x: x, fall) == pytest.approx(law.mean(), abs=1e-6)
    assert integral(lambda x: (x - law.mean()) ** 2, fall) == pytest.approx(
        law.std() ** 2, rel=1e-5
    )
    assert integral(lambda x: x, law.ppf(q)) / (1 - q) == pytest.approx(law.tail_mean(q), abs=1e-5)
    # A deeper start deepens the largest fall.
    falls, deeper = law.ppf(CHANCES), um.max_drawdown(model, horizon, 0, fall=fall + 0.01)
    assert (deeper.cdf(falls) <= CHANCES + 1e-8).all()


def test_closes_act_like_a_deeper_stop():
    # The manual's rule of thumb, from the shift of Broadie, Glasserman and Kou at each end.
    returns = np.random.default_rng(2).normal(0, 0.3 / math.sqrt(252), (20_000, 126))
    logs = np.cumsum(returns, axis=1)
    depths = (np.maximum.accumulate(np.maximum(logs, 0), axis=1) - logs).max(axis=1)
    law, slack = um.max_drawdown(of_log_drift(0, 0.3), 0.5), 2 * 0.5826 * 0.3 / math.sqrt(252)
    hit = np.mean(depths > -math.log(0.85))
    assert law.sf(1 - 0.85 * math.exp(-slack)) == pytest.approx(hit, abs=0.01)
    assert law.sf(0.15) > hit + 0.05


def test_probabilities_mix_the_regimes():
    first, second, mixed = (um.max_drawdown(MIXED, 0.5, start) for start in (0, 1, [0.3, 0.7]))
    falls = np.linspace(0, 1, 50)
    assert_allclose(mixed.cdf(falls), 0.3 * first.cdf(falls) + 0.7 * second.cdf(falls), atol=1e-8)
    assert mixed.mean() == pytest.approx(0.3 * first.mean() + 0.7 * second.mean(), abs=1e-8)


@pytest.mark.parametrize("start", [[0.3, 0.7], [1, 0]])
def test_probabilities_may_still_be_passed_as_the_regime(start):
    new, old = (um.max_drawdown(MIXED, 0.5, **{k: start}) for k in ("probabilities", "regime"))
    assert new.to_dict() == old.to_dict()
    assert new.probabilities.tolist() == start


def test_tail_means_at_the_edges():
    law = um.max_drawdown(CONSTANT, 1, fall=0.1)
    q = np.array([0, 1e-300, 0.5, 1 - 1e-6, 1 - 1e-12, 1 - 1e-16, 1])
    means = law.tail_mean(q[:, None])[:, 0]
    assert (law.ppf(q) <= means).all()
    assert np.diff(means).min() > -1e-9
    assert means[-1] == 1
    for bad in (95, -0.1, math.nan):
        with pytest.raises(ValueError, match=r"give 0\.95"):
            law.tail_mean(bad)


def test_edges_and_shapes_are_as_in_scipy():
    law, beta = um.max_drawdown(CONSTANT, 1), stats.beta(2, 2)
    edges = [[-math.inf, -0.1, 0, 1], [1.5, 20, math.inf, math.nan]]
    for method in ("cdf", "sf", "pdf", "ppf"):
        assert_array_equal(getattr(law, method)(edges), getattr(beta, method)(edges), strict=True)
        assert isinstance(getattr(law, method)(0.3), float)
        assert getattr(law, method)([]).shape == (0,)
    grid = np.linspace(0.01, 0.99, 12).reshape(3, 4).T
    assert_allclose(law.cdf(law.ppf(grid)), grid, rtol=1e-10)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ((MIXED, 1), ValueError, "regime is needed"),
        ((MIXED, 1, 2), ValueError, "between 0 and 1, not 2"),
        ((MIXED, 1, -1), ValueError, "count from 0"),
        ((MIXED, 1, 0.5), ValueError, "whole number"),
        ((MIXED, 1, [1]), ValueError, "one probability for each regime"),
        ((MIXED, 1, [30, 70]), ValueError, "sum to 1"),
        ((MIXED, 1, [-0.5, 1.5]), ValueError, "between 0 and 1"),
        ((MIXED, 1, [math.nan, 1]), ValueError, "not nan"),
        ((MIXED, 1, "calm"), TypeError, "regime must hold real numbers"),
        ((MIXED, 0, 0), ValueError, "horizon must be a positive"),
        ((MIXED, 252, 0), ValueError, "horizon in years"),
        (("paper", 1), TypeError, "ultimax.Model"),
    ],
)
def test_bad_input_is_refused(arguments, error, words):
    with pytest.raises(error, match=words):
        um.max_drawdown(*arguments)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        *(({"regime": 0, "fall": x}, "1 - price / peak") for x in (10, 1, -0.1, math.nan)),
        ({"regime": 0, "fall": [0.1, 0.2]}, "one number"),
        ({"regime": 0, "probabilities": [1, 0]}, "not both"),
        ({"probabilities": 1}, "one entry for each regime"),
        ({"probabilities": [[0.3, 0.7]] * 3}, "the last row"),
        ({"probabilities": [30, 70]}, "^probabilities must sum to 1"),
    ],
)
def test_a_bad_start_is_refused(keywords, words):
    with pytest.raises((ValueError, TypeError), match=words):
        um.max_drawdown(MIXED, 1, **keywords)


def test_a_present_fall_is_shown_and_stored():
    law = um.max_drawdown(MIXED, 0.5, probabilities=[0.3, 0.7], fall=0.1)
    data = json.loads(json.dumps(law.to_dict()))
    assert data == pickle.loads(pickle.dumps(law)).to_dict()
    assert (data["fall"], data["std"]) == (0.1, law.std())
    assert data["tail_mean"] == law.tail_mean(data["q"]).tolist()
    assert "fall=0.1" in repr(law)
    assert "already 10.00% below its peak" in " ".join(law.summary().split())
    assert f"{law.tail_mean(0.95):.2%}" in law.summary()
    figure = law.plot()
    falls, chances = figure.axes[0].lines[0].get_data()
    assert falls[chances == 1].max() == 0.1
    assert figure.axes[0].lines[-1].get_label() == "now: 10.00%"
    plt.close(figure)


def test_a_broken_promise_draws_a_warning(monkeypatch):
    # The real limit on work takes ten seconds to reach. cpp/tests reaches a smaller one.
    monkeypatch.setattr("ultimax._drawdown._PROMISED_ERROR", 1e-12)
    with pytest.warns(UserWarning, match="did not settle"):
        um.max_drawdown(CONSTANT, 1)


def test_threads_change_nothing():
    model = um.Model(np.linspace(-0.1, 0.2, 8), np.linspace(0.1, 0.9, 8), 1 - 8 * np.eye(8))
    one, two = (um.max_drawdown(model, 1, 0, threads=n).to_dict() for n in (1, 2))
    assert one == two


def test_what_it_shows_and_stores():
    law = um.max_drawdown(MIXED, 0.5, 1)
    data = json.loads(json.dumps(law.to_dict()))
    assert data == pickle.loads(pickle.dumps(law)).to_dict()
    assert_allclose(law.cdf(data["ppf"]), data["q"])
    assert "horizon=0.5, probabilities=[0.0, 1.0]" in repr(law)
    words = " ".join(law.summary().split())
    assert "within 0.5 years, starting in regime 1" in words
    assert "mean is 29.08%" in words
    figure, ax = plt.subplots()
    assert law.plot(ax=ax) is figure
    falls, chances = ax.lines[0].get_data()
    assert_array_equal(chances, law.sf(falls))
    plt.close(figure)
    with pytest.raises(TypeError, match="Axes"):
        law.plot(ax=figure)
