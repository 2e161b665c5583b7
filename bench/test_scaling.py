"""How time, error and memory grow with the steps. The targets read the runs of the first test."""

import subprocess
import sys

import numpy as np
import pytest

from report import Run
from solvers import HORIZON, MODEL, RECURSION, SOLVERS, VOLTERRA, errors

# The high-water mark of the child alone: on Linux, getrusage counts the parent's too.
PEAK_BYTES = """
import re, resource, sys
from ultimax import Model, solve
solve({model!r}, {horizon}, steps={steps}).value(0, 1)
if sys.platform == "linux":
    print(1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def settings(solver, report):
    return solver.settings[:-3] if report.quick else solver.settings


def runs_from(report, solver, steps):
    runs = report.runs_of(solver.name)
    if len(runs) < len(settings(solver, report)):
        pytest.fail(f"this needs every run of test_time_and_error for {solver.name}")
    return [run for run in runs if run.setting >= steps]


def slope(runs):
    return np.polyfit(*np.log([(run.setting, run.seconds) for run in runs]).T, 1)[0]


@pytest.mark.parametrize(
    ("solver", "setting"),
    [pytest.param(s, setting, id=f"{s.name}-{setting}") for s in SOLVERS for setting in s.settings],
)
def test_time_and_error(benchmark, best_time, report, solver, setting):
    if setting not in settings(solver, report):
        pytest.skip("too large for --quick")
    benchmark.group = solver.name
    seconds, solution = best_time(lambda: solver.solve(setting))
    run = Run(solver.name, solver.setting_name, setting, seconds, errors(solution))
    assert np.isfinite(list(run.errors.values())).all()
    report.runs.append(run)


def test_recursion_is_linear(report):
    runs = runs_from(report, RECURSION, 1_000)
    report.check(
        f"Slope of the recursion, n = 1,000 to {runs[-1].setting:,}", slope(runs), "<=", 1.1
    )


def test_volterra_is_quadratic(report):
    runs = runs_from(report, VOLTERRA, 200)
    report.check(f"Slope of Volterra, n = 200 to {runs[-1].setting:,}", slope(runs), ">=", 1.8)


def test_error_on_the_most_steps(report):
    run = runs_from(report, RECURSION, 1)[-1]
    report.check(f"Error of V(0, 1) at n = {run.setting:,}", run.errors["value"], "<=", 1e-5)


def test_error_does_not_grow(report):
    found = np.array([run.errors["value"] for run in runs_from(report, RECURSION, 1)])
    growth = (found[1:] / found[:-1]).max()
    report.check("Largest ratio of a value's error to that at the n before", growth, "<=", 1)


def test_peak_memory(report):
    steps = 10_000 if report.quick else 1_000_000
    script = PEAK_BYTES.format(model=MODEL, horizon=HORIZON, steps=steps)
    peak = int(subprocess.check_output([sys.executable, "-c", script]))
    report.check(f"Peak memory at n = {steps:,} (MB)", peak / 1e6, "<=", 500)
