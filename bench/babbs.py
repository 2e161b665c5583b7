"""Babbs's binomial tree for an American lookback with one regime: the rival of `lookback`.

With the spot as numeraire, the state is the number of ticks from the extreme. The tree is compiled
and vectorised. It skips the nodes that are exercised, and those that the start cannot reach.
"""

import math

import numpy as np
from numba import njit

from baseline import Floats

# In standard deviations. A path goes further with a chance of 4e-8.
REACH = 5.5


@njit(cache=True, fastmath=True, error_model="numpy")
def roll_back(old: Floats, new: Floats, count: int, toward: float, away: float) -> None:
    """A function of its own, since Numba does not vectorise the loop beside a swap of arrays."""
    for j in range(count):
        new[j + 1] = toward * old[j] + away * old[j + 2]


@njit(cache=True, fastmath=True, error_model="numpy")
def tree(
    eta: int,
    strike: float,
    rate: float,
    drift: float,
    sigma: float,
    horizon: float,
    steps: int,
    z: Floats,
) -> Floats:
    """Prices over the spot, at distances z from the extreme. eta is 1 for a put, -1 for a call."""
    dt = horizon / steps
    tick = sigma * math.sqrt(dt)
    up = math.exp(eta * tick)
    chance = (math.exp(drift * dt) - 1 / up) / (up - 1 / up)
    toward, away = math.exp(-rate * dt) * chance * up, math.exp(-rate * dt) * (1 - chance) / up
    wanted, carried = int(z.max() / tick) + 4, abs(away - toward)
    size = wanted + int(REACH * math.sqrt(steps) + carried * steps) + 2
    payoff = eta * (np.exp(eta * tick * np.arange(size)) - strike)
    old, new, edge = payoff.copy(), payoff.copy(), 1
    for left in range(steps - 1, -1, -1):
        top = wanted + int(REACH * math.sqrt(left) + carried * left)
        new[0] = toward * old[0] + away * old[1]
        # Below the edge of exercise, waiting is known to win.
        roll_back(old, new, min(edge, top) - 1, toward, away)
        while edge < top:
            held = toward * old[edge - 1] + away * old[edge + 1]
            if held <= payoff[edge]:
                break
            new[edge] = held
            edge += 1
        old, new = new, old

    prices = np.zeros(z.size)
    for k, x in enumerate(z / tick):
        first = max(int(x) - 1, 0)
        for i in range(first, first + 4):
            weight = 1.0
            for other in range(first, first + 4):
                weight *= (x - other) / (i - other) if other != i else 1.0
            prices[k] += weight * old[i]
    return prices


def extrapolated(terms: tuple[float, ...], steps: int, ratio: int, z: Floats) -> Floats:
    """Three trees, each `ratio` times coarser, cancel the errors in sqrt(dt) and in dt."""
    fine, middle, coarse = (tree(*terms, steps // ratio**k, z) for k in range(3))
    root = math.sqrt(ratio)
    once = (root * fine - middle) / (root - 1), (root * middle - coarse) / (root - 1)
    return (ratio * once[0] - once[1]) / (ratio - 1)
