"""The time of `solve` with a loss, over that with the paper's, on the same models."""

from functools import partial

import numpy as np
import pytest
from scipy.stats import gmean

import ultimax as um
from population import MODELS, random_model
from timing import in_turns, ratio

# Each with the most that its geometric mean may be. Tabulating it is not timed.
LOSSES = {
    "the ratio itself": (um.Loss(lambda a: a), 12),
    "the squared log": (um.Loss(lambda a: np.log(a) ** 2), 35),
    "a cap at 1.3": (um.Loss(lambda a: np.minimum(a, 1.3)), 30),
    "a miss of 10%": (um.Loss.miss(0.1), 40),
}


@pytest.mark.parametrize("name", LOSSES)
def test_a_loss_against_the_papers(report, name):
    loss, limit = LOSSES[name]
    ratios = []
    for index in range(4 if report.quick else MODELS):
        solve = partial(um.solve, *random_model(index), threads=1)
        ratios.append(ratio(*in_turns([partial(solve, loss=loss), solve], 3, longest_turn=0.005)))
    report.figures[f"Loss over the paper's, {name}: worst model"] = max(ratios)
    report.check(f"Loss over the paper's, {name}", gmean(ratios), "<=", limit)
