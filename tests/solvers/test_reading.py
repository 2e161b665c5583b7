"""A read gives the same numbers however its points are passed, and whatever was read before."""

from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis.extra.numpy import mutually_broadcastable_shapes

import ultimax as um

MODEL = um.Model([0.15, 0.05], [0.5, 0.3], [[-2.5, 2.5], [2, -2]])
METHODS = ["value", "stop_value", "should_stop", "continuation_value"]


@pytest.fixture(scope="module", params=[None, 700])
def solution(request):
    return um.solve(MODEL, 1, steps=request.param)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(shapes=mutually_broadcastable_shapes(num_shapes=3, max_dims=4, min_side=0, max_side=3))
def test_points_broadcast_as_in_numpy(solution, shapes):
    rng = np.random.default_rng(0)
    of_t, of_a, of_regime = shapes.input_shapes
    t, regime = rng.uniform(0, 1, of_t), rng.integers(0, 2, of_regime)
    a = rng.uniform(1, 2, of_a[::-1]).T
    for name in METHODS:
        read = getattr(solution, name)
        result = np.asarray(read(t, a, regime))
        singly = [read(float(x), float(y), int(j)) for x, y, j in np.broadcast(t, a, regime)]
        assert result.shape == shapes.result_shape
        assert result.dtype == (bool if name == "should_stop" else float)
        assert result.ravel().tolist() == singly


@pytest.mark.parametrize("kind", [int, float, np.int8, np.uint64, np.float32, np.array, Fraction])
def test_every_kind_of_number_gives_a_python_scalar(solution, kind):
    point = kind(0), kind(2), kind(1)
    assert type(solution.value(*point)) is float
    assert type(solution.should_stop(*point)) is bool
    assert solution.value(*point) == solution.value([0.0], [2.0], [1])[0]


def test_threads_that_read_in_any_order_agree_with_a_fresh_solution(solution):
    times = np.random.default_rng(1).choice(np.linspace(0, 1, 40), 400).tolist()

    def read(t):
        return solution.boundary(t, 0), solution.value(t, 1.1, 0)

    with ThreadPoolExecutor(4) as pool:
        boundaries, values = zip(*pool.map(read, times), strict=True)
    fresh = um.solve(MODEL, 1, steps=solution.steps)
    assert list(boundaries) == fresh.boundary(times, 0).tolist()
    assert list(values) == fresh.value(times, 1.1, 0).tolist()


def test_a_broadcast_that_is_copied_in_pieces_is_whole():
    x, y = np.linspace(-1, 0, 301), np.linspace(0, 1, 499)
    assert np.array_equal(um.phi(1, x[:, None], y), [um.phi(1, each, y) for each in x])
