"""`solve` against its two rivals at equal error, over a population of models, reading included."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pytest
from scipy.stats import gmean

from baseline import Floats
from population import DATES, MODELS, TOL, Question, random_model, stored_mesh
from timing import in_turns, ratio
from ultimax._text.benchmark import milliseconds, two_digits

RIVALS = ("best mesh", "refining")
WHEN = {10: "ten dates", 1: "t = 0"}
# For the geometric mean, and for the worst model.
FLOORS = {
    ("best mesh", 10): (3.5, 0.17),
    ("best mesh", 1): (1.2, 0.035),
    ("refining", 10): (6, 0.25),
    ("refining", 1): (2.2, 0.06),
}
# The truth is itself only good to TOL / 30, and moves within that as `solve` changes.
MET = 1.05 * TOL
SPOT_CHECKS = (0, 2, 4)


class Race(NamedTuple):
    """For each model: its regimes, the rival's time over ours, our time, and the rival's error."""

    regimes: Floats
    gains: Floats
    seconds: Floats
    errors: Floats


def race(index, dates, rounds):
    """One model's entry in the race against each rival."""
    question, mesh = Question(*random_model(index), dates), stored_mesh(index, dates)
    judged = question.judged()
    assert judged.error_of(judged.ours()) <= TOL, index
    answers = judged.rival(*mesh), question.refining().read(judged.points[1])
    errors = [judged.error_of(answer) for answer in answers]
    assert errors[0] <= MET, f"model {index}: run bench/population.py to renew the meshes"
    calls = question.ours, partial(question.rival, *mesh), question.refining
    ours, *theirs = in_turns(calls, rounds)
    return [
        (question.model.regimes, ratio(seconds, ours), ours.min(), error)
        for seconds, error in zip(theirs, errors, strict=True)
    ]


def column(found):
    by_regimes = (gmean(found.gains[found.regimes == count]) for count in range(1, 5))
    total = np.average(found.gains, weights=found.seconds)
    return {
        "**Its time over ours, geometric mean**": f"**{two_digits(gmean(found.gains))}**",
        "With 1, 2, 3 and 4 regimes": ", ".join(map(two_digits, by_regimes)),
        "In total": two_digits(total),
        "On our worst model": two_digits(found.gains.min()),
        "Models on which it is faster": str((found.gains < 1).sum()),
        "Models on which it exceeds the error": str((found.errors > MET).sum()),
        "Its largest error over `tol`": two_digits(found.errors.max() / TOL),
        "Our milliseconds: geometric mean, and most": ", ".join(
            map(milliseconds, (gmean(found.seconds), found.seconds.max()))
        ),
    }


@pytest.fixture(scope="module")
def races(report):
    models, rounds = (4, 1) if report.quick else (MODELS, 3)
    entries = {
        dates: np.transpose([race(index, dates, rounds) for index in range(models)], (1, 2, 0))
        for dates in DATES
    }
    races = {
        (rival, dates): Race(*entries[dates][k])
        for k, rival in enumerate(RIVALS)
        for dates in DATES
    }
    headings = ("The rival", *(f"{rival.capitalize()}, {WHEN[dates]}" for rival, dates in races))
    columns = [column(found) for found in races.values()]
    for name in columns[0]:
        report.add_row(headings, name, *(cells[name] for cells in columns))
    return races


@pytest.mark.parametrize(("rival", "dates"), FLOORS)
def test_against_a_rival(report, races, rival, dates):
    gains, (mean, worst) = races[rival, dates].gains, FLOORS[rival, dates]
    name = f"{rival.capitalize()} over `solve`, {WHEN[dates]}"
    report.figures[f"{name}: the worst model's number"] = int(gains.argmin())
    report.check(f"{name}, mean", gmean(gains), ">=", mean, listed=False)
    report.check(f"{name}, worst", gains.min(), ">=", worst, listed=False)


@pytest.mark.parametrize("dates", DATES)
@pytest.mark.parametrize("index", SPOT_CHECKS)
def test_a_stored_mesh_is_still_the_cheapest(index, dates):
    found = Question(*random_model(index), dates).cheapest_mesh()
    assert np.prod(found) >= np.prod(stored_mesh(index, dates)), (
        "run bench/population.py to renew the meshes"
    )
