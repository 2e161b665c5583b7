"""When to sell to come closest to the ultimate maximum, in a market that switches regimes."""

from ultimax._benchmark import Benchmark, benchmark
from ultimax._drawdown import MaxDrawdown, max_drawdown
from ultimax._examples import example
from ultimax._extrapolate import Extrapolation, extrapolate
from ultimax._hidden import HiddenSolution, solve_hidden
from ultimax._ladder import LadderSolution, solve_ladder
from ultimax._lookback import Greeks, Lookback, lookback
from ultimax._model import Model
from ultimax._sensitivities import Sensitivities
from ultimax._simulate import Estimate, simulate
from ultimax._solution import Solution
from ultimax._solve import solve, solve_many
from ultimax._support.categories import (
    AccuracyWarning,
    CalendarWarning,
    IgnoredArgumentWarning,
    ModelWarning,
    PriceWarning,
    UltimaxWarning,
)
from ultimax._volterra import VolterraSolution, solve_volterra

__version__ = "0.3.0"

__all__ = [
    "AccuracyWarning",
    "Benchmark",
    "CalendarWarning",
    "Estimate",
    "Extrapolation",
    "Greeks",
    "HiddenSolution",
    "IgnoredArgumentWarning",
    "LadderSolution",
    "Lookback",
    "MaxDrawdown",
    "Model",
    "ModelWarning",
    "PriceWarning",
    "Sensitivities",
    "Solution",
    "UltimaxWarning",
    "VolterraSolution",
    "benchmark",
    "example",
    "extrapolate",
    "lookback",
    "max_drawdown",
    "simulate",
    "solve",
    "solve_hidden",
    "solve_ladder",
    "solve_many",
    "solve_volterra",
]
