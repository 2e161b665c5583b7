"""Ten times the rows of a price file cost about ten times the time and memory.

A clean file takes a small multiple of the time that pandas does.
"""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from growth import MOST_GROWTH, processor_seconds, traced_megabytes
from timing import in_turns, ratio
from ultimax.market import read_prices


def write_minute_bars(path, rows):
    """Newest first, with day-first dates and decimal commas, so that no stage has it easy."""
    close = 100 * np.exp(np.random.default_rng(0).normal(0, 1e-4, rows).cumsum())
    bars = {"Open": close, "High": close * 1.001, "Low": close * 0.999, "Close": close}
    times = pd.date_range("2010-01-13", periods=rows, freq="min", name="Date")
    frame = pd.DataFrame(bars, times).round(4)[::-1]
    frame.to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")


def test_reading_is_linear(report, cost, tmp_path):
    most, costs = 10_000 if report.quick else 100_000, []
    read = partial(read_prices, tmp_path / "bars.csv")
    for rows in (most // 10, most):
        write_minute_bars(tmp_path / "bars.csv", rows)
        assert len(read()) == rows
        costs.append((processor_seconds(read), traced_megabytes(read)))
    cost(f"`read_prices`, {most:,} rows", read, rounds=2, megabytes=costs[1][1])
    growth = np.divide(costs[1], costs[0]).max()
    report.check("Ten times the rows: `read_prices`", growth, "<=", MOST_GROWTH, listed=False)


@pytest.mark.parametrize(("rows", "bar"), [(5_000, "B"), (100_000, "min")])
def test_a_clean_file_against_pandas(report, tmp_path, rows, bar):
    close = 100 * np.exp(np.random.default_rng(0).normal(0, 1e-3, rows).cumsum())
    bars = {"Open": close, "High": close * 1.01, "Low": close * 0.99, "Close": close, "Volume": 900}
    times = pd.date_range("2000-01-03", periods=rows, freq=bar, name="Date")
    pd.DataFrame(bars, times).round(2).to_csv(path := tmp_path / "clean.csv")
    theirs = partial(pd.read_csv, path, index_col="Date", parse_dates=True)
    seconds = in_turns([partial(read_prices, path), theirs], rounds=7)
    report.check(
        f"`read_prices` over pandas, {rows:,} clean rows",
        ratio(*seconds),
        "<=",
        5,
        listed=rows > 5_000,
    )
