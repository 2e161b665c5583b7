"""Sensitivities by differences of values, and the points at which to compare them."""

import itertools

import numpy as np

import ultimax as um

PROMISED = 2e-4


def table(found):
    """A row for each drift, each volatility, each rate, a and t."""
    rates = found.generator[~np.eye(len(found.drift), dtype=bool)]
    return np.array([*found.drift, *found.volatility, *rates, found.a, found.t])


def distance(found, expected):
    return np.abs(found - expected) / np.maximum(1, np.abs(expected))


def points_of(solution, shares=(0, 0.37, 0.9), beside=(-0.1, -0.02, 0.02, 0.1)):
    """(t, a, regime): at these shares of the horizon, spread over a, and beside every edge."""
    model, points = solution.model, []
    for t, regime in itertools.product(solution.horizon * np.array(shares), range(model.regimes)):
        spread = model.volatility.max() * np.sqrt(solution.horizon - t)
        z = [*spread * np.linspace(0, 1.9, 9) ** 2]
        for edge in np.log(np.ravel(solution.stop_intervals(t, regime))):
            if 0 < edge < np.inf:
                z += [*np.abs(edge + spread * np.array(beside))]
        points += [(t, a, regime) for a in np.exp(z)]
    return tuple(map(np.array, zip(*points, strict=True)))


def directions(regimes):
    """A unit change of (drift, volatility, generator) for each parameter, in the table's order."""
    unit = np.eye(regimes)
    yield from ((row, 0, 0) for row in unit)
    yield from ((0, row, 0) for row in unit)
    yield from ((0, 0, np.outer(i, j - i)) for i, j in itertools.permutations(unit, 2))


def moved(model, direction, step):
    parts = model.drift, model.volatility, model.generator
    return um.Model(*(x + step * change for x, change in zip(parts, direction, strict=True)))


def bumped(solve, model, points, share=2e-4):
    """The table, by differences of second order. They look one way, since a rate may be zero."""

    def slope(value_at):
        return (4 * value_at(share) - value_at(2 * share) - 3 * value) / (2 * share)

    t, a, regime = points
    solution = solve(model)
    value, left = solution.value(*points), solution.horizon - t
    rows = [
        slope(lambda step, way=way: solve(moved(model, way, step)).value(*points))
        for way in directions(model.regimes)
    ]
    in_a = slope(lambda step: solution.value(t, a + step, regime))
    in_t = slope(lambda step: solution.value(t + step * left, a, regime)) / left
    return np.array([*rows, in_a, in_t])
