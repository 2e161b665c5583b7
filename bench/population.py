"""The seeded models on which `solve` is timed, and its rival: extrapolated finite differences."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import ultimax as um
from baseline import Baseline, Floats
from cases import generator_of
from sweep import log_uniform

MODELS, TOL = 60, 1e-6
# Values are read at these drawdowns, in standard deviations of the wildest regime's time left.
DEVIATIONS = np.linspace(0, 1.6, 10) ** 2
# The rival's meshes: steps, which the ten dates must divide, and cells for each step.
STEPS = sorted({10 * round(1.2**k) for k in range(32)})
CELLS_A_STEP = (0.5, 1, 2, 4)


@dataclass(frozen=True)
class Question:
    """G and V at some dates, at ten drawdowns each, in every regime. Results are indexed so."""

    model: um.Model
    horizon: float
    dates: int

    @property
    def points(self) -> tuple[Floats, Floats]:
        left = self.horizon * (np.arange(self.dates, 0, -1) / self.dates) ** 2
        spread = self.model.volatility.max() * np.sqrt(left)
        return self.horizon - left, np.exp(np.outer(spread, DEVIATIONS))

    def ours(self, tol: float = TOL) -> Floats:
        times, ratios = self.points
        point = times[:, None, None], ratios[:, :, None], np.arange(self.model.regimes)
        solution = um.solve(self.model, self.horizon, tol=tol, threads=1)
        return np.array([solution.stop_value(*point), solution.value(*point)])

    def rival(self, cells: int, steps: int) -> Floats:
        """One Richardson step, from this mesh and one twice as fine."""
        ratios = self.points[1]
        coarse, fine = (
            Baseline(self.model, self.horizon, k * cells, k * steps, self.dates).read(ratios)
            for k in (1, 2)
        )
        return fine + (fine - coarse) / 3

    def cheapest_mesh(self, truth: Floats) -> tuple[int, int]:
        """The rival's cheapest mesh that meets TOL. A user, who lacks the truth, would pay more."""
        for cells, steps in _meshes():
            try:
                if np.abs(self.rival(cells, steps) / truth - 1).max() <= TOL:
                    return cells, steps
            except ValueError:
                continue  # too few steps for the model's growth
        raise AssertionError(f"the rival cannot meet {TOL:g} on {self}")


def _meshes() -> Iterator[tuple[int, int]]:
    meshes = [(round(k * steps), steps) for steps, k in itertools.product(STEPS, CELLS_A_STEP)]
    return iter(sorted(meshes, key=np.prod))


def random_model(index: int) -> tuple[um.Model, float]:
    """The model and horizon with this number."""
    rng = np.random.default_rng([2026, index])
    regimes = 1 + index % 4
    volatility = log_uniform(rng, 0.08, 0.8, regimes)
    drifts = rng.uniform(-0.4, 0.4, regimes), rng.uniform(-0.5, 1.5, regimes) * volatility**2
    rates = log_uniform(rng, 0.3, 40, (regimes, regimes))
    model = um.Model(drifts[index // 4 % 2], volatility, generator_of(rates))
    return model, float(log_uniform(rng, 1 / 12, 3))
