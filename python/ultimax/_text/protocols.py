"""What words and pictures read from a solution, so that they need not import its class."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias

from numpy.typing import ArrayLike

from ultimax._model import Model
from ultimax._support.arguments import Floats

StoppingSet: TypeAlias = Sequence[tuple[float, float]]


class Posed(Protocol):
    """The question, which every kind of solution has."""

    @property
    def model(self) -> Model: ...
    @property
    def horizon(self) -> float: ...
    @property
    def side(self) -> str: ...
    @property
    def steps(self) -> int | None: ...


class Objective(Protocol):
    """A loss other than a power."""

    @property
    def within(self) -> float | None: ...
    @property
    def breaks(self) -> Sequence[float]: ...


class Solved(Posed, Protocol):
    """The question and its answer, for regimes that are seen."""

    @property
    def tol(self) -> float | None: ...
    @property
    def error_estimate(self) -> float: ...
    def stop_value(self, t: ArrayLike, a: ArrayLike, regime: ArrayLike) -> Any: ...
    def value(self, t: ArrayLike, a: ArrayLike, regime: ArrayLike) -> Any: ...
    def stop_intervals(self, t: float, regime: int) -> StoppingSet: ...


class SolvedHidden(Posed, Protocol):
    """The question and its answer, for regimes that are hidden."""

    @property
    def steps(self) -> int: ...
    @property
    def shut(self) -> tuple[int, ...]: ...
    @property
    def times(self) -> Floats: ...
    def boundary(self, t: ArrayLike, probabilities: ArrayLike | None = None) -> Any: ...
    def stop_value(self, t: ArrayLike, a: ArrayLike, probabilities: ArrayLike) -> Any: ...
    def value(self, t: ArrayLike, a: ArrayLike, probabilities: ArrayLike) -> Any: ...


class SolvedAtOnce(SolvedHidden, Protocol):
    """The same, for one sale."""

    def should_stop(self, t: ArrayLike, a: ArrayLike, probabilities: ArrayLike) -> Any: ...


class SolvedInParts(SolvedHidden, Protocol):
    """The same, for a ladder."""

    @property
    def parts(self) -> int: ...


class Modelled(Protocol):
    """Anything that has a model."""

    @property
    def model(self) -> Model: ...


class Option(Modelled, Protocol):
    """A lookback option and its prices."""

    @property
    def horizon(self) -> float: ...
    @property
    def kind(self) -> str: ...
    @property
    def strike(self) -> float | None: ...
    @property
    def fixed_strike(self) -> float | None: ...
    @property
    def american(self) -> bool: ...
    def price(
        self, spot: ArrayLike, extreme: ArrayLike, regime: ArrayLike, t: ArrayLike = 0
    ) -> Any: ...
    def stop_intervals(self, t: float, regime: int) -> StoppingSet: ...
