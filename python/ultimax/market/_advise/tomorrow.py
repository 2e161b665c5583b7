"""Which closes of the next bar would trigger a sale.

A close moves both the fall from the peak and the regime probabilities, so a large rise can trigger
a sale too, and the answer is a list of ranges.
"""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ultimax import _core
from ultimax._hidden import HiddenSolution
from ultimax._support.arguments import Floats
from ultimax.market._fit.estimation import per_bar

# In standard deviations of a regime's return.
_SCAN = np.linspace(-12, 12, 961)
_BISECTIONS = 30


class Tomorrow:
    """The next bar, from a solution's first date."""

    def __init__(self, rule: HiddenSolution, a: float, probabilities: Floats) -> None:
        self._rule, self._a, self._last = rule, a, probabilities
        self._bar = rule.horizon / rule.steps
        self._law = per_bar(rule.model, 1 / self._bar)

    def selling_returns(self) -> list[tuple[float, float]]:
        """The ranges of the log return that sell."""
        returns = np.sort(self._law.mean + np.outer(_SCAN, self._law.deviation), axis=None)
        sells = self._sells(returns)
        changes = np.flatnonzero(sells[1:] != sells[:-1])
        low, high = returns[changes], returns[changes + 1]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            same = self._sells(middle) == sells[changes]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        edges = [-math.inf] * bool(sells[0]) + high.tolist() + [math.inf] * bool(sells[-1])
        return list(zip(edges[::2], edges[1::2], strict=True))

    def chance(self, ranges: list[tuple[float, float]]) -> float:
        """The probability that the log return falls in one of the ranges."""
        laws = map(NormalDist, self._law.mean, self._law.deviation)
        within = [sum(law.cdf(high) - law.cdf(low) for low, high in ranges) for law in laws]
        prior = _core.filter_next_bar(self._law, self._last, np.empty(0))[0]
        return min(1.0, float(prior @ within))

    def _sells(self, returns: Floats) -> NDArray[np.bool_]:
        posterior = _core.filter_next_bar(self._law, self._last, returns)[1]
        a = np.maximum(1, self._a * np.exp(-returns))
        return np.asarray(self._rule.should_stop(self._bar, a, posterior))
