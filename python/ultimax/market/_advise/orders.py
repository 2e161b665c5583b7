"""The orders to leave: which of tomorrow's closes would trade, and the stops on later dates.

A close moves both the fall from the peak and the regime probabilities, so a large rise can trigger
a sale too, and tomorrow's answer is a list of ranges.
"""

import math
from statistics import NormalDist
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ultimax import _core
from ultimax._support.arguments import Floats
from ultimax.market._fit.estimation import per_bar
from ultimax.market._rule.rule import Rule

Ranges: TypeAlias = list[tuple[float, float]]

# In standard deviations of a regime's return.
_SCAN = np.linspace(-12, 12, 961)
_BISECTIONS = 30
# Of the bars that are left. Stops tighten as the root of the time left, so these crowd at the end.
_SCHEDULE_SHARES = np.array([1, 0.75, 0.5, 0.25, 0.1, 0])


class Tomorrow:
    """The next bar, from a rule's first date. Ranges are of its log return."""

    def __init__(self, rule: Rule, a: float, probabilities: Floats, pace: float) -> None:
        self._rule, self._a, self._last = rule, a, probabilities
        self._law, self._belief_law = per_bar(rule.model, 1 / rule.bar), per_bar(rule.model, pace)
        self._likely = np.sort(self._law.mean + np.outer(_SCAN, self._law.deviation), axis=None)

    def triggers(self, keep: int) -> Ranges:
        """The plausible returns after which fewer than `keep` parts are to be held."""
        return self._ranges(self._likely, keep)

    def stop(self, keep: int) -> float:
        """The first such return that a move against the trader meets, however implausible."""
        sign = self._rule.side.sign
        reach = _SCAN[-1] * max(self._law.deviation) * math.sqrt(self._rule.solution.steps)
        ranges = self._ranges(np.union1d(self._likely, np.linspace(-reach, reach, 201)), keep)
        ends = [sorted((sign * low, sign * high)) for low, high in ranges]
        return sign * max((high for low, high in ends if low <= 0), default=-math.inf)

    def chance(self, ranges: Ranges) -> float:
        """The probability that the log return falls in one of the ranges."""
        laws = map(NormalDist, self._law.mean, self._law.deviation)
        within = [sum(law.cdf(high) - law.cdf(low) for low, high in ranges) for law in laws]
        prior = _core.filter_next_bar(self._law, self._last, np.empty(0))[0]
        return min(1.0, float(prior @ within))

    def _ranges(self, returns: Floats, keep: int) -> Ranges:
        trades = self._trades(returns, keep)
        changes = np.flatnonzero(trades[1:] != trades[:-1])
        low, high = returns[changes], returns[changes + 1]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            same = self._trades(middle, keep) == trades[changes]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        edges = [-math.inf] * bool(trades[0]) + high.tolist() + [math.inf] * bool(trades[-1])
        return list(zip(edges[::2], edges[1::2], strict=True))

    def _trades(self, returns: Floats, keep: int) -> NDArray[np.bool_]:
        rule = self._rule
        posterior = _core.filter_next_bar(self._belief_law, self._last, returns)[1]
        a = np.maximum(1, self._a * np.exp(-rule.side.sign * returns))
        return np.asarray(rule.parts_to_keep(rule.solution.steps - 1, a, posterior) < keep)


def schedule(
    rule: Rule,
    closes: "pd.Index[Any]",
    is_open: NDArray[np.bool_],
    extreme: float,
    probabilities: Floats,
    keep: int,
) -> pd.DataFrame:
    """Return the stops of the last `keep` parts at a few of the open closes that are to come."""
    chances = np.flatnonzero(is_open[::-1])
    left = chances[np.unique(np.ceil(_SCHEDULE_SHARES * (len(chances) - 1)).astype(int))[::-1]]
    stops = rule.stops(left, extreme, probabilities)
    columns = {f"part_{k + 1}": stops[:, k] for k in range(rule.parts - keep, rule.parts)}
    dates = closes[len(closes) - 1 - left].rename("date")
    return pd.DataFrame({"bars_left": left} | columns, dates)
