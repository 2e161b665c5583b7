"""`extrapolate` over the population: its errors, and how well it estimates them."""

import math
import re
import warnings
from dataclasses import dataclass

import numpy as np
import pytest

import ultimax as um
from baseline import Floats
from population import MODELS, random_model

# The unseen models played no part in choosing the estimate's constants.
POPULATIONS = {"published": range(MODELS), "unseen": range(1000, 1000 + MODELS)}


@dataclass(frozen=True)
class Errors:
    """One model's relative errors in V, at points spread over a and near the boundaries."""

    extrapolated: Floats
    estimated: Floats
    finest: Floats
    is_near: Floats
    boundaries: list[Floats]  # in log a: extrapolated, and of the finest run


def extrapolate(model: um.Model, horizon: float) -> um.Extrapolation:
    """On the default steps, or on those that the error asks for."""
    try:
        return um.extrapolate(model, horizon)
    except ValueError as error:
        return um.extrapolate(model, horizon, int(re.findall(r"steps=(\d+)", str(error))[0]))


def measure(index: int) -> Errors:
    model, horizon = random_model(index)
    ours = extrapolate(model, horizon)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the truth may stop a little short of its tolerance
        truth = um.solve(model, horizon, tol=1e-8)
        finest = um.solve(model, horizon, steps=ours.steps)
    assert truth.error_estimate < 2e-8
    points, boundaries = [], []
    for j, volatility in enumerate(model.volatility):
        spread = model.volatility.max() * math.sqrt(horizon) * np.linspace(0, 1.8, 30) ** 2
        points += [(z, j, False) for z in spread]
        near = volatility * math.sqrt(8 * horizon / ours.steps) * np.linspace(-3, 1, 33)
        edges = [math.log(a) for part in truth.stop_intervals(0, j) for a in part]
        points += [(z, j, True) for b in edges if 0 < b < math.inf for z in b + near if z >= 0]
        if edges and edges[0] > 0:
            boundaries.append(abs(np.log([ours.boundary(j), finest.boundary(0, j)]) - edges[0]))
    z, regime, is_near = map(np.array, zip(*points, strict=True))
    a = np.exp(z)
    exact = truth.value(0, a, regime)
    return Errors(
        abs(ours.value(a, regime) / exact - 1),
        ours.error_estimate(a, regime),
        abs(finest.value(0, a, regime) / exact - 1),
        is_near,
        boundaries,
    )


@pytest.fixture(scope="module", params=POPULATIONS)
def errors(request: pytest.FixtureRequest) -> list[Errors]:
    indices = POPULATIONS[request.param]
    return [measure(i) for i in (indices[:7] if request.config.getoption("quick") else indices)]


def test_the_estimate_covers_the_error_and_is_not_far_above_it(errors: list[Errors]) -> None:
    covers = [each.extrapolated <= each.estimated for each in errors]
    covered = np.concatenate(covers)
    near = covered[np.concatenate([each.is_near for each in errors])]
    shortfalls = np.concatenate([each.extrapolated / each.estimated for each in errors])
    margin = np.median([each.estimated.max() / each.extrapolated.max() for each in errors])
    print(
        f"\nCovered: {covered.mean():.2%} of {covered.size} points, {near.mean():.2%} of "
        f"{near.size} near a boundary, {min(map(np.mean, covers)):.1%} on the worst model. "
        f"Estimate / error: {1 / np.median(shortfalls):.1f} at the median point, {margin:.1f} "
        f"for the median model's largest, {1 / shortfalls.max():.2f} at the least."
    )
    assert covered.mean() >= 0.97
    assert near.mean() >= 0.97
    assert margin < 15


def test_it_is_far_closer_than_its_finest_run(errors: list[Errors]) -> None:
    largest = np.median([(each.extrapolated.max(), each.finest.max()) for each in errors], axis=0)
    at_peak = np.median([(each.extrapolated[0], each.finest[0]) for each in errors], axis=0)
    edges = [pair for each in errors for pair in each.boundaries]
    boundary = np.median(edges, axis=0)
    print(
        "\nMedian errors, extrapolated and of the finest run:",
        "V at a = 1 {:.1e} {:.1e}; largest in V {:.1e} {:.1e};".format(*at_peak, *largest),
        "log boundary {:.1e} {:.1e} (worst {:.1e} {:.1e})".format(*boundary, *np.max(edges, 0)),
    )
    assert at_peak[1] > 500 * at_peak[0]
    assert largest[1] > 50 * largest[0]
    assert boundary[1] > 1000 * boundary[0]
