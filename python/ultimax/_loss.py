"""A loss: a rising function of a = peak / sale price, whose mean the best rule makes least."""

from collections.abc import Callable
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ultimax import _core
from ultimax._support.arguments import Floats, as_floats, as_number, unwrap

Function: TypeAlias = Callable[[Any], Any]


class Loss:
    """A rising function of a = peak / sale price, to give to `solve` as `loss`.

    The function is tabulated once, and is not called again. So a loss can be used by many threads,
    and can be pickled even if it came from a lambda. Calling it reads the table.

    Parameters
    ----------
    function : callable
        Takes an array of `a`, or else one at a time. It must be finite, must never fall, and may
        grow at most like a⁵. For a buyer, `a` is the price paid over the period's low.
    breaks : sequence of float, optional
        The values of `a` at which it has a kink or a jump. Those that are left out are searched
        for. At a jump, the loss takes its lower value.
    """

    __slots__ = ("_name", "_native", "_within")

    def __init__(self, function: Function, breaks: ArrayLike = ()) -> None:
        if not callable(function):
            raise TypeError(f"loss must be a function of peak / sale price, not {function!r:.60}")
        named = as_floats("breaks", breaks).ravel().tolist()
        if isinstance(function, Loss):
            named += function.breaks
        self._native = _core.Loss(lambda a: _sample(function, a), named)
        self._name: str = getattr(function, "__name__", type(function).__name__)
        self._within: float | None = None

    @classmethod
    def miss(cls, within: float) -> Self:
        """The loss whose mean is the chance of missing the peak by more than this share.

        It is 1 where a > 1 + `within`, and 0 elsewhere. For 10%, give 0.1.
        """
        share = as_number("within", within)
        return cls._of(_core.Loss.miss(share), "miss", share)

    @classmethod
    def _of(cls, native: _core.Loss, name: str, within: float | None) -> Self:
        loss = cls.__new__(cls)
        loss._native, loss._name, loss._within = native, name, within
        return loss

    @property
    def breaks(self) -> tuple[float, ...]:
        """The values of `a` at its kinks and jumps, whether they were named or found."""
        return tuple(self._native.breaks())

    @property
    def within(self) -> float | None:
        """The share that was given to `miss`, or None for any other loss."""
        return self._within

    def __call__(self, a: ArrayLike) -> Any:
        ratios = as_floats("a", a)
        return unwrap(self._native.evaluate(ratios).reshape(ratios.shape))

    def to_dict(self) -> dict[str, Any]:
        """The function's name, `breaks` and `within`, as plain Python data."""
        return {"name": self._name, "breaks": list(self.breaks), "within": self.within}

    def __repr__(self) -> str:
        if self.within is not None:
            return f"Loss.miss({self.within:g})"
        return f"Loss({self._name}{f', breaks={list(self.breaks)}' if self.breaks else ''})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._native.to_numbers(), self._name, self._within)


def as_loss(loss: Loss | Function) -> Loss:
    """Return a Loss, which a plain callable stands for."""
    return loss if isinstance(loss, Loss) else Loss(loss)


def _restore(numbers: list[float], name: str, within: float | None) -> Loss:
    """Pickles name this function: keep its name, its module and its arguments."""
    return Loss._of(_core.Loss.from_numbers(numbers), name, within)


def _sample(function: Function, a: Floats) -> Floats:
    """Return the function at each a, some of which are large enough to make it overflow."""
    with np.errstate(all="ignore"):
        try:
            # It may change its argument, and then fail.
            values = np.asarray(function(a.copy()))
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.shape != a.shape:
            values = np.asarray([_at_one(function, one) for one in a.tolist()])
    return values.astype(float) if values.dtype == bool else as_floats("the loss", values)


def _at_one(function: Function, a: float) -> Any:
    try:
        return function(a)
    except OverflowError:
        return np.inf
