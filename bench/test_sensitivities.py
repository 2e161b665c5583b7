"""`sensitivities` over the population: its time against central bumps, and its errors."""

import warnings
from functools import partial

import numpy as np
import pytest

import ultimax as um
from population import MODELS, random_model
from report import Report
from timing import in_turns, ratio

# `population` has put the tests' folder on the path.
from bumps import PROMISED, directions, distance, moved, points_of, table  # isort: skip

STEP = 1e-3
# Other models than the timed ones.
SWEPT = range(1000, 1000 + MODELS)


def ours(model: um.Model, horizon: float) -> object:
    return um.solve(model, horizon, threads=1).sensitivities(0, 1, 0)


def central_bumps(model: um.Model, horizon: float) -> object:
    """Two solves for each parameter. One more, read once, gives the derivatives in a and t."""
    values = [
        um.solve(moved(model, direction, step), horizon, threads=1).value(0, 1, 0)
        for direction in directions(model.regimes)
        for step in (-STEP, STEP)
    ]
    centre = um.solve(model, horizon, threads=1)
    return values, centre.value([0, 0, STEP * horizon], [1, 1 + STEP, 1], 0)


@pytest.mark.parametrize("regimes", [1, 2, 3, 4])
def test_time_against_central_bumps(report: Report, regimes: int) -> None:
    shares = []
    for index in range(regimes - 1, 4 if report.quick else MODELS, 4):
        calls = [partial(call, *random_model(index)) for call in (ours, central_bumps)]
        shares.append(ratio(*in_turns(calls, 7 if regimes <= 2 else 3, longest_turn=0.002)))
    name = f"Sensitivities over central bumps, regimes = {regimes}"
    mean = np.exp(np.log(shares).mean())
    report.check(f"{name}: geometric mean", mean, "<=", 0.5 if regimes == 1 else 0.4)
    report.check(f"{name}: worst", max(shares), "<=", 2, listed=False)


def test_errors_against_much_finer_solves(report: Report) -> None:
    errors = []
    for index in SWEPT[: 2 if report.quick else None]:
        options = {"power": (1, -1, 2.5)[index % 3], "side": "sell" if index % 5 else "buy"}
        solve = partial(um.solve, *random_model(index), **options)
        finer = solve(tol=1e-8)
        points = points_of(finer, (0, 0.2, 0.6, 0.97, 0.999), (-0.1, -0.01, -0.001, 0.001, 0.03))
        with warnings.catch_warnings(action="ignore"):  # the errors are measured here instead
            found, expected = (table(s.sensitivities(*points)) for s in (solve(), finer))
        errors.extend(distance(found, expected).max(axis=0))
    missed = np.mean(np.array(errors) > PROMISED)
    report.check("Sensitivities: share of points off target", missed, "<=", 1e-3, listed=False)
    report.check("Sensitivities: largest error", max(errors), "<=", 3e-4, listed=False)
