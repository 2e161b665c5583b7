"""Times the methods within a budget.

Each method climbs a ladder of settings on each problem, the cheapest rung first, until a share of
the budget is spent. The rest goes on timing all those runs again, in turns, so that each meets
the machine at its best and at its worst. A run's time is its least.
"""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import cycle
from typing import NamedTuple, TypeAlias

import numpy as np

from ultimax._benchmark.methods import PROBLEMS, RATIOS, Answer, Method
from ultimax._benchmark.result import Run
from ultimax._core import available_threads
from ultimax._support.arguments import Floats, Listener

Clock: TypeAlias = Callable[[], float]

# Of what is left after the runs that the slopes need. So each run is timed about three times.
_SHARE_FOR_CLIMBING = 0.3
# A quick call is repeated for this long, since the first finds the caches cold.
_SHORTEST_TURN = 4e-3
# A ladder this cheap is climbed whatever the budget, since it may hold the winner.
_CHEAP = 0.01
_PROBES = 20


def finest_clock() -> Clock:
    """The thread's processor time, which other programs hardly disturb, if it ticks finely enough.

    Windows and some sandboxes advance it only every few milliseconds, whatever they declare.
    """
    readings = set()
    for _ in range(_PROBES):
        sum(range(1000))  # some microseconds of work, far less than any run
        readings.add(time.thread_time())
    return time.thread_time if len(readings) == _PROBES else time.perf_counter


def _least_wall_time(call: Callable[[], object]) -> float:
    """Time one turn by the wall clock, since a thread's own clock stops while it waits."""
    began = end = time.perf_counter()
    least = math.inf
    while end - began < _SHORTEST_TURN:
        start = end
        call()
        end = time.perf_counter()
        least = min(least, end - start)
    return least


class _Truth(NamedTuple):
    boundary: float
    values: Floats


@dataclass
class _Rung:
    """One setting of one method. `duration` is that of its last turn, by the wall clock."""

    setting: float
    solve: Callable[[], Answer]
    solve_on_all_threads: Callable[[], Answer] | None
    truth: _Truth
    solving: float = math.inf
    solving_on_all_threads: float | None = None
    reading: float = math.inf
    duration: float = 0.0
    errors: dict[str, float] = field(default_factory=dict)

    def take_turn(self, clock: Clock) -> None:
        began = time.perf_counter()
        while True:
            start = clock()
            answer = self.solve()
            solved = clock()
            values = answer.values(RATIOS)
            self.reading = min(self.reading, clock() - solved)
            self.solving = min(self.solving, solved - start)
            if time.perf_counter() - began >= _SHORTEST_TURN:
                break
        if self.solve_on_all_threads is not None:
            least = _least_wall_time(self.solve_on_all_threads)
            self.solving_on_all_threads = min(self.solving_on_all_threads or math.inf, least)
        self.duration = time.perf_counter() - began
        self.errors = {
            "boundary": abs(answer.boundary / self.truth.boundary - 1),
            "values": float(np.abs(values / self.truth.values - 1).max()),
        }


class _Ladder:
    """The settings of one method on one problem, and the rungs climbed so far."""

    def __init__(self, method: Method, regimes: int, true_values: Floats) -> None:
        self._method, self._regimes = method, regimes
        self._problem = PROBLEMS[regimes]
        self._truth = _Truth(self._problem.boundary, true_values)
        self._steps_for_slope = method.steps_for_slope if regimes == 1 else 0
        self.rungs: list[_Rung] = []

    def must_climb(self) -> bool:
        if not self.rungs or self.rungs[-1].setting < self._steps_for_slope:
            return True
        return self.may_climb() and self.rungs[-1].solving < _CHEAP

    def may_climb(self) -> bool:
        """Whether a further setting could add to a slope, or reach a further goal."""
        errors, goals = self.rungs[-1].errors, self._problem.goals
        unmet = any(errors[quantity] > min(goals[quantity]) for quantity in goals)
        more = len(self.rungs) < len(self._method.settings[self._regimes])
        return more and (unmet or self._steps_for_slope > 0)

    def next_duration(self) -> float:
        # Not by the wall clock, or one stall would end the climb.
        last = self.rungs[-1]
        solves = 1 if last.solve_on_all_threads is None else 2
        return solves * last.solving * self._method.growth + last.reading

    def climb(self, clock: Clock) -> None:
        setting = self._method.settings[self._regimes][len(self.rungs)]
        question = self._problem.model, self._problem.horizon, setting
        solve, threaded = partial(self._method.solve, *question), self._method.on_all_threads
        on_all_threads = None if threaded is None else partial(threaded, *question)
        self.rungs.append(_Rung(setting, solve, on_all_threads, self._truth))
        self.rungs[-1].take_turn(clock)

    def runs(self) -> list[Run]:
        threads = None if self._method.on_all_threads is None else available_threads()
        return [
            Run(
                regimes=self._regimes,
                method=self._method.name,
                setting=rung.setting,
                boundary_seconds=rung.solving,
                boundary_error=rung.errors["boundary"],
                values_seconds=rung.solving + rung.reading,
                values_error=rung.errors["values"],
                all_threads_seconds=rung.solving_on_all_threads,
                available_threads=threads,
            )
            for rung in self.rungs
        ]


def measure(methods: Iterable[Method], seconds: float, listen: Listener | None = None) -> list[Run]:
    """Return the runs that fit in `seconds`, and those that the slopes need."""
    start, clock = time.perf_counter(), finest_clock()

    def spent() -> float:
        return time.perf_counter() - start

    def report() -> None:
        if listen is not None:
            listen(min(spent() / seconds, 1.0))

    truths = {regimes: problem.true_values() for regimes, problem in PROBLEMS.items()}
    ladders = [
        _Ladder(method, regimes, truths[regimes])
        for method in methods
        for regimes in method.settings
    ]
    for ladder in ladders:
        while ladder.must_climb():
            ladder.climb(clock)
            report()
    last_climb = spent() + _SHARE_FOR_CLIMBING * (seconds - spent())
    while unfinished := [ladder for ladder in ladders if ladder.may_climb()]:
        ladder = min(unfinished, key=_Ladder.next_duration)
        if spent() + ladder.next_duration() > last_climb:
            break
        ladder.climb(clock)
        report()
    for rung in cycle([rung for ladder in ladders for rung in ladder.rungs]):
        if spent() + rung.duration > seconds:
            break
        rung.take_turn(clock)
        report()
    if listen is not None:
        listen(1.0)
    return [run for ladder in ladders for run in ladder.runs()]
