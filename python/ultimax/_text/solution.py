"""A solution's rule, told in words."""

import itertools
import math
from collections.abc import Callable
from dataclasses import astuple

import numpy as np
from numpy.typing import NDArray

from ultimax._support.arguments import Floats
from ultimax._text.layout import counted, tabulate, wrap
from ultimax._text.objective import loss_of, loss_sentence, objective_sentence, power_of, within_of
from ultimax._text.phases import Phase, Shape, count_steps, date_at, find_phases, shape_of
from ultimax._text.protocols import Solved, StoppingSet
from ultimax._text.sides import SIDES, Side

_BRIEFEST_SHARE = 1e-4
# A relative gain from waiting that the default tol cannot tell from none.
_TIE = 1e-6
# An edge this many of the period's deviations from the peak has as good as reached it.
_VANISHED = 0.05
# Shapes of a stopping set, as `shape_of` gives them.
_EVERYWHERE = [Shape.EVERYWHERE]
_BEYOND_A_MOVE = [Shape.BEYOND_A_MOVE]
_NEXT_TO_THE_PEAK = [Shape.NEXT_TO_THE_PEAK]
_BAND = [Shape.BAND]
_TABLE_SHARES = (0, 0.25, 0.5, 0.75, 0.9, 0.98)


def summarise(solution: Solved, method: str | None = None) -> str:
    """Return the text of `Solution.summary`. Another solver gives a sentence on its `method`."""
    side = SIDES[solution.side]
    sections = [
        _heading(solution, side, method or _method(solution)),
        *(_regime_in_words(solution, side, j) for j in range(solution.model.regimes)),
        _rule_table(solution, side),
        (_shortfall_table if loss_of(solution) is None else _loss_table)(solution, side),
    ]
    return "\n\n".join(sections)


def _method(solution: Solved) -> str:
    if solution.steps is None:
        error = "relative error" if loss_of(solution) is None else "error"
        return (
            f"Solved in continuous time, with tol = {solution.tol:g}: the estimated "
            f"{error} is {solution.error_estimate:.1e}."
        )
    return f"Solved on {counted(solution.steps, 'step')}."


def _heading(solution: Solved, side: Side, method: str) -> str:
    years = f"{solution.horizon:.6g} year{'' if solution.horizon == 1 else 's'}"
    aim, loss = f"to come closest to the {side.extreme}", loss_of(solution)
    if within := within_of(solution):
        aim = f"for the best chance of {side.gerund} {within}"
    detail = (
        objective_sentence(side, power_of(solution)) if loss is None else loss_sentence(side, loss)
    )
    return wrap(
        f"When to {side.verb}, {aim} of a period of {years}. {detail}"
        f"{method} Times t are in years from the start, and a {side.move} is measured from the "
        f"{side.extreme} so far. If you are still waiting at the deadline, {side.verb} then."
    )


def _regime_in_words(solution: Solved, side: Side, regime: int) -> str:
    drift, volatility = solution.model.drift[regime], solution.model.volatility[regime]
    lines = [f"Regime {regime} (drift {100 * drift:.4g}%, volatility {100 * volatility:.4g}%)"]
    phases = _lasting_phases(solution, regime)
    for index, phase in enumerate(phases):
        when = "Now" if phase is phases[0] else f"From t = {_time(solution, phase.times[0])}"
        if phase.lows.size:
            advice = _describe(solution, side, phases, index)
        elif phase is phases[-1]:
            advice = f"{side.idle} to the deadline, or until the regime changes."
            if solution.model.generator[regime, regime] == 0:
                advice = f"{side.idle} to the deadline."
        else:
            advice = f"{side.idle} at any price; {side.gerund} begins later."
        lines.append(wrap(f"{when}: {advice}", "  ", "    "))
    return "\n".join(lines)


