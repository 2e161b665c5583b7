"""The derivatives of a value, as a table."""

import itertools

import numpy as np
from numpy.typing import ArrayLike

from ultimax._support.arguments import Floats
from ultimax._text.layout import counted, tabulate


def summarise(
    drift: Floats, volatility: Floats, generator: Floats, a: ArrayLike, t: ArrayLike
) -> str:
    regimes, points = range(len(drift)), np.size(a)
    if not points:
        return "No points were asked for."
    rows = {
        **{f"drift of regime {j}": drift[j] for j in regimes},
        **{f"volatility of regime {j}": volatility[j] for j in regimes},
        **{f"rate from {i} to {j}": generator[i, j] for i, j in itertools.permutations(regimes, 2)},
        "a": a,
        "t, in years": t,
    }
    caption = "The change in the value V, per unit rise in each input"
    if points > 1:
        caption += f", at its least and its most over {counted(points, 'point')}"
    ends = (np.min, np.max) if points > 1 else (np.min,)
    cells = [[name, *(f"{end(values):z.4f}" for end in ends)] for name, values in rows.items()]
    return tabulate(f"{caption}:", cells)
