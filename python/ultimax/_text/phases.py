"""A solution's rule, cut into phases in which the stopping set keeps its shape."""

import itertools
import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ultimax._support.arguments import Floats
from ultimax._text.protocols import Solved, StoppingSet

_SAMPLES = 160
_STEPS_OF_CONTINUOUS_TIME = 100_000


class Shape(Enum):
    """The kinds of interval in a stopping set. The peak alone counts as next to the peak."""

    EVERYWHERE = auto()
    BEYOND_A_MOVE = auto()
    NEXT_TO_THE_PEAK = auto()
    BAND = auto()
    POINT = auto()


@dataclass(frozen=True, slots=True)
class Phase:
    """A stretch of time in which one regime's stopping set keeps its shape.

    `lows` and `highs` are indexed [interval][time].
    """

    times: Floats
    lows: Floats
    highs: Floats

    @property
    def opening_set(self) -> StoppingSet:
        return list(zip(self.lows[:, 0], self.highs[:, 0], strict=True))


def sample_times(solution: Solved, count: int) -> Floats:
    """Return at most `count` dates, from 0 to the horizon."""
    return np.array([date_at(solution, k) for k in _sample_indices(solution, count)])


def find_phases(solution: Solved, regime: int) -> list[Phase]:
    """Follow a regime's stopping set up to the last date before the deadline."""

    def set_at(k: int) -> StoppingSet:
        return solution.stop_intervals(date_at(solution, k), regime)

    sets = {k: set_at(k) for k in _sample_indices(solution, _SAMPLES)[:-1]}
    gaps = list(itertools.pairwise(sets))
    while gaps:
        early, late = gaps.pop()
        if late - early > 1 and shape_of(sets[early]) != shape_of(sets[late]):
            middle = (early + late) // 2
            sets[middle] = set_at(middle)
            gaps += [(early, middle), (middle, late)]

    phases = []
    for _, group in itertools.groupby(sorted(sets), key=lambda k: shape_of(sets[k])):
        indices = list(group)
        edges = np.array([sets[k] for k in indices]).reshape(len(indices), -1, 2)
        phases.append(Phase(np.array([date_at(solution, k) for k in indices]), *edges.T))
    return phases


def count_steps(solution: Solved) -> int:
    """Return the solution's steps or, in continuous time, those of a fine grid."""
    return solution.steps or _STEPS_OF_CONTINUOUS_TIME


def date_at(solution: Solved, index: int) -> float:
    """Return the time after `index` of those steps."""
    return solution.horizon * (index / count_steps(solution))


def shape_of(stopping_set: StoppingSet) -> list[Shape]:
    """Tell what kind each interval is."""
    return [_shape(low, high) for low, high in stopping_set]


def _shape(low: float, high: float) -> Shape:
    if low == 1:
        return Shape.EVERYWHERE if math.isinf(high) else Shape.NEXT_TO_THE_PEAK
    if math.isinf(high):
        return Shape.BEYOND_A_MOVE
    return Shape.POINT if low == high else Shape.BAND


def _sample_indices(solution: Solved, count: int) -> list[int]:
    steps = count_steps(solution)
    if steps < count:
        return list(range(steps + 1))
    # Even in the root of the time left, as boundaries are near the deadline.
    left = np.ceil(steps * np.linspace(0, 1, count - 1) ** 2)
    return sorted({steps - 1, *(steps - int(k) for k in left)})
