"""Turns what users pass into what the core takes. The core checks the ranges."""

import numbers
from collections import deque
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Listener: TypeAlias = Callable[[float], object]

_LARGEST_INT = 2**31 - 1
_PIECE = 2**16  # numbers to copy at once: under a millisecond, and far above a loop's overhead
_NESTED = (list, tuple, deque)
_MOST_AXES = 64  # NumPy's limit


def as_floats(name: str, values: ArrayLike) -> Floats:
    """Return real numbers as an array, refusing what NumPy would convert too readily."""
    _refuse_masked(name, values)
    try:
        array = np.asanyarray(values)
    except ValueError:
        raise ValueError(f"{name} must be rectangular, but its rows differ in length") from None
    if type(array) is not np.ndarray:
        # Some objects, such as a netCDF variable, show their mask only once they are converted.
        _refuse_masked(name, array)
        array = np.asarray(array)
    if array.dtype.kind == "O" and all(isinstance(x, numbers.Real) for x in array.flat):
        try:
            return array.astype(np.float64)
        except OverflowError:
            raise ValueError(f"{name} holds a number too large to be a float") from None
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must hold real numbers, not {values!r:.60}")
    return array.astype(np.float64, copy=False)


def _refuse_masked(name: str, values: Any, axes: int = _MOST_AXES) -> None:
    """NumPy drops a mask, even one inside a list, and would use the numbers under it."""
    if isinstance(values, np.ndarray):
        if type(values) is not np.ndarray and not values.dtype.names and np.ma.is_masked(values):
            raise ValueError(
                f"{name} has masked entries, which stand for no number: leave them out, as with "
                ".compressed(), or give them a value with .filled(value)"
            )
    elif axes and isinstance(values, _NESTED) and not set(map(type, values)) <= {float, int}:
        for item in values:
            _refuse_masked(name, item, axes - 1)


def as_number(name: str, value: Any) -> float:
    """Return one real number."""
    if type(value) is float:
        return value
    if type(value) is int and abs(value) <= _LARGEST_INT:
        return float(value)
    array = as_floats(name, value)
    if array.ndim:
        raise TypeError(f"{name} must be one number, not an array of shape {array.shape}")
    return float(array)


def as_count(name: str, value: Any, least: int = 1, most: int = _LARGEST_INT) -> int:
    """Return a whole number. A float will do if it is whole, such as 1e6."""
    if type(value) is int and least <= value <= most:
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        number = as_number(name, value)
        if not number.is_integer():
            raise ValueError(f"{name} must be a whole number, not {value}")
        value = number
    count = int(value)
    if count < least:
        raise ValueError(f"{name} must be at least {least}, not {count}")
    if count > most:
        raise ValueError(f"{name} is {count}, far above the limit: use a smaller number")
    return count


def as_threads(threads: int | None) -> int:
    """Return the core's thread count, in which 0 stands for OpenMP's default."""
    return 0 if threads is None else as_count("threads", threads)


def as_regimes(regime: ArrayLike | None, regimes: int) -> NDArray[np.intc]:
    """Return regime indices. They may be left out when there is only one."""
    if regime is None:
        if regimes > 1:
            raise ValueError(f"regime is needed: this model has regimes 0 to {regimes - 1}")
        regime = 0
    if type(regime) is int and abs(regime) <= _LARGEST_INT:
        return np.array(regime, np.intc)
    array = as_floats("regime", regime)
    whole = (array == np.floor(array)) & (np.abs(array) <= _LARGEST_INT)
    if not whole.all():
        raise ValueError(
            f"regime must be a whole number from 0 to {regimes - 1}, not {array[~whole][0]:g}"
        )
    return array.astype(np.intc)


def broadcast(**arrays: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    """Broadcast named arrays against each other."""
    try:
        shape = np.broadcast(*arrays.values()).shape
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(f"these shapes do not broadcast together: {shapes}") from None
    # The core needs copies in any case, and they are quicker to make than views.
    return tuple(x if x.shape == shape else spread(x, shape) for x in arrays.values())


def spread(array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """Return a copy that is broadcast to this shape."""
    result = np.empty(shape, array.dtype)
    if result.size <= _PIECE:
        result[...] = array
        return result
    # Ctrl-C is not heard within one NumPy operation, and small arrays can broadcast to gigabytes.
    with np.nditer(
        [array, result],
        ["external_loop", "buffered"],
        [["readonly"], ["writeonly"]],
        buffersize=_PIECE,
    ) as pieces:
        for source, target in pieces:
            target[...] = source
    return result


def unwrap(result: NDArray[Any]) -> Any:
    """Return a Python scalar for scalar arguments, and the array otherwise."""
    return result.item() if result.ndim == 0 else result


def plain(**values: Any) -> dict[str, Any]:
    """Return a dict in which NumPy's arrays and numbers are Python's."""
    return {
        k: v.tolist() if isinstance(v, np.ndarray | np.generic) else v for k, v in values.items()
    }


def as_probabilities(probabilities: ArrayLike | None, regimes: int) -> Floats:
    """Return an array whose last axis is the regime. The core checks the numbers."""
    if probabilities is None:
        if regimes > 1:
            raise ValueError(f"probabilities are needed: one for each of the {regimes} regimes")
        return np.ones(1)
    array = np.atleast_1d(as_floats("probabilities", probabilities))
    if array.shape[-1] != regimes:
        raise ValueError(
            f"probabilities must have one entry for each regime ({regimes}) on the last axis, "
            f"not shape {np.shape(probabilities)}"
        )
    return array
