"""The time of a decision: the solver for hidden regimes, backtests and advice, on one thread."""

from functools import partial

import numpy as np
import pytest
from arch.data import sp500
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

import ultimax as um
from population import Question
from solvers import TWO_REGIMES
from timing import in_turns, ratio
from ultimax import market


def compare(report, cost, label, ours, name, theirs, most, rounds):
    """`most` is the most that our time may be over theirs."""
    seconds, reference = in_turns([ours, theirs], 1 if report.quick else rounds, warm=True)
    cost(label, ours, rounds)
    report.check(f"{label}, over {name}", ratio(seconds, reference), "<=", most, listed=False)


@pytest.mark.parametrize(
    ("label", "options", "most"),
    [("`solve_hidden`", {}, 9), ("`solve_hidden(tol=1e-4)`", {"tol": 1e-4}, 3)],
    ids=["default", "loose"],
)
def test_two_hidden_regimes(report, cost, label, options, most):
    """The rival solves the same model, but for a seller who sees the regime."""
    question = Question(TWO_REGIMES.model, TWO_REGIMES.horizon, dates=10)
    ours = partial(um.solve_hidden, question.model, question.horizon, 126, threads=1, **options)
    rival = partial(question.rival, *question.cheapest_mesh())
    compare(report, cost, label, ours, "the rival", rival, most, rounds=7)


def backtest(prices, **options):
    return market.backtest(prices, threads=1, progress=False, **options)


def advise(prices):
    return market.advise(prices, "2018-10-01", "2019-12-31", regimes=3, threads=1).summary()


@pytest.mark.parametrize(
    ("label", "decide", "most"),
    [
        ("`backtest`", backtest, 1.5),
        ("`backtest(parts=4)`", partial(backtest, parts=4), 2),
        ("`advise(regimes=3)`", advise, 2),
    ],
    ids=["backtest", "backtest in parts", "advise"],
)
def test_decisions_on_the_sp500(report, cost, label, decide, most):
    prices = sp500.load()["Adj Close"][-1000 if report.quick else 0 :]
    returns = np.diff(np.log(prices.to_numpy()))
    theirs = MarkovRegression(returns, 2, switching_variance=True).fit
    ours = partial(decide, prices)
    compare(report, cost, label, ours, "a statsmodels fit", theirs, most, rounds=1)
