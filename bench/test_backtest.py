"""How the time and memory of a backtest grow with the rows of a file, reading included."""

import time
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from ultimax import market

# "About ten times": a larger array falls out of the caches.
MOST_GROWTH = 12


def write_minute_bars(path, rows):
    rng = np.random.default_rng(0)
    volatility = np.where(np.cumsum(rng.random(rows) < 0.01) % 2, 6e-4, 2e-4)
    closes = 100 * np.exp(rng.normal(0, volatility).cumsum())
    dates = pd.date_range("2010-01-01", periods=rows, freq="min", name="date")
    pd.DataFrame({"close": closes.round(4)}, dates).to_csv(path)


def seconds_and_megabytes(path, refit):
    """The CPU time, and the peak of Python's and NumPy's memory. Tracing needs its own run."""

    def run():
        market.backtest(path, refit=refit, threads=1, progress=False).summary()

    start = time.process_time()
    run()
    seconds = time.process_time() - start
    tracemalloc.start()
    try:
        run()
        return seconds, tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


# The default thins the fits out, and that alone would hide any other cost that grew too fast.
@pytest.mark.parametrize("refit", [None, 1000])
def test_ten_times_the_rows(report, tmp_path, refit):
    small = (900 if refit is None else 9_000) if report.quick else 20_000
    label = "Backtest, default fits" if refit is None else f"Backtest, refit={refit}"
    costs = []
    for rows in (small, (2 if report.quick else 10) * small):
        write_minute_bars(tmp_path / "prices.csv", rows)
        costs.append(seconds_and_megabytes(tmp_path / "prices.csv", refit))
        report.figures[f"{label}, {rows:,} rows (CPU s)"] = costs[-1][0]
        report.figures[f"{label}, {rows:,} rows (MB)"] = costs[-1][1]
    time_growth, memory_growth = np.divide(costs[1], costs[0])
    report.check(f"{label}: time for ten times the rows", time_growth, "<=", MOST_GROWTH)
    report.check(f"{label}: memory for ten times the rows", memory_growth, "<=", MOST_GROWTH)
