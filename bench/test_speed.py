"""The recursion's time and its kernel, a call's overhead, and the gain from two threads."""

import os
import subprocess
import sys
import time
import timeit
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

import ultimax as um
from population import Question
from solvers import TWO_REGIMES, spread_model
from timing import in_turns, ratio
from ultimax import _core

PAPER, HORIZON = TWO_REGIMES.model, TWO_REGIMES.horizon

needs_two_cores = pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="needs two cores")


def test_the_recursion(report, cost):
    question = Question(PAPER, HORIZON, dates=10)
    calls = (
        partial(um.solve, PAPER, HORIZON, steps=100, threads=1),
        partial(question.rival, *question.cheapest_mesh()),
    )
    ours, rival = in_turns(calls, rounds=1 if report.quick else 21)
    cost("`solve(steps=100)`", calls[0], rounds=50)
    report.check("`solve(steps=100)`, over the rival", ratio(ours, rival), "<=", 0.7, listed=False)


def test_a_scalar_value_against_numpy(report, cost):
    """NumPy interpolates one point too, though in one dimension only."""
    solution, grid = um.solve(PAPER, HORIZON), np.linspace(1, 2, 100)
    values = solution.value(0, grid, 0)

    def thousand(function, *arguments):
        return partial(timeit.timeit, partial(function, *arguments), number=1000)

    calls = thousand(solution.value, 0.1, 1.2, 0), thousand(np.interp, 1.2, grid, values)
    ours, numpy = in_turns(calls, rounds=1 if report.quick else 21)
    cost("1,000 scalar calls of `value`", calls[0], rounds=50)
    report.check(
        "A scalar `value`, over `numpy.interp`", ratio(ours, numpy), "<=", 1.5, listed=False
    )


def test_the_recursion_against_dgemm(report):
    size = 500 if report.quick else 1500
    left, right, product = np.random.default_rng(0).random((3, size, size))
    blas = ThreadpoolController().select(user_api="blas")
    if not blas.info():
        pytest.skip("NumPy's BLAS cannot be held to one thread")
    # A forced OPENBLAS_CORETYPE can pick a slow kernel, which would flatter the share.
    kernels = {f"{lib['internal_api']} {lib.get('architecture', '')}" for lib in blas.info()}
    report.machine["BLAS kernel"] = ", ".join(sorted(kernels))
    report.machine["OPENBLAS_CORETYPE"] = os.environ.get("OPENBLAS_CORETYPE", "not set")

    repeats, steps, rounds = (100, 1_000, 1) if report.quick else (5_000, 10_000, 7)
    flops = _core.solve_flops(PAPER._native, HORIZON, steps)

    def dgemm(threads):
        with blas.limit(limits=threads):
            seconds = timeit.timeit(partial(np.matmul, left, right, out=product), number=1)
        time.sleep(0.2)  # BLAS's idle threads spin, and would take a core from the solve
        return 2 * size**3 / seconds

    def rates():
        solve = timeit.timeit(partial(um.solve, PAPER, HORIZON, steps=steps), number=3) / 3
        step = _core.step_kernel_rate(PAPER._native, HORIZON, 100, repeats)
        return dgemm(1), step, dgemm(_core.available_threads()), flops / solve

    one_core, step, all_cores, solve = np.transpose([rates() for _ in range(rounds)])
    report.figures["DGEMM on one core (Gflop/s)"] = one_core.max() / 1e9
    report.figures["DGEMM on all cores (Gflop/s)"] = all_cores.max() / 1e9
    report.figures["Step kernel (Gflop/s)"] = step.max() / 1e9
    report.figures["Whole recursion on all cores (Gflop/s)"] = solve.max() / 1e9
    report.check(
        "The step kernel's rate over DGEMM's", ratio(step, one_core), ">=", 0.25, listed=False
    )
    whole = ratio(solve, all_cores)
    report.check("The whole recursion's rate over DGEMM's, on all cores", whole, ">=", 0.25)


@needs_two_cores
def test_two_threads(report):
    """Virtual cores often share hardware, so each gain is judged by that of two separate solves."""
    steps, count = (200, 8) if report.quick else (1_000, 200)
    models = [
        um.Model([drift, -0.2], PAPER.volatility, PAPER.generator)
        for drift in np.linspace(0.05, 0.24, count)
    ]

    def solve_twice(threads):
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(partial(um.solve, PAPER, steps=20 * steps, threads=1), [HORIZON] * 2))

    tasks = {
        "two separate solves": solve_twice,
        "two regimes, 2,000 steps": partial(um.solve, PAPER, HORIZON, steps=2 * steps),
        "two regimes, 10,000 steps": partial(um.solve, PAPER, HORIZON, steps=10 * steps),
        "eight regimes": partial(um.solve, spread_model(8), HORIZON, steps=steps),
        "`solve_many`": partial(um.solve_many, models, HORIZON),
    }
    calls = [partial(task, threads=threads) for task in tasks.values() for threads in (1, 2)]
    seconds = in_turns(calls, rounds=1 if report.quick else 11, warm=True, longest_turn=0.1)
    gains = dict(zip(tasks, map(ratio, seconds[::2], seconds[1::2]), strict=True))
    report.figures |= {f"Gain from two threads, {name}": gain for name, gain in gains.items()}
    separate = gains.pop("two separate solves")
    for name, gain in gains.items():
        report.check(f"Two threads' gain over the machine's: {name}", gain / separate, ">=", 0.6)


@needs_two_cores
def test_two_threads_on_a_small_problem(report):
    calls = [partial(um.solve, PAPER, HORIZON, steps=100, threads=count) for count in (1, 2)]
    one, two = in_turns(calls, rounds=3 if report.quick else 100)
    report.check(
        "Two threads' time over one's, 100 steps", ratio(two, one), "<=", 1.25, listed=False
    )


@needs_two_cores
@pytest.mark.parametrize(("regimes", "steps"), [(2, 2_000), (2, 10_000), (8, 1_000)])
def test_two_threads_beside_a_busy_core(report, regimes, steps):
    """All cores but one are kept busy. Stalls are rare and long, so this compares total times."""
    model = PAPER if regimes == 2 else spread_model(regimes)
    calls = [partial(um.solve, model, HORIZON, steps=steps, threads=count) for count in (1, 2)]
    spin = "import time\nend = time.time() + 60\nwhile time.time() < end: pass"
    others = range(_core.available_threads() - 1)
    busy = [subprocess.Popen([sys.executable, "-c", spin]) for _ in others]
    try:
        one, two = in_turns(calls, rounds=1 if report.quick else 30)
    finally:
        for process in busy:
            process.kill()
            process.wait()
    name = f"Two threads' time over one's beside a busy core, {regimes} regimes, {steps:,} steps"
    report.check(name, two.sum() / one.sum(), "<=", 1.25, listed=False)
