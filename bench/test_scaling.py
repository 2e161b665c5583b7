"""How time, error and memory grow. The targets on steps read the runs of the first test."""

import subprocess
import sys
import timeit
from functools import partial

import numpy as np
import pytest

from report import Run
from solvers import CONTINUOUS, ONE_REGIME, PROBLEMS, RECURSION, SOLVERS, VOLTERRA, spread_model
from timing import in_turns, ratio

# The high-water mark of the child alone: on Linux, getrusage counts the parent's too.
PEAK_BYTES = """
import re, resource, sys
from ultimax import Model, solve
model = Model({drift}, {volatility}, {generator})
solve(model, {horizon}, **{options}).value(0, 1, 0)
if sys.platform == "linux":
    print(1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def peak_megabytes(model, horizon, **options):
    """The most memory held by a fresh Python process that solves this problem."""
    arrays = {name: getattr(model, name).tolist() for name in ("drift", "volatility", "generator")}
    script = PEAK_BYTES.format(horizon=horizon, options=options, **arrays)
    return int(subprocess.check_output([sys.executable, "-c", script])) / 1e6


def settings(solver, report):
    return solver.settings[:-3] if report.quick else solver.settings


def runs_from(report, solver, steps):
    runs = report.runs_of(ONE_REGIME, solver.name)
    if len(runs) < len(settings(solver, report)):
        pytest.fail(f"this needs every run of test_time_and_error for {solver.name}")
    return [run for run in runs if run.setting >= steps]


def slope(steps, seconds):
    return np.polyfit(np.log(steps), np.log(seconds), 1)[0]


@pytest.mark.parametrize(
    ("problem", "solver", "setting"),
    [
        pytest.param(problem, solver, setting, id=f"{problem.name}-{solver.name}-{setting}")
        for problem in PROBLEMS
        for solver in SOLVERS
        if problem in solver.problems
        for setting in solver.settings
    ],
)
def test_time_and_error(benchmark, best_time, report, problem, solver, setting):
    if setting not in settings(solver, report):
        pytest.skip("too large for --quick")
    benchmark.group = f"{problem.name}, {solver.name}"
    seconds, solution = best_time(
        lambda: solver.solve(problem.model, problem.horizon, setting), 0.5
    )
    reading = min(timeit.repeat(lambda: problem.read(solution), number=1, repeat=5))
    errors = problem.errors(solution)
    run = Run(problem.name, solver.name, solver.setting_name, setting, seconds, errors, reading)
    assert np.isfinite(list(run.errors.values())).all()
    report.runs.append(run)


@pytest.fixture(scope="module", params=PROBLEMS, ids=lambda problem: problem.name)
def step_costs(request, report):
    """A problem's name, some numbers of steps, and the cost of a step at each, over their mean."""
    problem = request.param
    steps = [count for count in settings(RECURSION, report) if count >= 1_000]
    calls = [partial(RECURSION.solve, problem.model, problem.horizon, count) for count in steps]
    costs = in_turns(calls, rounds=1 if report.quick else 5) / np.c_[steps]
    levels = np.array([ratio(cost, costs.mean(axis=0)) for cost in costs])
    for count, level in zip(steps, levels, strict=True):
        report.figures[f"{problem.name}: relative cost of a step, n = {count:,}"] = level
    return problem.name, steps, levels


def test_recursion_is_linear(report, step_costs):
    name, steps, levels = step_costs
    report.check(f"{name}: slope of the recursion", slope(steps, levels * steps), "<=", 1.1)


def test_the_cost_of_a_step_is_level(report, step_costs):
    name, _, levels = step_costs
    report.check(f"{name}: dearest step over cheapest", levels.max() / levels.min(), "<=", 1.5)


def test_volterra_is_quadratic(report):
    runs = runs_from(report, VOLTERRA, 200)
    growth = slope([run.setting for run in runs], [run.seconds for run in runs])
    report.check(f"Slope of Volterra, n = 200 to {runs[-1].setting:,}", growth, ">=", 1.8)


def test_error_on_the_most_steps(report):
    run = runs_from(report, RECURSION, 1)[-1]
    report.check(f"Error of V(0, 1) at n = {run.setting:,}", run.errors["value"], "<=", 1e-5)


def test_error_does_not_grow(report):
    found = np.array([run.errors["value"] for run in runs_from(report, RECURSION, 1)])
    growth = (found[1:] / found[:-1]).max()
    report.check("Largest ratio of a value's error to that at the n before", growth, "<=", 1)


def test_peak_memory(report):
    steps = 10_000 if report.quick else 1_000_000
    peak = peak_megabytes(ONE_REGIME.model, ONE_REGIME.horizon, steps=steps)
    report.check(f"Peak memory at n = {steps:,} (MB)", peak, "<=", 500)


def test_memory_of_python_alone(report):
    peak = peak_megabytes(ONE_REGIME.model, ONE_REGIME.horizon, steps=1, threads=1)
    report.figures["Peak memory of Python with the smallest solve (MB)"] = peak


@pytest.mark.parametrize("regimes", [2, 8, 32])
def test_growth_with_the_regimes(benchmark, best_time, report, regimes):
    model, horizon, tol = spread_model(regimes), 0.5, 1e-3 if report.quick else 1e-6
    benchmark.group = "regimes"
    seconds, solution = best_time(lambda: CONTINUOUS.solve(model, horizon, tol))
    assert solution.error_estimate <= tol
    label = f"{regimes} regimes, tol={tol:g}, one thread"
    report.figures[f"{label}: time (ms)"] = seconds * 1e3
    report.figures[f"{label}: peak memory (MB)"] = peak_megabytes(
        model, horizon, tol=tol, threads=1
    )
