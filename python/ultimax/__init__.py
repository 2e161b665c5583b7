"""When to sell to come closest to the ultimate maximum, in a market that switches regimes.

Start from `Model` and `solve`, or from `ultimax.market` if you have a file of prices.

Notes
-----
**Results.** A model and every result has `to_dict`, which gives plain Python data with the keys of
the command's ``--json``. In a notebook, a result displays its summary. Models and results can be
pickled, and open in later versions. A solution is stored as its question and solved again when it
is loaded, so its pickle is small.

**Threads and interrupts.**

- `threads` is the most that a call may use. Without it, OMP_NUM_THREADS and threadpoolctl decide.
  A call never uses more threads than its CPU affinity or its container's CPU quota allows, and a
  small problem uses one. A limit set by threadpoolctl holds only in the Python thread that set it:
  in other threads, pass `threads`.
- Results do not depend on the number of threads. Their last digits can differ between processors,
  because the vector instructions are chosen at run time.
- The core releases the GIL. Calls from several Python threads are safe, also on one solution, and
  Python can exit while a daemon thread is solving.
- A forked child can solve, with threads, after its parent or another library has used OpenMP. The
  exception is GCC's runtime outside Linux, where a child that is the first to import ultimax may
  hang. Import it before the fork, or start children by "spawn".
- Ctrl-C stops a call within a second.
"""

from ultimax._benchmark import Benchmark, benchmark
from ultimax._density import Quadrature, phi, quadrature
from ultimax._drawdown import MaxDrawdown, max_drawdown
from ultimax._examples import example
from ultimax._extrapolate import Extrapolation, extrapolate
from ultimax._hidden import HiddenSolution, solve_hidden
from ultimax._ladder import LadderSolution, solve_ladder
from ultimax._lookback import Greeks, Lookback, lookback
from ultimax._loss import Loss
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
    "Loss",
    "MaxDrawdown",
    "Model",
    "ModelWarning",
    "PriceWarning",
    "Quadrature",
    "Sensitivities",
    "Solution",
    "UltimaxWarning",
    "VolterraSolution",
    "benchmark",
    "example",
    "extrapolate",
    "lookback",
    "max_drawdown",
    "phi",
    "quadrature",
    "simulate",
    "solve",
    "solve_hidden",
    "solve_ladder",
    "solve_many",
    "solve_volterra",
]
