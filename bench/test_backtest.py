"""How the time and memory of a backtest grow with the rows of a file, reading included."""

from functools import partial

import numpy as np
import pandas as pd

from growth import MOST_GROWTH, processor_seconds, traced_megabytes
from ultimax import market


def write_minute_bars(path, rows):
    rng = np.random.default_rng(0)
    volatility = np.where(np.cumsum(rng.random(rows) < 0.01) % 2, 6e-4, 2e-4)
    closes = 100 * np.exp(rng.normal(0, volatility).cumsum())
    dates = pd.date_range("2010-01-01", periods=rows, freq="min", name="date")
    pd.DataFrame({"close": closes.round(4)}, dates).to_csv(path)


def times_more(report):
    return 2 if report.quick else 10


def backtests(report, folder, rows, refit):
    """The backtest of this many rows, and that of ten times as many."""
    calls = []
    for count in (rows, times_more(report) * rows):
        write_minute_bars(path := folder / f"{count}.csv", count)
        calls.append(partial(summarise, path, refit))
    return calls


def summarise(path, refit):
    return market.backtest(path, refit=refit, threads=1, progress=False).summary()


def test_with_the_default_fits(report, cost, tmp_path):
    rows = 900 if report.quick else 20_000
    short, long = backtests(report, tmp_path, rows, None)
    few = processor_seconds(short)
    task = f"`backtest`, {times_more(report) * rows:,} rows"
    many = processor_seconds(partial(cost, task, long, rounds=1))
    report.check("Ten times the rows: `backtest`", many / few, "<=", MOST_GROWTH, listed=False)


def test_with_rare_fits(report, tmp_path):
    """The default thins the fits out, and that alone would hide any other cost's growth."""
    calls = backtests(report, tmp_path, 3_000 if report.quick else 10_000, 1000)
    few, many = ((processor_seconds(call), traced_megabytes(call)) for call in calls)
    report.figures["Backtest with rare fits, the larger file (MB)"] = many[1]
    growth = np.divide(many, few).max()
    report.check(
        "Ten times the rows: `backtest(refit=1000)`", growth, "<=", MOST_GROWTH, listed=False
    )
