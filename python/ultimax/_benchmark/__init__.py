"""The paper's benchmark: its linear recursion against the quadratic Volterra equation."""

from ultimax._benchmark.methods import METHODS
from ultimax._benchmark.result import Benchmark
from ultimax._benchmark.timing import measure
from ultimax._support import progress
from ultimax._support.arguments import Listener, as_number

__all__ = ["Benchmark", "benchmark"]

# Longer runs would have nothing left to try.
_MOST_SECONDS = 600


def benchmark(*, seconds: float = 12, on_progress: Listener | None = None) -> Benchmark:
    """Time the paper's recursion against the Volterra equation, on this machine.

    Both are timed on ever more steps. They are also compared at equal error with `extrapolate`
    and with `solve(tol=)`, on the paper's two models. All this is on one thread, and the recursion
    is timed on all threads too.

    Parameters
    ----------
    seconds : float
        The time to spend. More of it buys runs on more steps. The runs that the slopes need are
        made in any case, and take a second or two.
    on_progress : callable, optional
        Gets the share of the work done, and may raise to cancel. Without it, the progress is
        shown on standard error, if that is a terminal.

    Returns
    -------
    Benchmark
    """
    seconds = as_number("seconds", seconds)
    if not 0 < seconds <= _MOST_SECONDS:
        raise ValueError(f"seconds must be above 0 and at most {_MOST_SECONDS}, not {seconds:g}")
    if on_progress is None:
        with progress.shown("timing the methods") as listen:
            return Benchmark(measure(METHODS, seconds, listen))
    if not callable(on_progress):
        raise TypeError(f"on_progress must be a function, not {on_progress!r:.60}")
    return Benchmark(measure(METHODS, seconds, on_progress))
