"""The recursion's time, its kernel against DGEMM, and the gain from two threads."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

import ultimax as um
from solvers import TWO_REGIMES, spread_model
from timing import in_turns, ratio
from ultimax import _core

PAPER, HORIZON = TWO_REGIMES.model, TWO_REGIMES.horizon
# Two timings of the same work can differ by this factor.
TIMING_NOISE = 1.05

needs_two_cores = pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="needs two cores")


def test_the_recursion(in_yardsticks):
    solve = partial(um.solve, PAPER, HORIZON, steps=100, threads=1)
    in_yardsticks("Two regimes, 100 steps", solve, 1 / 25)


def test_step_kernel_against_dgemm(report):
    size = 500 if report.quick else 1500
    left, right, product = np.random.default_rng(0).random((3, size, size))
    blas = ThreadpoolController().select(user_api="blas")
    if not blas.info():
        pytest.skip("NumPy's BLAS cannot be held to one thread")
    # A forced OPENBLAS_CORETYPE can pick a slow kernel, which would flatter the share.
    kernels = {f"{lib['internal_api']} {lib.get('architecture', '')}" for lib in blas.info()}
    report.machine["BLAS kernel"] = ", ".join(sorted(kernels))
    report.machine["OPENBLAS_CORETYPE"] = os.environ.get("OPENBLAS_CORETYPE", "not set")

    repeats, rounds = (100, 1) if report.quick else (10_000, 15)

    def rates():
        (seconds,) = in_turns([partial(np.matmul, left, right, out=product)], rounds=1)[0]
        return 2 * size**3 / seconds, _core.step_kernel_rate(PAPER._native, HORIZON, 100, repeats)

    with blas.limit(limits=1):
        dgemm, step = np.transpose([rates() for _ in range(rounds)])
    report.figures["DGEMM on one core (Gflop/s)"] = dgemm.max() / 1e9
    report.figures["Step kernel (Gflop/s)"] = step.max() / 1e9
    report.check("Step kernel's share of the DGEMM rate", ratio(step, dgemm), ">=", 0.6)


def speed_up(report, label, solve, rounds):
    """One thread's time over two threads'."""
    one, two = in_turns([partial(solve, threads=count) for count in (1, 2)], rounds)
    report.figures[f"{label}: one thread (ms)"] = one.min() * 1e3
    report.figures[f"{label}: two threads (ms)"] = two.min() * 1e3
    return ratio(one, two)


@needs_two_cores
def test_two_separate_solves(report):
    """Two solves that share nothing. Virtual cores often share hardware, and then gain less."""

    def solve_twice(threads):
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(partial(um.solve, PAPER, steps=10_000, threads=1), [HORIZON] * 2))

    gain = speed_up(report, "Two separate solves", solve_twice, 1 if report.quick else 5)
    report.figures["Speed-up on two threads, two separate solves"] = gain


@needs_two_cores
def test_two_threads_on_a_large_problem(report):
    steps, rounds = (200, 1) if report.quick else (2_000, 5)
    solve = partial(um.solve, spread_model(8), HORIZON, steps=steps)
    gain = speed_up(report, f"Eight regimes, {steps:,} steps", solve, rounds)
    report.check("Speed-up on two threads, large problem", gain, ">=", 1.6)


@needs_two_cores
def test_two_threads_on_a_small_problem(report):
    solve = partial(um.solve, PAPER, HORIZON, steps=100)
    gain = speed_up(report, "Two regimes, 100 steps", solve, rounds=3 if report.quick else 300)
    report.check("Time on two threads over one, small problem", 1 / gain, "<=", TIMING_NOISE)


@needs_two_cores
def test_two_threads_on_many_models(report):
    count, rounds = (8, 1) if report.quick else (200, 9)
    models = [
        um.Model([drift, -0.2], PAPER.volatility, PAPER.generator)
        for drift in np.linspace(0.05, 0.24, count)
    ]
    solve = partial(um.solve_many, models, HORIZON, tol=1e-6)
    gain = speed_up(report, f"solve_many, {count} models", solve, rounds)
    report.check("Speed-up on two threads, solve_many", gain, ">=", 1.8)
