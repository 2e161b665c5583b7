"""The fit's speed against statsmodels, and its growth with the rows."""

from functools import partial

import numpy as np
import pytest
from arch.data import nasdaq, sp500
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

from growth import MOST_GROWTH
from timing import in_turns, ratio
from ultimax import market


@pytest.mark.parametrize(("name", "series"), [("S&P 500", sp500), ("NASDAQ", nasdaq)])
def test_against_statsmodels(report, name, series):
    prices = series.load()["Adj Close"]
    returns = np.diff(np.log(prices.to_numpy()))

    def theirs():
        return MarkovRegression(returns, 2, switching_variance=True).fit().llf

    ours = partial(market.fit, prices, threads=1)
    assert ours().log_likelihood == pytest.approx(theirs(), abs=1.5)
    seconds, slower = in_turns([ours, theirs], rounds=1 if report.quick else 2, warm=True)
    report.figures[f"Fit of the {name}, one thread (ms)"] = seconds.min() * 1e3
    gain = ratio(slower, seconds)
    report.check(f"Statsmodels over `fit`, {name}", gain, ">=", 10, listed=name == "S&P 500")


def test_ten_times_the_rows(report, cost):
    def fit_of(rows):
        rng = np.random.default_rng(0)
        turbulent = np.cumsum(rng.random(rows) < 0.01) % 2
        prices = np.exp(np.cumsum(rng.normal(0, 0.001 + 0.002 * turbulent)))
        return partial(market.fit, prices, threads=1)

    rows = 5_000 if report.quick else 100_000
    calls = fit_of(rows), fit_of(10 * rows)
    few, many = in_turns(calls, rounds=3, warm=True)
    cost(f"`fit`, {10 * rows:,} rows", calls[1], rounds=2)
    report.check("Ten times the rows: `fit`", ratio(many, few), "<=", MOST_GROWTH, listed=False)
