"""The American lookback with one regime, at an error of 1e-6, against Babbs's tree."""

from functools import partial

import numpy as np
import pytest
from scipy.stats import gmean

import babbs
import ultimax as um
from timing import in_turns, ratio

TOL = 1e-6
# eta (1 for a put), strike, rate, drift, volatility and horizon.
OPTIONS = [
    (1, 1.0, 0.1, 0.1, 0.4, 0.25),
    (1, 0.0, 0.05, 0.02, 0.3, 1.0),
    (1, 1.0, 0.05, 0.03, 0.2, 1.0),
    (1, 1.0, 0.03, 0.03, 0.6, 2.0),
    (1, 0.5, 0.08, 0.04, 0.25, 5.0),
    (1, 1.0, 0.03, -0.01, 0.3, 1.0),
    (-1, 1.0, 0.02, -0.04, 0.3, 1.0),
    (-1, 1.0, 0.05, 0.02, 0.25, 0.5),
]
# Ratios of spot and extreme, and floors for the geometric mean and for the worst option.
TASKS = {
    "a new option": (np.ones(1), (0.05, 0.005)),
    "21 spots": (np.linspace(1, 2, 21), (0.4, 0.03)),
}
STEPS = [16 * round(4 * 2 ** (k / 2)) for k in range(27)]


def ours(terms, a, tol=TOL):
    eta, strike, rate, drift, sigma, horizon = terms
    kind = "put" if eta > 0 else "call"
    option = um.lookback(um.Model(drift, sigma), horizon, rate, kind, strike, True, tol)
    return option.price(1, a**eta)


def best_tree(terms, a, truth):
    """The tree is told the fewest steps that meet TOL, and still do at the next two sizes."""
    allowed, trees = TOL * np.maximum(a ** terms[0], 1), []
    for coarsening in (2, 4):
        passed = []
        for steps in STEPS:
            tree = partial(babbs.extrapolated, terms, steps, coarsening, np.log(a))
            passed = [*passed, tree] if (np.abs(tree() - truth) <= allowed).all() else []
            if len(passed) == 3:
                trees.append(passed[0])
                break
    assert trees, f"the tree never agrees for {terms}"
    return trees[in_turns(trees, 3, longest_turn=0.002).min(axis=1).argmin()]


@pytest.mark.parametrize("task", TASKS)
def test_against_the_tree(task, report):
    a, floors = TASKS[task]
    gains = []
    for number, terms in enumerate(OPTIONS[: 2 if report.quick else None]):
        truth = ours(terms, a, TOL / 50)
        assert (np.abs(ours(terms, a) - truth) <= TOL * np.maximum(a ** terms[0], 1)).all()
        our_seconds, its_seconds = in_turns(
            [partial(ours, terms, a), best_tree(terms, a, truth)], 5
        )
        gains.append(ratio(its_seconds, our_seconds))
        for who, seconds in (("ours", our_seconds), ("the tree", its_seconds)):
            report.figures[f"Lookback {number}, {task}: {who}, ms"] = 1e3 * seconds.min()
    name = f"Babbs's tree / `lookback`, {task}"
    report.check(f"{name}: geometric mean", gmean(gains), ">=", floors[0])
    report.check(f"{name}: worst option", min(gains), ">=", floors[1])