def _lasting_phases(solution: Solved, regime: int) -> list[Phase]:
    """In continuous time, pass over shapes that last for less than the last figure of a time."""
    phases = find_phases(solution, regime)
    if solution.steps is not None:
        return phases
    settle = _join_ties_at_the_peak if loss_of(solution) is None else _drop_late_ties
    phases = settle(solution, regime, phases)
    return [
        phase
        for phase in phases
        if phase is phases[0]
        or phase is phases[-1]
        or np.ptp(phase.times) > _BRIEFEST_SHARE * solution.horizon
    ]


def _ties(solution: Solved, regime: int, times: Floats) -> NDArray[np.bool_]:
    """Tell at which times waiting at the peak gains nothing to speak of."""
    value = solution.value(times, 1, regime)
    gain = solution.stop_value(times, 1, regime) - value
    return np.asarray(gain < _TIE * np.maximum(np.abs(value), 1))


def _drop_late_ties(solution: Solved, regime: int, phases: list[Phase]) -> list[Phase]:
    """Where a loss is flat, waiting and stopping tie once the rest of it is out of reach.

    Rounding then moves the stopping set's lowest edge about, and the rule before is still as good.
    """

    def above_lowest_edge(phase: Phase) -> tuple[list[bool], list[Shape]]:
        return np.isinf(phase.highs[:1, 0]).tolist(), shape_of(phase.opening_set)[1:]

    kept = phases[:1]
    for phase in phases[1:]:
        # A real change comes as the gain runs out, and not long after.
        earlier = max(solution.horizon - 1.5 * (solution.horizon - phase.times[0]), 0)
        alike = above_lowest_edge(phase) == above_lowest_edge(kept[-1])
        if not (alike and _ties(solution, regime, np.append(earlier, phase.times)).all()):
            kept.append(phase)
    last = kept[-1]
    if (clear := np.flatnonzero(~_ties(solution, regime, last.times))).size:
        kept[-1] = Phase(*(part[..., : clear[-1] + 1] for part in astuple(last)))
    return kept


def _at_the_deadline(solution: Solved, edge: float) -> str | None:
    """Say that an edge ends at the peak. That of a loss may end elsewhere, such as at a break."""
    spread = solution.model.volatility.max() * math.sqrt(solution.horizon)
    if loss_of(solution) is not None and math.log(edge) > _VANISHED * spread:
        return None
    return "shrinks to nothing at the deadline"


def _join_ties_at_the_peak(solution: Solved, regime: int, phases: list[Phase]) -> list[Phase]:
    """A set next to the peak comes and goes by chance while waiting there gains nothing."""

    def is_tie(phase: Phase) -> bool:
        return bool(np.isfinite(phase.highs).all() and _ties(solution, regime, phase.times).all())

    joined = phases[:1]
    for phase in phases[1:]:
        last = joined[-1]
        if shape_of(phase.opening_set) == shape_of(last.opening_set):
            joined[-1] = Phase(*map(np.hstack, zip(astuple(last), astuple(phase), strict=True)))
        elif not ((phase.highs == 1).all() and is_tie(last) and is_tie(phase)):
            joined.append(phase)
    return joined


def _describe(solution: Solved, side: Side, phases: list[Phase], index: int) -> str:
    """Tell a phase in which some ratios stop."""
    phase, following = phases[index], phases[index + 1 : index + 2]
    shape = shape_of(phase.opening_set)
    next_shape = shape_of(following[0].opening_set) if following else None
    if solution.steps is None and (shape, next_shape) == (_BAND, _BEYOND_A_MOVE):
        return f"{_action(side, phase.opening_set)}. The upper limit then recedes, and vanishes."
    if solution.steps is None and shape == _NEXT_TO_THE_PEAK:
        return _describe_next_to_the_peak(solution, side, phases, index)
    if solution.steps is not None or shape != _BEYOND_A_MOVE:
        return f"{_action(side, phase.opening_set)}.{_trend(solution, side, phase)}"
    # In continuous time a threshold can come from infinity and shrink to nothing. Its size at the
    # dates sampled next to those ends is an accident of the sampling.
    ending = None
    if not following:
        ending = _at_the_deadline(solution, phase.lows[0, -1])
    elif next_shape == _EVERYWHERE:
        ending = f"shrinks to nothing by t = {_time(solution, following[0].times[0])}"
    opening = _action(side, phase.opening_set)
    if index > 0 and not phases[index - 1].lows.size:
        opening = f"{side.verb} on a {side.move} from the {side.extreme}, at first only a large one"
    elif index > 0 and shape_of(phases[index - 1].opening_set) == _EVERYWHERE:
        opening = f"{side.verb} on a {side.move} from the {side.extreme}, at first a tiny one"
    return f"{opening}.{_trend(solution, side, phase, ending)}"


