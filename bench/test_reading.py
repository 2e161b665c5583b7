"""Ten times the rows of a price file cost about ten times the time and memory."""

import time
import tracemalloc

import numpy as np
import pandas as pd

from ultimax.market import read_prices

# Sorting, and caches that the larger file outgrows, add a little to the factor of ten.
MOST_GROWTH = 13


def write_minute_bars(path, rows):
    """Newest first, with day-first dates and decimal commas, so that no stage has it easy."""
    close = 100 * np.exp(np.random.default_rng(0).normal(0, 1e-4, rows).cumsum())
    bars = {"Open": close, "High": close * 1.001, "Low": close * 0.999, "Close": close}
    times = pd.date_range("2010-01-13", periods=rows, freq="min", name="Date")
    frame = pd.DataFrame(bars, times).round(4)[::-1]
    frame.to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")


def seconds_and_megabytes(path, rows):
    start = time.process_time()
    assert len(read_prices(path)) == rows
    seconds = time.process_time() - start
    # Tracing is slow, so it has a run of its own.
    tracemalloc.start()
    read_prices(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def test_reading_is_linear(report, tmp_path):
    most = 50_000 if report.quick else 300_000
    costs = []
    for rows in (most // 10, most):
        write_minute_bars(path := tmp_path / "bars.csv", rows)
        seconds, megabytes = seconds_and_megabytes(path, rows)
        report.figures[f"Reading {rows:,} rows: processor time (s)"] = seconds
        report.figures[f"Reading {rows:,} rows: peak memory (MB)"] = megabytes
        costs.append((seconds, megabytes))
    growth = np.divide(costs[1], costs[0]).max()
    report.check("Reading ten times the rows: growth of time or memory", growth, "<=", MOST_GROWTH)
