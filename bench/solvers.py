"""What the benchmarks add to the methods and problems of `ultimax.benchmark`."""

import numpy as np

import ultimax as um
from rival import Rival
from ultimax._benchmark.methods import PROBLEMS, Method, at_start

ONE_REGIME, TWO_REGIMES = PROBLEMS[1], PROBLEMS[2]
RIVAL = Method(
    "rival",
    lambda model, horizon, steps: at_start(Rival(model, horizon, steps, steps)),
    dict.fromkeys(PROBLEMS, (10, 14, 20, 30, 50, 70, 100, 140, 200, 280, 400, 560, 800, 1_120)),
    growth=3,
)


def spread_model(regimes: int) -> um.Model:
    """From a volatile rise to a calm fall. Each regime is left 3.5 times a year, for any other."""
    generator = 3.5 / (regimes - 1) * (1 - regimes * np.eye(regimes))
    return um.Model(np.linspace(0.2, -0.2, regimes), np.linspace(0.5, 0.15, regimes), generator)