def _describe_next_to_the_peak(
    solution: Solved, side: Side, phases: list[Phase], index: int
) -> str:
    """Tell a phase in continuous time that stops only below a limit, which may come and go."""
    phase = phases[index]
    ending = _at_the_deadline(solution, phase.highs[0, -1])
    if phase.highs.max() == 1:
        return f"{_action(side, phase.opening_set)}."
    if following := phases[index + 1 : index + 2]:
        ending, by = "", f"by t = {_time(solution, following[0].times[0])}"
        if not following[0].lows.size:
            ending = f"shrinks to nothing {by}"
        elif shape_of(following[0].opening_set) == _EVERYWHERE:
            ending = f"grows without bound {by}"
    opening = _action(side, phase.opening_set)
    before = shape_of(phases[index - 1].opening_set) if index > 0 else None
    if before in ([], _EVERYWHERE):
        opening = (
            f"{side.verb} only while the {side.move} from the {side.extreme} is within a limit, "
            f"at first a {'large' if before else 'tiny'} one; otherwise {side.idle}"
        )
    return f"{opening}.{_trend(solution, side, phase, ending)}"


def _time(solution: Solved, t: float) -> str:
    """Print a date exactly enough to tell it from the next, or continuous time to four figures."""
    if solution.steps is not None:
        return f"{t:.7g}"
    # More figures where four would round the time to the deadline.
    left = max(1 - t / solution.horizon, 1 / count_steps(solution))
    return f"{t:.{max(4, 2 - math.floor(math.log10(left)))}g}"


def _action(side: Side, stopping_set: StoppingSet) -> str:
    moves = " or ".join(_range(side, *interval) for interval in stopping_set)
    match shape_of(stopping_set):
        case [Shape.EVERYWHERE]:
            return f"{side.verb} at once"
        case [Shape.BEYOND_A_MOVE]:
            threshold = _move(side, stopping_set[0][0])
            return f"{side.verb} on a {side.move} of {threshold} from the {side.extreme}"
        case [Shape.NEXT_TO_THE_PEAK] if stopping_set[0][1] == 1:
            return f"{side.verb} only at the {side.extreme} itself; otherwise {side.idle}"
        case shapes if Shape.POINT in shapes:
            return f"{side.verb} {_touches(side, stopping_set)}; otherwise {side.idle}"
        case _:
            return (
                f"{side.verb} only while the {side.move} from the {side.extreme} is {moves}; "
                f"otherwise {side.idle}"
            )


def _touches(side: Side, stopping_set: StoppingSet) -> str:
    points = " or ".join(_move(side, low) for low, high in stopping_set if low == high)
    ranges = " or ".join(_range(side, low, high) for low, high in stopping_set if low < high)
    touch = f"on touching a {side.move} of {points} from the {side.extreme}, from either side"
    return touch + f", or while the {side.move} is {ranges}" * bool(ranges)


