"""The recursion's speed against the yardstick, against DGEMM, and on two threads."""

import os
import timeit

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

import ultimax as um
from ultimax import _core
from yardstick import one_yardstick

PAPER = um.Model([0.2, -0.2], [0.5, 0.3], [[-2.5, 2.5], [2, -2]])
EIGHT_REGIMES = um.Model(
    np.linspace(0.2, -0.2, 8), np.linspace(0.5, 0.15, 8), 0.5 * (1 - 8 * np.eye(8))
)
HORIZON = 0.5
# Two timings of the same work can differ by this factor.
TIMING_NOISE = 1.05

needs_two_cores = pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="needs two cores")


def test_against_the_yardstick(best_time, report):
    yardstick = one_yardstick()
    seconds, _ = best_time(lambda: um.solve(PAPER, HORIZON, steps=100, threads=1), seconds=2)
    report.figures["One yardstick (ms)"] = yardstick * 1e3
    report.figures["Two regimes, 100 steps, one thread (ms)"] = seconds * 1e3
    report.check("Times faster than one yardstick", yardstick / seconds, ">=", 5)


def test_step_kernel_against_dgemm(best_time, report):
    size = 500 if report.quick else 2000
    left, right, product = np.random.default_rng(0).random((3, size, size))
    blas = ThreadpoolController().select(user_api="blas")
    if not blas.info():
        pytest.skip("NumPy's BLAS cannot be held to one thread")
    with blas.limit(limits=1):
        seconds, _ = best_time(lambda: np.matmul(left, right, out=product), seconds=3)
    # A forced OPENBLAS_CORETYPE can pick a slow kernel, which would flatter the share.
    kernels = {f"{lib['internal_api']} {lib.get('architecture', '')}" for lib in blas.info()}
    report.machine["BLAS kernel"] = ", ".join(sorted(kernels))
    report.machine["OPENBLAS_CORETYPE"] = os.environ.get("OPENBLAS_CORETYPE", "not set")

    dgemm = 2 * size**3 / seconds
    repeats = 100 if report.quick else 10_000
    step = max(_core.step_kernel_rate(PAPER._native, HORIZON, 100, repeats) for _ in range(7))
    report.figures["DGEMM on one core (Gflop/s)"] = dgemm / 1e9
    report.figures["Step kernel (Gflop/s)"] = step / 1e9
    report.check("Step kernel's share of the DGEMM rate", step / dgemm, ">=", 0.3)


def speed_up(report, label, model, steps, rounds):
    """One thread's time over two threads'. They take turns, so that both meet the same load."""

    def seconds(threads):
        return timeit.timeit(
            lambda: um.solve(model, HORIZON, steps=steps, threads=threads), number=1
        )

    one, two = np.min([(seconds(1), seconds(2)) for _ in range(rounds)], axis=0)
    report.figures[f"{label}, {steps:,} steps, in turns: one thread (ms)"] = one * 1e3
    report.figures[f"{label}, {steps:,} steps, in turns: two threads (ms)"] = two * 1e3
    return one / two


@needs_two_cores
def test_two_threads_on_a_large_problem(report):
    steps, rounds = (200, 1) if report.quick else (2_000, 9)
    ratio = speed_up(report, "Eight regimes", EIGHT_REGIMES, steps, rounds)
    report.check("Speed-up on two threads, large problem", ratio, ">=", 1.6)


@needs_two_cores
def test_two_threads_on_a_small_problem(report):
    ratio = speed_up(report, "Two regimes", PAPER, 100, rounds=3 if report.quick else 300)
    report.check("Time on two threads over one, small problem", 1 / ratio, "<=", TIMING_NOISE)
