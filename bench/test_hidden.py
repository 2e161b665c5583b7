"""The time of a decision: the solver for hidden regimes, backtests and advice, on one thread."""

import pytest
from arch.data import sp500

import ultimax as um
from solvers import TWO_REGIMES
from ultimax import market


@pytest.fixture(scope="module")
def prices(report):
    closes = sp500.load()["Adj Close"]
    return closes[-1000:] if report.quick else closes


@pytest.mark.parametrize(("tol", "most"), [(None, 2), (1e-4, 0.25)])
def test_two_regimes(in_yardsticks, tol, most):
    model, horizon = TWO_REGIMES.model, TWO_REGIMES.horizon
    in_yardsticks(
        f"Two hidden regimes, 126 bars, tol={tol}",
        lambda: um.solve_hidden(model, horizon, 126, tol=tol, threads=1),
        most,
    )


@pytest.mark.parametrize(("parts", "most"), [(1, 12), (4, 25)])
def test_backtest(in_yardsticks, prices, parts, most):
    in_yardsticks(
        f"Backtest of the S&P 500, parts={parts}",
        lambda: market.backtest(prices, parts=parts, threads=1, progress=False),
        most,
        rounds=9,
    )


def test_advice(in_yardsticks, prices):
    period = {"since": "2018-10-01", "deadline": "2019-12-31"}
    in_yardsticks(
        "Advice, three regimes, a year to go",
        lambda: market.advise(prices, **period, regimes=3, threads=1).summary(),
        40,
        rounds=5,
    )
