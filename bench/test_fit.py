"""The fit's speed against statsmodels, and its growth with the rows."""

import timeit

import numpy as np
import pytest
from arch.data import nasdaq, sp500
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

from ultimax import market


@pytest.mark.parametrize(("name", "series"), [("S&P 500", sp500), ("NASDAQ", nasdaq)])
def test_against_statsmodels(best_time, report, name, series):
    prices = series.load()["Adj Close"]
    returns = np.diff(np.log(prices.to_numpy()))

    def theirs():
        return MarkovRegression(returns, 2, switching_variance=True).fit().llf

    seconds, fit = best_time(lambda: market.fit(prices, threads=1))
    assert fit.log_likelihood == pytest.approx(theirs(), abs=1.5)
    their_seconds = min(timeit.repeat(theirs, number=1, repeat=1 if report.quick else 5))
    report.figures[f"Fit of the {name}, one thread (ms)"] = seconds * 1e3
    report.check(
        f"Fit of the {name}, times faster than statsmodels", their_seconds / seconds, ">=", 10
    )


def test_ten_times_the_rows(report):
    def seconds(rows):
        rng = np.random.default_rng(0)
        turbulent = np.cumsum(rng.random(rows) < 0.01) % 2
        prices = np.exp(np.cumsum(rng.normal(0, 0.001 + 0.002 * turbulent)))
        runs = timeit.repeat(lambda: market.fit(prices, threads=1), number=1, repeat=3)
        report.figures[f"Fit of {rows:,} rows, one thread (ms)"] = min(runs) * 1e3
        return min(runs)

    rows = 5_000 if report.quick else 500_000
    report.check("Fit, time for ten times the rows", seconds(10 * rows) / seconds(rows), "<=", 11)
