"""Compares the close with the columns that track it, or claim to. The rows are oldest first."""

import numpy as np

from ultimax._support.arguments import Floats


def logs_of(*columns: Floats) -> Floats:
    values = np.array(columns)
    return np.log(values[:, ((values > 0) & np.isfinite(values)).all(axis=0)])


def strays(adjusted: Floats, close: Floats) -> bool:
    """Whether a column is too wild, too still or too contrary to be the close, adjusted."""
    own, moves = np.diff(logs_of(adjusted, close))
    own, moves = own[moves != 0], moves[moves != 0]
    wild = own.size > 1 and np.median(np.abs(own)) > max(0.1, 10 * np.median(np.abs(moves)))
    # Unrelated columns move opposite ways in half of the rows.
    return bool(wild or (own.size >= 20 and (np.mean(own * moves < 0) > 0.3 or own.std() == 0)))


def adjusts(values: Floats, close: Floats) -> bool:
    """Whether a column is the close times a factor that steps only as dividends and splits do."""
    logs = logs_of(values, close)
    # A market's value is the close times the shares, which are far more than any factor.
    if logs.shape[1] < 5 or np.abs(logs[0] - logs[1]).min() > np.log(1e4):
        return False
    own, moves = np.diff(logs)
    rounding = np.quantile(np.abs(factor := own - moves), 0.75)
    steps = np.abs(factor) > max(5 * rounding, 0.001)
    # A dividend raises the factor a little, and a split is a jump of the close alone.
    explained = ((factor > 0) & (factor < 0.1)) | (np.abs(own) < np.abs(moves) / 2)
    return bool(rounding < np.abs(moves).mean() / 4 and steps.any() and explained[steps].all())


def stands_in(values: Floats, close: Floats) -> bool:
    """Whether a column keeps so strictly to a multiple of the close as to be read in its place."""
    if (logs := logs_of(values, close)).shape[1] < 5:
        return False
    factor, moves = np.abs(np.diff([logs[0] - logs[1], logs[1]]))
    # A bid or an ask is always just beside the close.
    quote = 0 < np.median(np.abs(logs[0] - logs[1])) < 0.002 and not adjusts(values, close)
    return bool(np.quantile(factor, 0.75) < 0.02 * np.median(moves) and not quote)
