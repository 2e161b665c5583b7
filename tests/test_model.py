"""Models: their checks, and generators from transition matrices."""

import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.linalg import expm, logm
from scipy.optimize import nnls

import ultimax as um

PAPER = {"drift": [0.2, -0.2], "volatility": [0.5, 0.3], "generator": [[-2.5, 2.5], [2, -2]]}


def generator_of(matrix, dt=1.0):
    size = len(matrix)
    return um.Model.from_transition_matrix([0.1] * size, [0.2] * size, matrix, dt).generator


def squares(elements):
    return st.integers(1, 6).flatmap(lambda size: arrays(float, (size, size), elements=elements))


def test_a_model_is_an_immutable_value():
    drift = np.array(PAPER["drift"])
    model = um.Model(**PAPER | {"drift": drift})
    drift[0] = 9
    assert {model, pickle.loads(pickle.dumps(model))} == {um.Model(**PAPER)}
    assert model != um.Model(0.2, 0.5)
    with pytest.raises(ValueError, match="read-only"):
        model.generator[0, 0] = 1
    with pytest.raises(AttributeError):
        model.drift = drift


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"drift": [0.2, math.nan]}, "drift must hold finite"),
        ({"volatility": [0.2, math.nan]}, "volatility must hold finite"),
        ({"generator": [[-1, 1], [math.inf, -1]]}, "generator must hold finite"),
        ({"volatility": [0.5, 0]}, "volatility must be positive"),
        ({"volatility": [-0.5, 0.3]}, "volatility must be positive"),
        ({"volatility": [50, 30]}, "volatility 50 looks like a percentage: write 0.5"),
        ({"volatility": 0.5}, "drift has 2 entries but volatility has 1"),
        ({"drift": []}, "number of regimes in drift"),
        ({"drift": [[0.2, -0.2]]}, "drift must have one number for each regime"),
        ({"generator": None}, "generator is missing"),
        ({"generator": np.zeros((3, 3))}, "generator must be 2 x 2"),
        ({"generator": [-2.5, 2.5, 2, -2]}, "generator must be square"),
        ({"generator": [[-1, 1], [0]]}, "generator must be rectangular"),
        ({"generator": [[-2.5, 2], [2.5, -2]]}, "generator looks transposed"),
        ({"generator": [[0.9, 0.1], [0.2, 0.8]]}, "generator looks like a transition matrix"),
        ({"generator": [[-2.5, 1.999], [2.501, -2]]}, "generator looks transposed"),
        ({"generator": [[-1, 0], [1, 0]]}, "generator looks transposed"),
        ({"generator": [[0.912, 0.087], [0.2, 0.8]]}, "generator looks like a transition matrix"),
        ({"generator": [[90, 10], [20, 80]]}, "transition matrix, with percentages"),
        ({"generator": [[-250, 251], [201, -200]]}, "generator row 0 must sum to 0"),
        ({"generator": [[-1, 1.001], [1, -1]]}, "generator row 0 must sum to 0"),
        ({"generator": [[-1, 1], [2, -3]]}, "generator row 1 must sum to 0"),
        ({"generator": [[1, -1], [2, -2]]}, "rate cannot be negative"),
    ],
)
def test_bad_models_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        um.Model(**PAPER | change)


def test_text_is_not_a_number():
    with pytest.raises(TypeError, match="drift must hold real numbers"):
        um.Model("0.2", 0.5)


@pytest.mark.parametrize(("p", "q"), [(0.01, 0.02), (1e-9, 3e-9), (0.6, 0.3999), (0.2, 0)])
def test_two_regimes_match_the_closed_form(p, q):
    expected = -252 * math.log1p(-p - q) / (p + q) * np.array([[-p, p], [q, -q]])
    assert generator_of([[1 - p, p], [q, 1 - q]], 1 / 252) == pytest.approx(
        expected, rel=1e-7, abs=0
    )


@pytest.mark.parametrize(
    "generator",
    [
        pytest.param(np.zeros((1, 1)), id="one regime"),
        pytest.param(np.zeros((3, 3)), id="identity"),
        pytest.param([[-2, 2, 0], [0, -2, 2], [0, 0, 0]], id="defective and absorbing"),
        pytest.param([[-3, 3, 0], [0, -3, 3], [3, 0, -3]], id="complex eigenvalues"),
        pytest.param(np.full((64, 64), 1 / 16) - 4 * np.eye(64), id="64 regimes"),
    ],
)
def test_special_generators_come_back(generator):
    generator = np.array(generator, dtype=float)
    assert generator_of(expm(generator)) == pytest.approx(generator, abs=1e-12)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(squares(st.just(0.0) | st.floats(0.01, 1)), st.floats(1e-4, 0.6))
def test_the_exponential_is_inverted(rates, dt):
    generator = rates - np.diag(rates.sum(axis=1))
    assert generator_of(expm(generator * dt), dt) == pytest.approx(generator, abs=1e-10)


