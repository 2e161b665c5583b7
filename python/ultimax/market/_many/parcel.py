"""Carries a value back from a worker, so that one which cannot be pickled fails alone.

Left to joblib, such a value ends the whole run, and one that cannot be unpickled breaks the pool.
"""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


@dataclass(frozen=True)
class Parcel(Generic[Value]):
    """A value, which becomes `substitute(error)` if it does not survive pickling.

    Between threads nothing is pickled, so any value will do. `dumps` is the workers' own pickler.
    """

    value: Value
    substitute: Callable[[Exception], Value]
    dumps: Callable[[Any], bytes]

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            packed = self.dumps(self.value)
        except Exception as error:
            packed = self.dumps(self.substitute(error))
        return _unpack, (bytes(packed), self.substitute, self.dumps)


def _unpack(
    packed: bytes, substitute: Callable[[Exception], Value], dumps: Callable[[Any], bytes]
) -> Parcel[Value]:
    try:
        value = pickle.loads(packed)
    except Exception as error:
        value = substitute(error)
    return Parcel(value, substitute, dumps)


def joblib_dumps(value: Any) -> bytes:
    """Pickle by name where that works, as forked workers do, and else as loky does."""
    from joblib.externals.loky.backend.reduction import dumps

    try:
        return pickle.dumps(value)
    except Exception:
        return bytes(dumps(value))
