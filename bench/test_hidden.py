"""The speed of the solver for hidden regimes, against the yardstick."""

import ultimax as um
from solvers import TWO_REGIMES
from yardstick import one_yardstick


def test_hidden_against_the_yardstick(best_time, report):
    model, horizon = TWO_REGIMES.model, TWO_REGIMES.horizon
    yardstick = one_yardstick()
    seconds, _ = best_time(lambda: um.solve_hidden(model, horizon, 126, threads=1), seconds=2)
    report.figures["Two hidden regimes, 126 bars, one thread (ms)"] = seconds * 1e3
    report.check("Two hidden regimes on 126 bars, in yardsticks", seconds / yardstick, "<=", 2)
