"""Which closes of the next bar would trigger a sale.

A close moves both the fall from the peak and the regime probabilities, so a large rise can trigger
a sale too, and the answer is a list of ranges.
"""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ultimax._hidden import HiddenSolution
from ultimax._support.arguments import Floats
from ultimax._support.transition import exponential

# In standard deviations of a regime's return.
_SCAN = np.linspace(-12, 12, 961)
_BISECTIONS = 30


class Tomorrow:
    """The next bar, from a solution's first date."""

    def __init__(self, rule: HiddenSolution, a: float, probabilities: Floats) -> None:
        model = rule.model
        self._rule, self._a = rule, a
        self._bar = rule.horizon / rule.steps
        self._prior = np.maximum(probabilities @ exponential(model.generator * self._bar), 0)
        self._mean = (model.drift - model.volatility**2 / 2) * self._bar
        self._deviation = model.volatility * math.sqrt(self._bar)

    def selling_returns(self) -> list[tuple[float, float]]:
        """The ranges of the log return that sell."""
        returns = np.sort(self._mean + np.outer(_SCAN, self._deviation), axis=None)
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
        laws = map(NormalDist, self._mean, self._deviation)
        within = [sum(law.cdf(high) - law.cdf(low) for low, high in ranges) for law in laws]
        return min(1.0, float(self._prior @ within))

    def _sells(self, returns: Floats) -> NDArray[np.bool_]:
        surprise = (returns[:, np.newaxis] - self._mean) / self._deviation
        with np.errstate(divide="ignore"):
            evidence = np.log(self._prior / self._deviation) - surprise**2 / 2
        weights = np.exp(evidence - evidence.max(axis=1, keepdims=True))
        a = np.maximum(1, self._a * np.exp(-returns))
        posterior = weights / weights.sum(axis=1, keepdims=True)
        return np.asarray(self._rule.should_stop(self._bar, a, posterior))
