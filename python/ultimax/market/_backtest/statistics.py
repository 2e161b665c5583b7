"""Each rule's means, and paired confidence intervals for how far they lie from our rule's."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ultimax._support.arguments import Floats
from ultimax._support.extras import require
from ultimax.market._backtest.rules import RULES, column_name

MEASURES = ("shortfall", "return", "bars_held")
CONFIDENCE = 0.95
# Differences are skewed and often zero. From fewer that are not zero, Student's t misleads.
FEWEST_DIFFERENCES = 8


def compare(trades: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each measure and rule. A difference is the rule's value less ours."""
    rows = {}
    for measure in MEASURES:
        ours = trades[measure].to_numpy(float)
        for rule in RULES:
            values = trades[column_name(rule, measure)].to_numpy(float)
            differences = values - ours
            rows[measure, rule] = (
                values.mean(),
                differences.mean(),
                *confidence_interval(differences),
                np.count_nonzero(differences),
            )
    return pd.DataFrame(
        list(rows.values()),
        pd.MultiIndex.from_tuples(list(rows), names=["measure", "rule"]),
        ["mean", "difference", "low", "high", "differing"],
    )


def tails(trades: pd.DataFrame, rules: Iterable[str]) -> pd.DataFrame:
    """Return a row for each rule: its shortfall's mean and spread, and its mean return."""
    rows = {}
    for rule in rules:
        shortfall = trades[column_name(rule, "shortfall")].to_numpy(float)
        rows[rule] = (
            shortfall.mean(),
            math.sqrt(np.mean(np.log1p(shortfall) ** 2)),
            *np.percentile(shortfall, [95, 99]),
            trades[column_name(rule, "return")].mean(),
        )
    columns = ["mean", "rms_log", "percentile_95", "percentile_99", "return"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="rule"), columns)


def confidence_interval(differences: Floats) -> tuple[float, float]:
    """Return Student's interval for the mean, or NaNs where too few periods differ.

    Neighbouring periods share a market and most of a window. So the variance is Newey and West's,
    where that is larger than the one for independent periods.
    """
    require("scipy", "market")
    from scipy.special import stdtrit

    count, differing = len(differences), np.count_nonzero(differences)
    if differing < FEWEST_DIFFERENCES:
        return math.nan, math.nan
    mean = float(differences.mean())
    centred = differences - mean
    lags = round(count ** (1 / 3))
    serial = sum(
        2 * (1 - lag / (lags + 1)) * np.sum(centred[lag:] * centred[:-lag])
        for lag in range(1, lags + 1)
    )
    variance = (np.sum(centred**2) + max(serial, 0)) / (count * (count - 1))
    # Periods in which the rules agree say little about the spread.
    margin = float(stdtrit(differing - 1, (1 + CONFIDENCE) / 2)) * math.sqrt(variance)
    return mean - margin, mean + margin