def test_an_estimated_matrix_gets_the_nearest_generator_and_a_warning():
    matrix = np.array([[0.9, 0.1, 0], [0.05, 0.9, 0.05], [0, 0.1, 0.9]])
    with pytest.warns(UserWarning, match="nearest valid") as caught:
        generator = generator_of(matrix)
    # SciPy 1.11's expm refuses a read-only array.
    error = np.abs(expm(generator.copy()) - matrix).max()
    assert f"off by up to {error:.2g}" in str(caught[0].message)
    assert caught[0].filename == __file__
    for i, row in enumerate(logm(matrix)):
        switches = np.delete(np.eye(3) - np.eye(3)[i], i, axis=0).T
        assert generator[i] == pytest.approx(switches @ nnls(switches, row)[0], abs=1e-12)


def test_rounded_rows_get_a_warning():
    with pytest.warns(UserWarning, match="off by up to 0.0009"):
        generator_of([[0.9, 0.099], [0.2, 0.8]])


@pytest.mark.filterwarnings("ignore:no generator was found")
@settings(derandomize=True, deadline=None, max_examples=200)
@given(squares(st.floats(0, 1)), st.floats(1e-9, 3))
def test_any_matrix_is_matched_or_refused(weights, persistence):
    weights = weights + persistence * np.eye(len(weights))
    matrix = weights / weights.sum(axis=1, keepdims=True)
    try:
        outcome = np.abs(expm(generator_of(matrix).copy()) - matrix).max() <= 0.05
    except ValueError as error:
        outcome = "does not fit a chain in continuous time" in str(error)
    assert outcome


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[0.9, 0.2], [0.1, 0.8]], "looks transposed"),
        ([[0.99, 0.011], [0.01, 0.989]], "looks transposed"),
        ([[90, 10], [20, 80]], "looks like percentages"),
        (PAPER["generator"], "looks like a generator"),
        ([[0.9, 0.1], [0.3, 0.8]], "row 1 must sum to 1, not 1.1"),
        ([[1.1, -0.1], [0.2, 0.8]], "matrix[0][0] is 1.1, not a probability"),
        ([[0.9, math.nan], [0.2, 0.8]], "matrix must hold finite"),
        ([[0.1, 0.9], [0.8, 0.2]], "zero or negative eigenvalue"),
        ([[0.5, 0.5], [0.5, 0.5]], "zero or negative eigenvalue"),
        ([[0.5, 0.5, 0], [0, 0.5, 0.5], [0.5, 0, 0.5]], "misses a probability by"),
        ([[1, 0, 0], [0, 1, 0]], "matrix must be square"),
    ],
)
def test_bad_matrices_are_named(matrix, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        generator_of(matrix)


def test_the_matrix_must_match_the_drift():
    with pytest.raises(ValueError, match="matrix must be 2 x 2"):
        um.Model.from_transition_matrix([0, 0], [1, 1], np.eye(3), 1)


@pytest.mark.parametrize("dt", [0, -1, math.nan, math.inf, 1e-320])
def test_bad_periods_are_named(dt):
    with pytest.raises(ValueError, match=r"^dt "):
        generator_of([[0.9, 0.1], [0.2, 0.8]], dt)


def test_from_log_returns_gives_back_the_law_of_a_bar():
    mean, variance, matrix = [[7e-4], [-1e-3]], [[[5e-5]], [[3e-4]]], [[0.99, 0.01], [0.02, 0.98]]
    model = um.Model.from_log_returns(mean, variance, matrix, 1 / 252)
    assert model.volatility**2 / 252 == pytest.approx(np.ravel(variance))
    assert (model.drift - model.volatility**2 / 2) / 252 == pytest.approx(np.ravel(mean))
    assert expm(model.generator / 252) == pytest.approx(np.array(matrix))
    assert um.Model.from_log_returns(0, 0.01, 1, 0.25) == um.Model(0.02, 0.2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"variance": [0.5, 3]}, "in percent"),
        ({"variance": [1e-4, -1e-4]}, "variance positive"),
        ({"variance": [1e-4] * 3}, "variance has 3"),
        ({"matrix": [[0.99, 0.2], [0.01, 0.8]]}, "transposed"),
        ({"dt": 0}, "dt must be"),
    ],
)
def test_from_log_returns_names_a_mistake(change, message):
    good = {"mean": [0, 0], "variance": [1e-4, 4e-4], "matrix": np.eye(2), "dt": 1 / 252}
    with pytest.raises(ValueError, match=message):
        um.Model.from_log_returns(**good | change)


def test_replace_changes_only_what_is_given():
    parts = {"drift": [0.2, -0.2], "volatility": [0.5, 0.3], "generator": [[-1, 1], [2, -2]]}
    others = {"drift": [0, 0], "volatility": [0.1, 0.2], "generator": [[0, 0], [0, 0]]}
    model = um.Model(**parts)
    for name, value in others.items():
        assert model.replace(**{name: value}) == um.Model(**parts | {name: value})
    assert model.replace() == model == um.Model(**parts)
    assert um.Model(0.2, 0.5).replace(drift=0) == um.Model(0, 0.5)
    with pytest.raises(ValueError, match="one of each for every regime"):
        model.replace(drift=0.1)
