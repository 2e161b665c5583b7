"""One question for the solvers: everything that decides the answer."""

from dataclasses import dataclass

from ultimax import _core
from ultimax._model import Model, as_sold


@dataclass(frozen=True, slots=True)
class Problem:
    """It has either `steps` or `tol`. A zero leaves an expert's setting to the core."""

    model: Model
    horizon: float
    side: str
    steps: int | None = None
    tol: float | None = None
    grid_spacing: float = 0.0
    grid_max: float = 0.0
    quadrature_order: int = 0

    def solve(self, threads: int) -> _core.Solution:
        sold = as_sold(self.model, self.side)
        if self.steps is None:
            assert self.tol is not None
            return _core.solve(sold, self.horizon, self.tol, threads)
        return _core.solve_recursion(
            sold,
            self.horizon,
            self.steps,
            self.grid_spacing,
            self.grid_max,
            self.quadrature_order,
            threads,
        )
