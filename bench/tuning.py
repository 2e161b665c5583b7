"""Searches the constants of cpp/src/continuous/tuning.hpp for the least work.

The search moves one constant at a time, up or down, for as long as that lowers the score: the
solver's count of its work, plus a penalty for every model that comes near to breaking a promise.
Its models are drawn as those of population.py and of the sweep are, but from other seeds. Nothing
depends on a clock, so a second run gives the same result. Copy that into the header, build, and
run bench/accuracy.py.
"""

import argparse
import itertools
import json
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from joblib import Memory
from numpy.typing import ArrayLike

import ultimax as um
from ultimax import _core
from ultimax._solution import Problem

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import population
import sweep
from baseline import Floats
from cases import VALUES, model_of, nudged

Constants = dict[str, float]

POPULATION, SWEEP = range(100, 260), range(2000, 2160)
# Dearer models of the sweep would take most of the search's time.
MOST_REGIMES, LEAST_TOL = 4, 1e-6
# The shares of each promise that a model may use for free. The rest is for models that we lack.
VALUE_LIMIT, BOUNDARY_LIMIT = 0.65, 0.7
# What docs/methods/accuracy.md promises for the far edge of a band.
FAR_EDGE = 1e-3
# Rounding alone moves the stored boundaries, so each is judged on this many copies of its model.
NUDGES = 16
# Breaking one promise on one model costs about as much as these shares of the work.
VALUE_PENALTY, BOUNDARY_PENALTY = 0.5, 0.03
# A move must gain this much: smaller gains are luck with single models.
LEAST_GAIN = 0.004

memory = Memory(Path(__file__).parent / "results" / "tuning", verbose=0)


@dataclass(frozen=True)
class Case:
    """A problem, and its answers from a much finer solve."""

    model: um.Model
    horizon: float
    tol: float
    values: list[tuple[tuple[float, Floats, Floats], Floats, Floats]]
    boundaries: tuple[Floats, Floats, Floats]

    def solve(self, constants: Constants) -> tuple[um.Solution, float]:
        native, work = _core.solve_tuned(
            self.model._native, self.horizon, self.tol, list(constants.values())
        )
        return um.Solution(
            Problem(self.model, self.horizon, "sell", None, self.tol), native, 1
        ), work

    def errors(self, solution: um.Solution) -> tuple[float, float]:
        """In the values and in the boundaries, over what is promised."""
        in_values = max(
            np.abs([solution.stop_value(*at) / stop - 1, solution.value(*at) / value - 1]).max()
            for at, stop, value in self.values
        )
        in_boundaries = sweep.boundary_error(solution, self.boundaries) if self.tol <= 1e-6 else 0
        return in_values / self.tol, in_boundaries


@memory.cache
def answers(model: um.Model, horizon: float, tol: float) -> tuple[list, tuple]:
    with warnings.catch_warnings(action="ignore"):
        finer = um.solve(model, horizon, tol=sweep.finer_tol(tol) / 2)
    points = sweep.probe_points(finer, np.random.default_rng(0))
    values = [(at, finer.stop_value(*at), finer.value(*at)) for at in points]
    return values, sweep.boundary_limits(finer)


def cases() -> list[Case]:
    problems = [(*population.random_model(index), population.TOL) for index in POPULATION]
    problems += [sweep.random_problem(index) for index in SWEEP]
    return [
        Case(model, horizon, tol, *answers(model, horizon, tol))
        for model, horizon, tol in problems
        if model.regimes <= MOST_REGIMES and tol >= LEAST_TOL
    ]


def apart(ours: ArrayLike, theirs: ArrayLike) -> float:
    """The largest distance in logs between two sets of edges, some of which may be infinite."""
    first, second = np.log(np.array(ours, float)), np.log(np.array(theirs, float))
    if first.shape != second.shape:
        return np.inf
    differ = first != second
    return float(np.abs(first[differ] - second[differ]).max(initial=0))


def stored_boundaries_error(constants: Constants) -> float:
    """The boundaries that the tests store are promised in height alone."""
    largest = 0.0
    for stored, seed in itertools.product(VALUES["continuous"].values(), range(NUDGES)):
        case = Case(nudged(model_of(stored), seed), stored["horizon"], population.TOL, [], ())
        solution = case.solve(constants)[0]
        for regime in range(case.model.regimes):
            boundary = solution.boundary(stored["times"], regime), stored["boundary"][regime]
            intervals = solution.stop_intervals(0, regime), stored["stop_intervals"][regime]
            largest = max(largest, apart(*boundary) / sweep.HEIGHT, apart(*intervals) / FAR_EDGE)
    return largest


def score(constants: Constants, all_cases: list[Case], best: float = np.inf) -> tuple[float, str]:
    """The score and its parts in words. It gives up once it cannot beat the best."""
    solutions, work = zip(*(case.solve(constants) for case in all_cases), strict=True)
    typical, dearest = np.exp(np.mean(np.log(work))), np.array(work[: len(POPULATION)])
    # The root mean square weighs the dearest models, on which a rival comes closest.
    result = 0.6 * np.log(typical) + 0.4 * np.log(np.sqrt(np.mean(dearest**2)))
    stored = stored_boundaries_error(constants)
    result += VALUE_PENALTY * np.clip(stored - BOUNDARY_LIMIT, 0, 2)
    errors = []
    for case, solution in zip(all_cases, solutions, strict=True):
        if result >= best:
            return np.inf, ""
        in_values, in_boundaries = case.errors(solution)
        result += VALUE_PENALTY * max(in_values - VALUE_LIMIT, 0)
        result += BOUNDARY_PENALTY * np.log(np.clip(in_boundaries / BOUNDARY_LIMIT, 1, 20))
        errors.append((in_values, in_boundaries))
    in_values, in_boundaries = np.transpose(errors)
    return result, (
        f"work {typical:.3g} typical, {dearest.sum():.3g} in all, {dearest.max():.3g} at most; "
        f"values within {in_values.max():.2f} tol; {(in_boundaries > 1).sum()} boundaries miss; "
        f"stored ones within {stored:.2f}"
    )


def search(constants: Constants, factors: list[float]) -> Constants:
    all_cases = cases()
    best, words = score(constants, all_cases)
    print(f"{len(all_cases)} models: {best:.3f}, {words}", flush=True)
    for factor in factors:
        for name, _, least, most in _core.tuning_constants():
            for move in (factor, 1 / factor):
                start = constants[name]
                while (value := float(f"{np.clip(constants[name] * move, least, most):.2g}")) != (
                    constants[name]
                ):
                    tried, words = score(constants | {name: value}, all_cases, best - LEAST_GAIN)
                    if tried >= best - LEAST_GAIN:
                        break
                    constants, best = constants | {name: value}, tried
                    print(f"{name} = {value:g}: {best:.3f}, {words}", flush=True)
                if constants[name] != start:
                    break
    return constants


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("factors", type=float, nargs="*", default=[1.3, 1.8], help="one a pass")
    start = {name: value for name, value, *_ in _core.tuning_constants()}
    print(json.dumps(search(start, parser.parse_args().factors), indent=2))


if __name__ == "__main__":
    main()
