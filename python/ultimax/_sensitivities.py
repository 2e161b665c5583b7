"""The derivatives of a solution's value."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ultimax import _core
from ultimax._support.arguments import Floats, plain, unwrap
from ultimax._support.categories import AccuracyWarning
from ultimax._text.display import Displayed
from ultimax._text.sensitivities import summarise


@dataclass(frozen=True, eq=False)
class Sensitivities(Displayed):
    """What `Solution.sensitivities` returns: the change in V per unit rise of each input.

    For several points, each attribute has their shape on its last axes.

    Attributes
    ----------
    drift, volatility : array
        `drift[j]` is the derivative in regime j's drift, and `volatility[j]` in its volatility.
    generator : array
        `generator[i, j]` is the derivative in the rate of switching from i to j, while row i keeps
        its sum of zero. `generator[i, i]` is 0.
    a, t : float or array
        The derivatives in a, and in t with the deadline fixed.
    error_estimate : float or array
        The largest error among these: absolute, or relative for a derivative above 1.
    """

    drift: Floats
    volatility: Floats
    generator: Floats
    a: Any
    t: Any
    error_estimate: Any

    def summary(self) -> str:
        """A table of the derivatives. For several points, it gives the range of each."""
        return summarise(self.drift, self.volatility, self.generator, self.a, self.t)

    def to_dict(self) -> dict[str, Any]:
        """The attributes, as plain Python data."""
        return plain(**vars(self))


def differentiate(
    native: _core.Solution, regimes: int, points: tuple[NDArray[Any], ...], threads: int
) -> Sensitivities:
    """Return the sensitivities at (t, a, regime), which have one shape."""
    t, a, regime = points
    table, on_target = _core.sensitivities(native, t, a, regime, threads)
    if not on_target:
        worst = np.argmax(table[-1])
        warnings.warn(
            f"the sensitivities at t={t.flat[worst]:.10g}, a={a.flat[worst]:.10g} and regime "
            f"{regime.flat[worst]} have an error of about {table[-1, worst]:.1e}: see their "
            "error_estimate for the other points, or solve with a smaller tol",
            AccuracyWarning,
            stacklevel=3,
        )
    rows = table.reshape(len(table), *t.shape)
    generator = rows[2 * regimes : -3].reshape(regimes, regimes, *t.shape)
    return Sensitivities(
        rows[:regimes], rows[regimes : 2 * regimes], generator, *map(unwrap, rows[-3:])
    )
