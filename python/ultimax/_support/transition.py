"""A Markov chain's generator from its transition matrix over one period, and back."""

import math
import warnings

import numpy as np

from ultimax import _core
from ultimax._support.arguments import Floats
from ultimax._support.categories import ModelWarning

# Three distances between probabilities: arithmetic's, that of figures printed to three places,
# and the most by which a generator may miss the matrix and still stand for it.
_NOISE = 1e-7
_ROUNDING = 5e-3
_FARTHEST = 0.05

_REMEDY = "estimate it over a shorter dt, or give Model a generator"


def exponential(rates: Floats) -> Floats:
    """Return the transition matrix exp(rates), for a generator times a duration."""
    return np.reshape(_core.transition_matrix(rates.ravel().tolist(), len(rates)), rates.shape)


def generator_of(matrix: Floats, dt: float) -> Floats:
    """Return Q with exp(Q dt) = matrix or, with a warning, the nearest valid Q."""
    if not 0 < dt < math.inf:
        raise ValueError(f"dt must be a positive number of years, such as 1 / 252, not {dt}")
    _check_probabilities(matrix)
    stochastic = matrix / matrix.sum(axis=1, keepdims=True)
    _check_logarithm(stochastic)
    rates = _nearest_generator(_logarithm(stochastic))
    distance = np.abs(exponential(rates) - matrix).max()
    if not distance <= _FARTHEST:
        raise ValueError(
            "matrix does not fit a chain in continuous time: the nearest generator misses a "
            f"probability by {distance:.2g}: {_REMEDY}"
        )
    if distance > _NOISE:
        warnings.warn(
            "no generator was found that gives this matrix exactly: using the nearest valid one, "
            f"whose probabilities over dt are off by up to {distance:.2g}",
            ModelWarning,
            stacklevel=3,
        )
    if math.isinf(float(np.abs(rates).max()) / dt):
        raise ValueError(f"dt is {dt}, so short that the switching rates overflow")
    return rates / dt


def _check_probabilities(matrix: Floats) -> None:
    if not np.isfinite(matrix).all():
        raise ValueError(f"matrix must hold finite numbers, not {matrix[~np.isfinite(matrix)][0]}")
    with np.errstate(over="ignore", invalid="ignore"):
        rows, columns = matrix.sum(axis=1), matrix.sum(axis=0)
    if matrix.min() < -_NOISE and _miss(rows, 0) < _ROUNDING:
        raise ValueError(
            "matrix looks like a generator, with rows that sum to 0: pass it to Model itself"
        )
    if min(_miss(rows, 100), _miss(columns, 100)) < 100 * _ROUNDING:
        raise ValueError("matrix looks like percentages: divide it by 100, so that rows sum to 1")
    # First, because the rows of a transposed daily matrix can miss 1 by as little as rounding.
    if _miss(rows, 1) > _NOISE and _miss(columns, 1) < min(_ROUNDING, _miss(rows, 1) / 10):
        raise ValueError(
            "matrix looks transposed: its columns sum to 1, but its rows must. Entry [i][j] is "
            "the probability of going from regime i to regime j"
        )
    for i, j in np.argwhere((matrix < -_NOISE) | (matrix > 1 + _NOISE)):
        raise ValueError(f"matrix[{i}][{j}] is {matrix[i, j]:g}, not a probability from 0 to 1")
    for i in np.flatnonzero(np.abs(rows - 1) > _ROUNDING):
        raise ValueError(f"matrix row {i} must sum to 1, not {rows[i]:g}")


def _miss(sums: Floats, total: float) -> float:
    return float(np.abs(sums - total).max())


def _check_logarithm(matrix: Floats) -> None:
    """Refuse eigenvalues on the negative axis or at 0, where no principal logarithm exists."""
    values = np.linalg.eigvals(matrix)
    negative = (values.real < 0) & (np.abs(values.imag) < 1e-6)
    if negative.any() or np.linalg.cond(matrix) > 1e13:
        raise ValueError(
            "matrix does not fit a chain in continuous time: it has a zero or negative "
            f"eigenvalue, so its regimes do not persist over dt: {_REMEDY}"
        )


def _logarithm(matrix: Floats) -> Floats:
    # Square roots, then the series of 2 artanh: a defective matrix has no basis of eigenvectors.
    identity = np.eye(len(matrix))
    roots = 0
    while np.linalg.norm(matrix - identity, np.inf) > 0.5:
        matrix = _square_root(matrix)
        roots += 1
    z = np.linalg.solve(matrix + identity, matrix - identity)
    series = sum(np.linalg.matrix_power(z, k) / k for k in range(1, 37, 2))
    return np.asarray(np.ldexp(series, roots + 1))


def _square_root(matrix: Floats) -> Floats:
    # Denman and Beavers' iteration. It is quadratic, so the error is the last change squared.
    root, inverse = matrix, np.eye(len(matrix))
    for _ in range(100):
        previous = root
        root, inverse = (root + np.linalg.inv(inverse)) / 2, (inverse + np.linalg.inv(root)) / 2
        if np.abs(root - previous).max() < 1e-13:
            break
    return root


def _nearest_generator(logarithm: Floats) -> Floats:
    """Project each row, in least squares, on the rates that are valid."""
    size = len(logarithm)
    rates = np.zeros((size, size))
    noise = 1e-14 * np.abs(logarithm).max()
    for i, row in enumerate(logarithm):
        # Clipping adds to the row's sum. The diagonal and the unclipped rates give it back equally.
        others = np.sort(np.delete(row, i))[::-1]
        shift = np.max(np.cumsum([row[i], *others]) / np.arange(1, size + 1))
        rates[i] = np.where(row - shift > noise, row - shift, 0)
        rates[i, i] = 0
        rates[i, i] -= rates[i].sum()
    return rates
