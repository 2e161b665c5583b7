"""Pooled figures, and 95% intervals that allow any dependence among the periods of a year.

Series fall together, so a panel has far fewer independent periods than rows. Each interval
compares two samples whose rows are the same periods, in the same order.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import t as student

CONFIDENCE = 0.95
RESAMPLES = 2000


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def mean_square_log(shortfall: ArrayLike) -> float:
    return float(np.mean(np.log1p(shortfall) ** 2))


def rms_log(shortfall: ArrayLike) -> float:
    return mean_square_log(shortfall) ** 0.5


def percentile_95(shortfall: ArrayLike) -> float:
    return float(np.percentile(shortfall, 95))


def percentile_99(shortfall: ArrayLike) -> float:
    return float(np.percentile(shortfall, 99))


def worst_hundredth(shortfall: ArrayLike) -> float:
    """The mean of the worst 1%: the expected shortfall, in a risk manager's sense."""
    ordered = np.sort(shortfall)
    return float(ordered[-len(ordered) // 100 :].mean())


def clustered_mean(values: ArrayLike, clusters: ArrayLike) -> Estimate:
    """The mean, with Student's interval from the cluster-robust (sandwich) standard error."""
    values, (labels, count) = np.asarray(values, float), _numbered(clusters)
    mean = values.mean()
    totals = np.bincount(labels, values - mean)
    error = np.sqrt(count / (count - 1) * np.sum(totals**2)) / len(values)
    margin = student.ppf((1 + CONFIDENCE) / 2, count - 1) * error
    return Estimate(mean, mean - margin, mean + margin)


def relative_change(
    statistic: Callable[[np.ndarray], float],
    values: ArrayLike,
    baseline: ArrayLike,
    clusters: ArrayLike,
    seed: int = 0,
) -> Estimate:
    """statistic(values) / statistic(baseline) − 1, with a cluster bootstrap's percentiles."""
    values, baseline = np.asarray(values, float), np.asarray(baseline, float)
    labels, count = _numbered(clusters)
    members = [np.flatnonzero(labels == label) for label in range(count)]

    def change(drawn: ArrayLike) -> float:
        rows = np.concatenate([members[label] for label in drawn])
        return statistic(values[rows]) / statistic(baseline[rows]) - 1

    draws = np.random.default_rng(seed).integers(count, size=(RESAMPLES, count))
    ends = np.quantile([*map(change, draws)], [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return Estimate(change(range(count)), *ends)


def _numbered(clusters: ArrayLike) -> tuple[np.ndarray, int]:
    names, labels = np.unique(clusters, return_inverse=True)
    if len(names) < 2:
        raise ValueError("an interval needs at least two clusters")
    return labels, len(names)