def _trend(solution: Solved, side: Side, phase: Phase, ending: str | None = None) -> str:
    """Say where a phase's edges go by its last date, or that a threshold has this `ending`."""
    last = list(zip(phase.lows[:, -1], phase.highs[:, -1], strict=True))
    by = f"by t = {_time(solution, phase.times[-1])}"
    if not ending and _cell(side, last) == _cell(side, phase.opening_set):
        return ""
    if shape_of(last) == _BEYOND_A_MOVE:
        subject, path = f"The {side.move} needed", phase.lows[0]
    elif shape_of(last) == _NEXT_TO_THE_PEAK:
        subject, path = "That limit", phase.highs[0]
    else:
        return f" That becomes {' or '.join(_range(side, *interval) for interval in last)} {by}."
    told = {_move(side, path[0]), _move(side, path[-1])}
    turns = sorted(k for k in (path.argmin(), path.argmax()) if _move(side, path[k]) not in told)
    legs = [
        f"{'grows' if path[end] > path[start] else 'shrinks'} to {_move(side, path[end])} "
        f"by t = {_time(solution, phase.times[end])}"
        for start, end in itertools.pairwise([0, *turns, -1])
    ]
    if ending:
        legs[-1] = ending
    return f" {subject} {', then '.join(legs)}."


def _move(side: Side, a: float) -> str:
    return _percentage(side.percent(a))


def _percentage(percent: float) -> str:
    # Three digits at least, so that a calm market's small moves are not rounded away.
    digits = 2 - math.floor(math.log10(percent)) if percent > 1e-6 else 0
    return f"{max(percent, 0):.{max(digits, 0)}f}%"


def _range(side: Side, low: float, high: float) -> str:
    if high == math.inf:
        return f"at least {_move(side, low)}"
    if low == high:
        return f"exactly {_move(side, low)}"
    if low == 1:
        return f"at most {_move(side, high)}"
    if _move(side, low) == _move(side, high):
        return f"about {_move(side, low)}"
    return f"between {_move(side, low)} and {_move(side, high)}"


def _cell(side: Side, stopping_set: StoppingSet) -> str:
    if shape_of(stopping_set) == _EVERYWHERE:
        return "at once"
    # After a point, a bare threshold would read as another point.
    onward = "+" * any(low == high for low, high in stopping_set)
    ranges = [
        f"touch {_move(side, low)}"
        if low == high
        else _move(side, low) + (onward if high == math.inf else f"-{_move(side, high)}")
        for low, high in stopping_set
    ]
    return ", ".join(ranges) or side.idle


def _rule_table(solution: Solved, side: Side) -> str:
    indices = sorted({int(share * count_steps(solution)) for share in _TABLE_SHARES})
    times = [date_at(solution, k) for k in indices]
    rows = [
        [str(j), *(_cell(side, solution.stop_intervals(t, j)) for t in times)]
        for j in range(solution.model.regimes)
    ]
    return tabulate(
        f"The {side.move} from the {side.extreme} at which to {side.verb}:",
        [["regime", *(f"t={t:.4g}" for t in times)], *rows],
    )


def _shortfall_table(solution: Solved, side: Side) -> str:
    above, below = f"the period's {side.extreme}", f"the {side.price}"
    if side.verb == "buy":
        above, below = below, above
    claim = f"{above} is expected to exceed {below} by this share of {below}"
    if (power := power_of(solution)) != 1:
        claim = f"the power mean (p = {power:g}) of {above} over {below} exceeds 1 by this much"
    return _value_table(solution, side, claim, lambda value: _percentage(100 * (value - 1)))


def _loss_table(solution: Solved, side: Side) -> str:
    if within := within_of(solution):
        claim = f"the chance of {side.gerund} {within}"
        return _value_table(solution, side, claim, lambda value: _percentage(100 * (1 - value)))
    return _value_table(solution, side, "the expected loss", "{:.5g}".format)


def _value_table(solution: Solved, side: Side, claim: str, cell: Callable[[float], str]) -> str:
    regimes = np.arange(solution.model.regimes)
    values = np.transpose([solution.value(0, 1, regimes), solution.stop_value(0, 1, regimes)])
    rows = [[str(j), *map(cell, values[j])] for j in regimes]
    return tabulate(
        f"Starting at t = 0 with the price at its {side.extreme}, {claim}:",
        [["regime", "by this rule", f"{side.gerund} now"], *rows],
    )
