"""Ratios of times on a machine whose speed drifts: the calls take turns, and meet the same load."""

import timeit
from collections.abc import Callable, Sequence

import numpy as np

from baseline import Floats


def in_turns(
    calls: Sequence[Callable[[], object]],
    rounds: int,
    *,
    warm: bool = False,
    longest_turn: float = 0.02,
) -> Floats:
    """The seconds that each call takes, indexed [call][round].

    A quick call is repeated until its turn is as long as the slowest call's, up to `longest_turn`
    seconds. A first round sets the repeats, and counts only if the calls need no warming up.
    """
    first = np.array([timeit.timeit(call, number=1) for call in calls])
    repeats = np.maximum(min(first.max(), longest_turn) // first, 1).astype(int)
    turns = list(zip(calls, repeats, strict=True))
    later = [[timeit.timeit(call, number=n) / n for call, n in turns] for _ in range(rounds - warm)]
    return np.transpose([first] * warm + later)


def ratio(seconds: Floats, other: Floats) -> float:
    """The median over the rounds."""
    return float(np.median(seconds / other))
