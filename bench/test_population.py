"""`solve` against its rival at equal error, over a population of models. Reading is timed too."""

from functools import partial

import numpy as np
import pytest
from scipy.stats import gmean

from population import MODELS, Question, random_model
from timing import in_turns, ratio


def seconds(question):
    """Ours and the rival's, in each round."""
    return in_turns([question.ours, partial(question.rival, *question.cheapest_mesh())], rounds=5)


def race(report, dates, label):
    """How many times faster than the rival `solve` is on each model."""
    models = [random_model(index) for index in range(4 if report.quick else MODELS)]
    times = np.array([seconds(Question(*model, dates)) for model in models])
    ratios = np.array([ratio(theirs, ours) for ours, theirs in times])
    ours, theirs = times.min(axis=-1).T
    report.figures |= {
        f"{label}: our geometric mean (ms)": 1e3 * gmean(ours),
        f"{label}: our slowest (ms)": 1e3 * ours.max(),
        f"{label}: the rival's geometric mean (ms)": 1e3 * gmean(theirs),
        f"{label}: models that the rival wins": int((ratios < 1).sum()),
    }
    for regimes in range(1, 5):
        chosen = [model.regimes == regimes for model, _ in models]
        report.figures[f"{label}: times faster with {regimes} regimes"] = gmean(ratios[chosen])
    return ratios


@pytest.fixture(scope="module")
def ten_dates(report):
    return race(report, 10, "Ten dates")


def test_geometric_mean(report, ten_dates):
    report.check("Times faster than the rival, geometric mean", gmean(ten_dates), ">=", 15)


def test_worst_model(report, ten_dates):
    report.check("Times faster than the rival, worst model", ten_dates.min(), ">=", 1)


def test_at_the_start_alone(report):
    ratios = race(report, 1, "t = 0")
    report.figures["t = 0: times faster, worst model"] = ratios.min()
    report.check("Times faster than the rival at t = 0, geometric mean", gmean(ratios), ">=", 1)
