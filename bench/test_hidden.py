"""The time of a decision: the solver for hidden regimes, backtests and advice, on one thread."""

from functools import partial

import numpy as np
from arch.data import sp500
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

import ultimax as um
from population import Question
from solvers import TWO_REGIMES
from timing import in_turns, ratio
from ultimax import market


def compare(report, name, theirs, tasks, rounds):
    """Each task is a label, a call, and the most that its time may be over that of `theirs`."""
    calls = [theirs, *(call for _, call, _ in tasks)]
    reference, *times = in_turns(calls, 1 if report.quick else rounds, warm=True)
    for (label, _, most), seconds in zip(tasks, times, strict=True):
        report.cost(label, seconds.min())
        report.check(f"{label}, over {name}", ratio(seconds, reference), "<=", most)


def test_two_hidden_regimes(report):
    """The rival solves the same model, but for a seller who sees the regime."""
    question = Question(TWO_REGIMES.model, TWO_REGIMES.horizon, dates=10)
    solve = partial(um.solve_hidden, question.model, question.horizon, 126, threads=1)
    tasks = [
        ("`solve_hidden`", solve, 9),
        ("`solve_hidden(tol=1e-4)`", partial(solve, tol=1e-4), 3),
    ]
    compare(report, "the rival", partial(question.rival, *question.cheapest_mesh()), tasks, 7)


def test_decisions_on_the_sp500(report):
    prices = sp500.load()["Adj Close"][-1000 if report.quick else 0 :]
    returns = np.diff(np.log(prices.to_numpy()))
    backtest = partial(market.backtest, prices, threads=1, progress=False)
    advise = partial(market.advise, prices, "2018-10-01", "2019-12-31", regimes=3, threads=1)
    tasks = [
        ("`backtest`", backtest, 1.5),
        ("`backtest(parts=4)`", partial(backtest, parts=4), 2),
        ("`advise(regimes=3)`", lambda: advise().summary(), 2),
    ]
    theirs = MarkovRegression(returns, 2, switching_variance=True).fit
    compare(report, "a statsmodels fit", theirs, tasks, 2)
