"""Ratios of times on a machine whose speed drifts: the calls take turns, and meet the same load."""

import timeit
from collections.abc import Callable, Sequence

import numpy as np

from baseline import Floats

# A quick call is repeated until its turn is as long as the slowest call's, up to these seconds.
LONGEST_TURN = 0.3


def in_turns(calls: Sequence[Callable[[], object]], rounds: int) -> Floats:
    """The seconds that each call takes, indexed [call][round], after a round to warm up."""
    first = np.array([timeit.timeit(call, number=1) for call in calls])
    repeats = np.maximum(min(first.max(), LONGEST_TURN) // first, 1).astype(int)
    turns = list(zip(calls, repeats, strict=True))
    return np.transpose(
        [[timeit.timeit(call, number=n) / n for call, n in turns] for _ in range(rounds)]
    )


def ratio(seconds: Floats, other: Floats) -> float:
    """The median over the rounds."""
    return float(np.median(seconds / other))
