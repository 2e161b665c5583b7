"""The seeded models on which `solve` is timed against its rivals.

Run it to search for the rival's cheapest meshes again, after a change to the rival or the models.
"""

import itertools
import json
import sys
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

import ultimax as um
from baseline import Floats
from rival import Refined, Rival, refine

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from cases import generator_of
from sweep import log_uniform

MODELS, TOL, DATES = 60, 1e-6, (10, 1)
# `tol` holds at every drawdown, so the rival's error is judged at many. A timed run reads fewer.
JUDGED, READ = 100, 10
# The rival's meshes: steps, which are rounded to a multiple of the dates, and cells for each step.
STEPS = 10 * 1.12 ** np.arange(55)
CELLS_A_STEP = 2 ** np.arange(-1.5, 2.1, 0.5)
# The search takes minutes, and its result depends on neither the machine nor `solve`.
STORED_MESHES = Path(__file__).with_name("meshes.json")


@dataclass(frozen=True)
class Question:
    """G and V at some dates, at some drawdowns each, in every regime. Results are indexed so."""

    model: um.Model
    horizon: float
    dates: int
    drawdowns: int = READ

    @cached_property
    def points(self) -> tuple[Floats, Floats]:
        left = self.horizon * (np.arange(self.dates, 0, -1) / self.dates) ** 2
        spread = self.model.volatility.max() * np.sqrt(left)
        deviations = np.linspace(0, 1.6, self.drawdowns) ** 2
        return self.horizon - left, np.exp(np.outer(spread, deviations))

    def ours(self, tol: float = TOL) -> Floats:
        times, ratios = self.points
        point = times[:, None, None], ratios[:, :, None], np.arange(self.model.regimes)
        solution = um.solve(self.model, self.horizon, tol=tol, threads=1)
        return np.array([solution.stop_value(*point), solution.value(*point)])

    def rival(self, cells: int, steps: int) -> Floats:
        return Rival(self.model, self.horizon, cells, steps, self.dates).read(self.points[1])

    def refining(self) -> Refined:
        return refine(self.model, self.horizon, self.points[1], TOL)

    def judged(self) -> "Question":
        return replace(self, drawdowns=JUDGED)

    @cached_property
    def truth(self) -> Floats:
        return self.ours(TOL / 30)

    def error_of(self, answer: Floats) -> float:
        return float(np.abs(answer / self.truth - 1).max())

    def cheapest_mesh(self) -> tuple[int, int]:
        """The rival's cheapest mesh that meets TOL. A user, who lacks the truth, would pay more."""
        judged = self.judged()
        assert judged.error_of(judged.ours()) <= TOL
        for cells, steps in _meshes(self.dates):
            try:
                if judged.error_of(judged.rival(cells, steps)) <= TOL:
                    return cells, steps
            except ValueError:
                continue  # too few steps for the model's growth
        raise AssertionError(f"the rival cannot meet {TOL:g} on {self}")


def stored_mesh(index: int, dates: int) -> tuple[int, int]:
    """What `cheapest_mesh` found for this model."""
    cells, steps = json.loads(STORED_MESHES.read_text())[str(dates)][index]
    return cells, steps


def _meshes(dates: int) -> list[tuple[int, int]]:
    steps = {dates * round(count / dates) for count in STEPS}
    meshes = [(round(k * count), count) for count, k in itertools.product(steps, CELLS_A_STEP)]
    return sorted(meshes, key=lambda mesh: (np.prod(mesh), mesh))


def random_model(index: int) -> tuple[um.Model, float]:
    """The model and horizon with this number."""
    rng = np.random.default_rng([2026, index])
    regimes = 1 + index % 4
    volatility = log_uniform(rng, 0.08, 0.8, regimes)
    drifts = rng.uniform(-0.4, 0.4, regimes), rng.uniform(-0.5, 1.5, regimes) * volatility**2
    rates = log_uniform(rng, 0.3, 40, (regimes, regimes))
    model = um.Model(drifts[index // 4 % 2], volatility, generator_of(rates))
    return model, float(log_uniform(rng, 1 / 12, 3))


if __name__ == "__main__":
    found = {
        dates: [Question(*random_model(index), dates).cheapest_mesh() for index in range(MODELS)]
        for dates in DATES
    }
    STORED_MESHES.write_text(json.dumps(found) + "\n")
