"""Functions of z = log a, stored as e^z times a Legendre series on each cell of a grid.

Values grow like a, so past the last cell the series is held constant.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

TERMS = 10
NODES, WEIGHTS = legendre.leggauss(TERMS)


def gauss(breaks):
    """Points and weights of a Gauss–Legendre rule on each interval between rising breaks."""
    low, half = breaks[:-1, None], np.diff(breaks)[:, None] / 2
    return (low + half * (1 + NODES)).ravel(), (half * WEIGHTS).ravel()


class Grid:
    """The cells between rising edges, the first of which is 0."""

    def __init__(self, edges):
        self.edges = edges
        self.widths = np.diff(edges)
        self.nodes, self.weights = gauss(edges)

    def locate(self, z):
        """The cell of each z, and the Legendre polynomials there."""
        cell = np.searchsorted(self.edges[1:-1], z)
        position = np.minimum(2 * (z - self.edges[cell]) / self.widths[cell] - 1, 1)
        return cell, legendre.legvander(position, TERMS - 1)

    def moments(self, z, weights):
        """Sums of weights times polynomials, indexed [cell, term]."""
        cell, polynomials = self.locate(z)
        index = TERMS * cell[:, None] + np.arange(TERMS)
        sums = np.bincount(index.ravel(), (weights[:, None] * polynomials).ravel(), self.nodes.size)
        return sums.reshape(-1, TERMS)

    def functional(self, z, weights):
        """The row that takes the coefficients of f to sum(weights * f(z))."""
        return self.moments(z, weights * np.exp(z)).ravel()

    def project(self, values, z, weights):
        """The least-squares fit to values at the points of a quadrature rule.

        The fit has the function's moments on each cell, so its integral against a smooth density
        is right even across a kink, provided that the rule is split at the kink.
        """
        norms = self.widths[:, None] / (2 * np.arange(TERMS) + 1)
        return Piecewise(self, self.moments(z, weights * values * np.exp(-z)) / norms)

    def interpolate(self, values):
        """The function with these values at the nodes."""
        return self.project(values, self.nodes, self.weights)


@dataclass(frozen=True)
class Piecewise:
    grid: Grid
    coefficients: np.ndarray  # [cell, term]

    def __call__(self, z):
        cell, polynomials = self.grid.locate(z)
        return np.exp(z) * np.einsum("ik,ik->i", self.coefficients[cell], polynomials)

    def __sub__(self, other):
        return Piecewise(self.grid, self.coefficients - other.coefficients)

    def roots(self):
        # No polynomial exceeds 1 in size, so a cell whose first term outweighs the rest has none.
        sizes = np.abs(self.coefficients)
        return [
            self.grid.edges[cell] + self.grid.widths[cell] * (1 + root.real) / 2
            for cell in np.flatnonzero(sizes[:, 0] <= sizes[:, 1:].sum(axis=1))
            for root in legendre.legroots(self.coefficients[cell])
            if root.imag == 0 and abs(root) <= 1
        ]
