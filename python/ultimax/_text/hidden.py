"""The rules for hidden regimes, in words."""

import math
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from ultimax._support.arguments import Floats
from ultimax._text.layout import counted, tabulate, wrap
from ultimax._text.protocols import SolvedAtOnce, SolvedHidden, SolvedInParts
from ultimax._text.sides import SIDES

_TABLE_SHARES = (0, 0.25, 0.5, 0.75, 0.9)
_MOST_RUNS = 6


def summarise_hidden(solution: SolvedAtOnce) -> str:
    """Return the text of `HiddenSolution.summary`."""
    side = SIDES[solution.side]
    lines = [f"When to {side.verb}, seeing only closes: {_period(solution)}."]
    if solution.shut:
        lines.append(wrap(_blackouts(solution)))
    for name, p in _beliefs(solution).items():
        lines += [
            f"{name}: {_first_action(solution, p)}.",
            f"  Expected ratio from a = 1: {solution.value(0, 1, p):.4f} by the rule, "
            f"{solution.stop_value(0, 1, p):.4f} {side.gerund} {_soonest(solution)}.",
        ]
    return "\n".join(lines)


def summarise_ladder(solution: SolvedInParts) -> str:
    """Return the text of `LadderSolution.summary`."""
    side = SIDES[solution.side]
    closes = open_closes(solution)
    times = solution.times[
        closes[sorted({int(share * (len(closes) - 1)) for share in _TABLE_SHARES})]
    ]
    sections = [
        wrap(
            f"How to {side.verb} in {counted(solution.parts, 'equal part')}, seeing only closes: "
            f"{_period(solution)}. The log drift is taken as zero in every regime, whatever the "
            "model's drifts. "
            + (_blackouts(solution) if solution.shut else "What is left at the deadline goes then.")
        )
    ]
    for name, p in _beliefs(solution).items():
        moves = side.percent(solution.boundary(times, p)).T
        rows = [[str(k), *(f"{move:.3g}%" for move in row)] for k, row in enumerate(moves, 1)]
        sections.append(
            tabulate(
                f"{name}: the {side.move} from the {side.extreme} at which to {side.verb} each "
                f"part. From a = 1, the root mean square of the log shortfall is "
                f"{solution.value(0, 1, p) ** 0.5:.2%}, against "
                f"{solution.stop_value(0, 1, p) ** 0.5:.2%} for {side.gerund} "
                f"{_soonest(solution)}.",
                [["part", *(f"t={t:.4g}" for t in times)], *rows],
            )
        )
    return "\n\n".join(sections)


def open_closes(solution: SolvedHidden) -> NDArray[np.intp]:
    """Return the numbers of the closes at which one may trade."""
    return np.delete(np.arange(solution.steps + 1), list(solution.shut))


def shut_runs(solution: SolvedHidden) -> list[tuple[int, int]]:
    """Return the first and last close of each unbroken run of shut ones."""
    runs = (list(run) for _, run in groupby(enumerate(solution.shut), lambda x: x[1] - x[0]))
    return [(run[0][1], run[-1][1]) for run in runs]


def _blackouts(solution: SolvedHidden) -> str:
    runs = [f"{low}" + f" to {high}" * (high > low) for low, high in shut_runs(solution)]
    listed = ", ".join(runs[:_MOST_RUNS]) + ", and more" * (len(runs) > _MOST_RUNS)
    return (
        f"Nothing can be traded at {counted(len(solution.shut), 'close')} ({listed}). What is left "
        f"at close {open_closes(solution)[-1]}, the last open one, goes then."
    )


def _soonest(solution: SolvedHidden) -> str:
    return "at the first open close" if 0 in solution.shut else "at once"


def _period(solution: SolvedHidden) -> str:
    return f"{counted(solution.steps, 'bar')} over a horizon of {solution.horizon:g} (years)"


def _beliefs(solution: SolvedHidden) -> dict[str, Floats]:
    if (count := solution.model.regimes) == 1:
        return {"At the start": np.ones(1)}
    sure = {f"Sure of regime {j}": row for j, row in enumerate(np.eye(count))}
    return sure | {"Even odds": np.full(count, 1 / count)}


def _first_action(solution: SolvedAtOnce, probabilities: Floats) -> str:
    side, low = SIDES[solution.side], solution.boundary(0, probabilities)
    if low == math.inf:
        return f"{side.idle} for now, at any price"
    when = f"after a {side.move} of {side.percent(low):.1f}% from the {side.extreme}"
    farther = solution.should_stop(0, low * np.geomspace(1, 1e3, 200), probabilities)
    band = "" if farther.all() else f", but not after every larger {side.move}"
    return f"{side.verb} {'at once' if low == 1 else when}{band}"
