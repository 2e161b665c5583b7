"""What the runs show: the slopes, where the recursion overtakes, and the times at equal error."""

import math
import statistics
from collections.abc import Iterable
from itertools import combinations, takewhile
from typing import TYPE_CHECKING, Any, NotRequired, TypedDict

from ultimax._benchmark.methods import PROBLEMS
from ultimax._support.extras import require
from ultimax._text.benchmark import summarise
from ultimax._text.display import Displayed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# How many of the last runs a slope is fitted to. In both, the times span a factor of 30 to 60.
_RACERS = {"recursion": 6, "volterra": 4}


class Run(TypedDict):
    """One method at one setting: its steps, or its `tol`. Every time includes the solve.

    `all_threads_seconds` is `boundary_seconds` with `threads=None`, by the wall clock, when
    `available_threads` could be used. Both are None if the run was timed on one thread only.
    """

    regimes: int
    method: str
    setting: float
    boundary_seconds: float
    boundary_error: float
    values_seconds: float
    values_error: float
    all_threads_seconds: NotRequired[float | None]
    available_threads: NotRequired[int | None]


class Benchmark(Displayed):
    """What `benchmark` returns. Times are in seconds, and errors are relative.

    Times are on one thread, except each run's `all_threads_seconds` in `to_dict`. That is the
    recursion's `boundary_seconds` on up to `available_threads`, and None for other methods.
    """

    __slots__ = ("_runs",)

    def __init__(self, runs: Iterable[Run]) -> None:
        self._runs = tuple(map(_completed, runs))

    @property
    def slopes(self) -> dict[str, float]:
        """The slope of log time in log n on the most steps, for "recursion" and "volterra"."""
        return {name: slope(self._fitted(name)) for name in _RACERS}

    @property
    def overtakes_at(self) -> int | None:
        """The n from which the recursion is quicker than Volterra on as many steps, if it is."""
        recursion, volterra = map(self._curve, _RACERS)
        leads = [(n, math.log(volterra[n] / recursion[n])) for n in recursion if n in volterra]
        ahead = list(takewhile(lambda point: point[1] > 0, reversed(leads)))
        if not ahead:
            return None
        n, lead = ahead[-1]
        if len(ahead) < len(leads):
            before, lag = leads[-len(ahead) - 1]
            n *= (before / n) ** (lead / (lead - lag))
        return round(n)

    def summary(self) -> str:
        """The times against n, the slopes, and the times at equal error, as text."""
        return summarise(self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        """The findings and every run, as plain Python data."""
        return {
            "slopes": self.slopes,
            "slope_steps": {name: list(self._fitted(name)) for name in _RACERS},
            "overtakes_at": self.overtakes_at,
            "equal_error": [
                self._at_equal_error(regimes, quantity, error)
                for regimes, problem in PROBLEMS.items()
                for quantity, errors in problem.goals.items()
                for error in errors
            ],
            "available_threads": next(
                filter(None, (run["available_threads"] for run in self._runs)), None
            ),
            "runs": [dict(run) for run in self._runs],
        }

    def plot(self) -> "Figure":
        """Draw time against n, and error against time. This needs the extra `plot`."""
        require("matplotlib", "plot")
        from ultimax._plot.benchmark import plot

        return plot(self.to_dict())

    def __repr__(self) -> str:
        slopes = ", ".join(f"{name} {value:.2f}" for name, value in self.slopes.items())
        return f"<Benchmark of {len(self._runs)} runs, with slopes: {slopes}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Benchmark, (self._runs,)

    def _ladders(self, regimes: int) -> dict[str, list[Any]]:
        ladders: dict[str, list[Any]] = {}
        for run in self._runs:
            if run["regimes"] == regimes:
                ladders.setdefault(run["method"], []).append(run)
        return ladders

    def _curve(self, method: str) -> dict[float, float]:
        return {run["setting"]: run["boundary_seconds"] for run in self._ladders(1)[method]}

    def _fitted(self, method: str) -> dict[float, float]:
        return dict(list(self._curve(method).items())[-_RACERS[method] :])

    def _at_equal_error(self, regimes: int, quantity: str, error: float) -> dict[str, Any]:
        methods = {
            name: _cheapest(runs, quantity, error) for name, runs in self._ladders(regimes).items()
        }
        # A method that fell short sooner than the others arrived might yet have won.
        quickest = min(methods, key=lambda name: methods[name]["seconds"], default="")
        winner = quickest if quickest and methods[quickest]["reached"] else None
        return {
            "regimes": regimes,
            "quantity": quantity,
            "error": error,
            "winner": winner,
            "methods": methods,
        }


def slope(seconds: dict[float, float]) -> float:
    """Theil and Sen's slope of log time in log n, which one disturbed run hardly moves."""
    return statistics.median(
        math.log(seconds[n] / seconds[m]) / math.log(n / m) for m, n in combinations(seconds, 2)
    )


def _completed(run: Run) -> Run:
    """The run with every key, since the pickles of 0.3.0 know only one thread."""
    whole = run.copy()
    whole.setdefault("all_threads_seconds", None)
    whole.setdefault("available_threads", None)
    return whole


def _cheapest(runs: list[Any], quantity: str, error: float) -> dict[str, Any]:
    """The quickest run from which on the error is met, so that luck does not count; or the last."""
    seconds = f"{quantity}_seconds"
    within = list(takewhile(lambda run: run[f"{quantity}_error"] <= error, reversed(runs)))
    run = min(within, key=lambda run: run[seconds], default=runs[-1])
    return {"reached": bool(within), "setting": run["setting"], "seconds": run[seconds]}
