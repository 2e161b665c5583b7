"""How the solvers' time and memory grow, with the steps and with the regimes."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest

import ultimax as um
from solvers import ONE_REGIME, PROBLEMS, spread_model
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


def recursions(problem, steps):
    return [partial(um.solve, problem.model, problem.horizon, steps=n, threads=1) for n in steps]


@pytest.mark.parametrize("regimes", PROBLEMS)
def test_the_cost_of_a_step_is_level(report, regimes):
    steps = [1_000, 3_000] + [10_000, 30_000, 100_000] * (not report.quick)
    calls = recursions(PROBLEMS[regimes], steps)
    # A short turn would catch the machine at its best or its worst, where a long one averages.
    seconds = in_turns(calls, 1 if report.quick else 3, warm=True, longest_turn=0.25)
    costs = seconds / np.c_[steps]
    levels = np.array([ratio(cost, costs.mean(axis=0)) for cost in costs])
    for count, level in zip(steps, levels, strict=True):
        report.figures[f"Relative cost of a step, m = {regimes}, n = {count:,}"] = level
    report.check(
        f"Dearest step over cheapest, m = {regimes}",
        levels.max() / levels.min(),
        "<=",
        2,
        listed=False,
    )


@pytest.mark.filterwarnings("ignore:steps=.* is too coarse")
@pytest.mark.parametrize("regimes", PROBLEMS)
def test_time_does_not_fall_as_the_steps_grow(report, regimes):
    steps = [1, 2, 4, 8, 16, 32, 64, 100, 200, 400]
    seconds = in_turns(recursions(PROBLEMS[regimes], steps), 1 if report.quick else 9)
    fall = max(ratio(fewer, more) for k, more in enumerate(seconds) for fewer in seconds[:k])
    report.check(
        f"Largest time on fewer steps over more, m = {regimes}", fall, "<=", 1.4, listed=False
    )


def test_peak_memory(report):
    steps = 3_000 if report.quick else 100_000
    least, peak = (
        peak_megabytes(ONE_REGIME.model, ONE_REGIME.horizon, steps=n) for n in (1, steps)
    )
    report.figures[f"Peak memory at n = {steps:,} (MB)"] = peak
    report.check(f"Memory at n = {steps:,} over Python's", peak / least, "<=", 4, listed=False)


@pytest.mark.parametrize("regimes", [2, 8, 32])
def test_growth_with_the_regimes(report, cost, regimes):
    model, horizon, tol = spread_model(regimes), 0.5, 1e-3 if report.quick else 1e-6
    solve = partial(um.solve, model, horizon, tol=tol, threads=1)
    assert solve().error_estimate <= tol
    megabytes = peak_megabytes(model, horizon, tol=tol, threads=1)
    cost(f"`solve`, {regimes} regimes", solve, rounds=5, megabytes=megabytes)
