"""What `solve` is measured against: the baseline, with one step of Richardson extrapolation."""

import numpy as np
from numpy.typing import ArrayLike

import ultimax as um
from baseline import Baseline, Floats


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
        coarse, fine = self._coarse.read(ratios), self._fine.read(ratios)
        return fine + (fine - coarse) / 3

    def value(self, t: float, a: ArrayLike, regime: int = 0) -> Floats:
        rows = np.tile(np.asarray(a, float).ravel(), (len(self._fine.times), 1))
        return self.read(rows)[1, self._fine.date(t), :, regime].reshape(np.shape(a))

    def boundary(self, t: float, regime: int = 0) -> float:
        """The fine mesh's: a boundary converges too unevenly to be extrapolated."""
        return self._fine.boundary(t, regime)
