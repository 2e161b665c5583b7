"""What `solve` is measured against: the baseline, with one step of Richardson extrapolation.

`Rival` is told its mesh. `refine` must find one, as a user would.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import ultimax as um
from baseline import Baseline, Floats, fewest_steps

# For `refine`. Of 20 choices tried on models 100 to 131 of population.py, which are not published,
# none took much less work. A date near the deadline needs more steps, but no more cells.
FIRST_STEPS, CELLS_A_STEP = 12, 2
FIRST_STEPS_FOR_DATES, CELLS_A_STEP_FOR_DATES = 30, 1
MOST_REFINEMENT = 2
SHARE_OF_TOL_AIMED_AT = 0.6
# Closer meshes would make the extrapolation magnify the free boundary's noise.
LEAST_REFINEMENT = 1.4
# What is left is of third order where the solution is smooth, and of less across a free boundary.
ORDERS = np.linspace(2.2, 4, 10)
MOST_STEPS = 20_000


class Rival:
    """The baseline on this mesh and on one twice as fine, at the same dates."""

    def __init__(
        self, model: um.Model, horizon: float, cells: int, steps: int, dates: int = 1
    ) -> None:
        self._coarse, self._fine = (
            Baseline(model, horizon, k * cells, k * steps, dates) for k in (1, 2)
        )

    def read(self, ratios: Floats) -> Floats:
        """G and V at a row of ratios for each date, indexed [field][date][ratio][regime]."""
        return _richardson(self._coarse.read(ratios), self._fine.read(ratios), 2)

    def value(self, t: float, a: ArrayLike, regime: int = 0) -> Floats:
        rows = np.tile(np.asarray(a, float).ravel(), (len(self._fine.times), 1))
        return self.read(rows)[1, self._fine.date(t), :, regime].reshape(np.shape(a))

    def boundary(self, t: float, regime: int = 0) -> float:
        """The fine mesh's: a boundary converges too unevenly to be extrapolated."""
        return self._fine.boundary(t, regime)


class Refined(NamedTuple):
    """What `Rival.read` gives at the ratios asked for, and the two meshes that it comes from."""

    answer: Floats
    coarse: Baseline
    fine: Baseline
    refinement: float

    def read(self, ratios: Floats) -> Floats:
        return _richardson(self.coarse.read(ratios), self.fine.read(ratios), self.refinement)


def refine(model: um.Model, horizon: float, ratios: Floats, tol: float) -> Refined:
    """Refine until the estimated error meets `tol`, at a row of ratios for each date.

    Each mesh is solved once, and extrapolated with the one before. The last two extrapolations
    give the estimate, and the next mesh is the one that their order predicts will do.
    """
    dates = len(ratios)
    first = FIRST_STEPS if dates == 1 else FIRST_STEPS_FOR_DATES
    cells = CELLS_A_STEP if dates == 1 else CELLS_A_STEP_FOR_DATES
    meshes: list[int] = []  # by their steps
    baselines: list[Baseline] = []
    solved: list[Floats] = []

    def solve(least_steps: float) -> None:
        steps = dates * math.ceil(least_steps / dates)
        assert steps <= MOST_STEPS, f"the rival cannot meet {tol:g} on {model}"
        meshes.append(steps)
        baselines.append(Baseline(model, horizon, cells * steps, steps, dates))
        solved.append(baselines[-1].read(ratios))

    solve(max(first, fewest_steps(model, horizon)))
    for _ in range(2):
        solve(LEAST_REFINEMENT * meshes[-1])
    changes: list[float] = []
    while True:
        before, last = (
            _richardson(solved[k - 1], solved[k], meshes[k] / meshes[k - 1]) for k in (-2, -1)
        )
        changes.append(np.abs(before / last - 1).max())
        order = _observed_order(meshes, changes)
        left, earlier = _remainder(*meshes[-2:], order), _remainder(*meshes[-3:-1], order)
        error = changes[-1] * left / (earlier - left)
        if error <= tol:
            return Refined(last, *baselines[-2:], meshes[-1] / meshes[-2])
        # The coarsest mesh that is predicted to do, if that is not too long a leap.
        finer = meshes[-1] * np.linspace(LEAST_REFINEMENT, MOST_REFINEMENT, 12)
        enough = error * _remainder(meshes[-1], finer, order) / left <= SHARE_OF_TOL_AIMED_AT * tol
        solve(finer[enough.argmax() if enough.any() else -1])


def _richardson(coarse: Floats, fine: Floats, refinement: float) -> Floats:
    return fine + (fine - coarse) / (refinement**2 - 1)


def _remainder(coarse: Any, fine: Any, order: Any) -> Any:
    """What extrapolating from these two counts of steps leaves of an error of steps^−order."""
    return (coarse ** (2.0 - order) - fine ** (2.0 - order)) / (fine**2 - coarse**2)


def _observed_order(meshes: list[int], changes: list[float]) -> float:
    """The order that best explains the last two changes. Until there are two, it is theory's."""
    if len(changes) < 2:
        return 3
    first, second, third = (_remainder(a, b, ORDERS) for a, b in pairwise(meshes[-4:]))
    misfit = np.abs(changes[-2] * (second - third) / (first - second) - changes[-1])
    return ORDERS[misfit.argmin()]
