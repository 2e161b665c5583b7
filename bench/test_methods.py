"""`ultimax.benchmark`, for longer and with the rival added."""

from itertools import pairwise

import pytest

import ultimax as um
from solvers import RIVAL
from ultimax._benchmark.methods import METHODS, PROBLEMS, RATIOS
from ultimax._benchmark.timing import measure
from ultimax._text.benchmark import equal_error_rows


@pytest.fixture(scope="module")
def data(report):
    for problem in PROBLEMS.values():
        RIVAL.solve(problem.model, problem.horizon, 10).values(RATIOS)  # compiles
    report.benchmark = um.Benchmark(measure([*METHODS, RIVAL], 3 if report.quick else 15))
    data = report.benchmark.to_dict()
    headings, *rows = equal_error_rows(data)
    report.tables[tuple(headings)] = rows
    return data


def test_slopes(report, data):
    report.check("Slope of the recursion", data["slopes"]["recursion"], "<=", 1.35)
    report.check("Slope of Volterra", data["slopes"]["volterra"], "<=", 2.25)


def test_extrapolation_pays(report, data):
    (methods,) = (
        goal["methods"]
        for goal in data["equal_error"]
        if (goal["regimes"], goal["quantity"], goal["error"]) == (1, "values", 1e-6)
    )
    assert report.quick or methods["extrapolated"]["reached"]
    gain = methods["recursion"]["seconds"] / methods["extrapolated"]["seconds"]
    report.check("Plain steps over `extrapolate`, one regime to 1e-6", gain, ">=", 5)


@pytest.mark.parametrize("regimes", [1, 2])
def test_the_recursions_error_falls_with_every_doubling(data, regimes):
    runs = [
        run for run in data["runs"] if (run["regimes"], run["method"]) == (regimes, "recursion")
    ]
    assert all(fine["values_error"] < coarse["values_error"] for coarse, fine in pairwise(runs))
