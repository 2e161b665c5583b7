"""What one run of the benchmarks has measured, as a table and as JSON."""

import json
import operator
from dataclasses import asdict, dataclass, field
from itertools import takewhile
from pathlib import Path

import pytest

from solvers import PROBLEMS, Problem

RELATIONS = {"<=": operator.le, ">=": operator.ge}
EQUAL_ERRORS = {"value": (1e-3, 1e-4, 1e-5, 1e-6, 1e-8), "boundary": (1e-1, 1e-2, 1e-3, 1e-5)}


@dataclass(frozen=True)
class Run:
    """One solver at one setting, on one problem."""

    problem: str
    solver: str
    setting_name: str
    setting: float
    seconds: float
    errors: dict[str, float]
    reading: float

    def seconds_for(self, quantity: str) -> float:
        return self.seconds + (self.reading if quantity == "value" else 0)


@dataclass(frozen=True)
class Target:
    name: str
    measured: float
    relation: str
    bound: float
    met: bool


@dataclass
class Report:
    quick: bool
    machine: dict[str, str] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)
    runs: list[Run] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)

    def runs_of(self, problem: Problem, solver: str) -> list[Run]:
        return [run for run in self.runs if (run.problem, run.solver) == (problem.name, solver)]

    def problems(self) -> list[Problem]:
        return [problem for problem in PROBLEMS if self.solvers(problem)]

    def solvers(self, problem: Problem) -> list[str]:
        return list(dict.fromkeys(run.solver for run in self.runs if run.problem == problem.name))

    def check(self, name: str, measured: float, relation: str, bound: float) -> None:
        """Record a figure, and fail the test if it misses its target."""
        met = bool(RELATIONS[relation](measured, bound))
        self.targets.append(Target(name, float(measured), relation, bound, met))
        if self.quick:
            pytest.skip("the targets are for the full sizes")
        assert met, f"{name} is {measured:.3g}, and should be {relation} {bound:g}"

    def table(self) -> list[str]:
        lines = [f"{name:<58}{text}" for name, text in self.machine.items()]
        lines += [f"{name:<58}{figure:.4g}" for name, figure in self.figures.items()]
        for problem in self.problems():
            lines += ["", problem.name, *self._runs_table(problem)]
            lines += ["", *self._equal_error_table(problem)]
        lines.append("")
        for target in self.targets:
            verdict = "not judged" if self.quick else "met" if target.met else "MISSED"
            goal = f"{target.relation} {target.bound:g}"
            lines.append(f"{target.name:<58}{target.measured:<11.3g}{goal:<11}{verdict}")
        return lines

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self), indent=2) + "\n")

    def _runs_table(self, problem: Problem) -> list[str]:
        return [
            f"{'solver':<12}{'setting':<16}{'ms':>10}{'value error':>14}{'boundary error':>16}"
        ] + [
            f"{run.solver:<12}{f'{run.setting_name}={run.setting:g}':<16}{run.seconds * 1e3:>10.3f}"
            f"{run.errors['value']:>14.1e}{run.errors['boundary']:>16.1e}"
            for run in self.runs
            if run.problem == problem.name
        ]

    def _equal_error_table(self, problem: Problem) -> list[str]:
        names = self.solvers(problem)
        lines = [
            f"{'ms to reach an error of':<26}" + "".join(f"{n:>13}" for n in names) + "  winner"
        ]
        for quantity, errors in EQUAL_ERRORS.items():
            for error in errors:
                if error < problem.accuracy[quantity]:
                    continue
                times = {
                    n: _seconds_to_reach(self.runs_of(problem, n), quantity, error) for n in names
                }
                reached = {name: time for name, time in times.items() if time is not None}
                cells = [
                    f"{reached[n] * 1e3:.3f}" if n in reached else "not reached" for n in names
                ]
                winner = min(reached, key=reached.__getitem__, default="none")
                label = f"{error:.0e} in the {quantity}"
                lines.append(f"{label:<26}" + "".join(f"{c:>13}" for c in cells) + f"  {winner}")
        return lines


def _seconds_to_reach(runs: list[Run], quantity: str, error: float) -> float | None:
    """The time of the cheapest run from which on the error stays within this one."""
    within = takewhile(lambda run: run.errors[quantity] <= error, reversed(runs))
    return min((run.seconds_for(quantity) for run in within), default=None)
