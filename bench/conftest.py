"""`pytest bench` measures the solvers, checks the targets and writes bench/results/.

A target on speed is a ratio of two times from the same run. Run it on a quiet machine.
"""

import os
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest
from pytest_benchmark.fixture import BenchmarkFixture

import pictures
from report import Report
from timing import in_turns
from yardstick import solve_for_one_yardstick

RESULTS = Path(__file__).parent / "results"
DOCS_FIGURES = Path(__file__).parents[1] / "docs" / "figures"
REPORT = pytest.StashKey[Report]()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("ultimax benchmarks")
    group.addoption("--quick", action="store_true", help="small sizes, and no targets judged")
    group.addoption("--update-docs", action="store_true", help="copy the pictures to docs/figures")


def pytest_configure(config: pytest.Config) -> None:
    if config.getoption("quick") and config.getoption("update_docs"):
        raise pytest.UsageError("--update-docs needs the full sizes: leave out --quick")
    config.stash[REPORT] = Report(quick=config.getoption("quick"))


@pytest.fixture(scope="session")
def report(pytestconfig: pytest.Config) -> Report:
    return pytestconfig.stash[REPORT]


@pytest.fixture
def best_time(benchmark: BenchmarkFixture, report: Report) -> Callable[..., tuple[float, Any]]:
    """Gives a function's least time over rounds that fill `seconds`, and its result."""

    def measure(function: Callable[[], Any], seconds: float = 1.0) -> tuple[float, Any]:
        start = time.perf_counter()
        function()
        rounds = min(max(int(seconds / (time.perf_counter() - start)), 3), 2000)
        result = benchmark.pedantic(function, rounds=1 if report.quick else rounds)
        return benchmark.stats.stats.min, result

    return measure


@pytest.fixture
def in_yardsticks(report: Report) -> Callable[..., None]:
    """Judges a function's time against a most, in yardsticks that are timed in turns with it."""
    solve_for_one_yardstick()  # compiles

    def judge(name: str, function: Callable[[], Any], most: float, rounds: int = 21) -> None:
        calls = function, solve_for_one_yardstick
        # A yardstick is a least time. Load slows it more than it slows us, so a median flatters us.
        ours, yardstick = in_turns(calls, 1 if report.quick else rounds).min(axis=1)
        report.figures[f"{name} (ms)"] = 1e3 * ours
        report.figures[f"{name}: a yardstick (ms)"] = 1e3 * yardstick
        report.check(f"{name}, in yardsticks", ours / yardstick, "<=", most)

    return judge


def pytest_terminal_summary(terminalreporter: Any, config: pytest.Config) -> None:
    report = config.stash[REPORT]
    if not (report.runs or report.figures or report.targets):
        return
    machine = config.hook.pytest_benchmark_generate_machine_info(config=config)
    report.machine["Processor"] = f"{machine['cpu'].get('brand_raw')}, {os.cpu_count()} cores"
    RESULTS.mkdir(exist_ok=True)
    report.save(RESULTS / "results.json")
    paths = pictures.draw(report, RESULTS) if report.runs else []
    if config.getoption("update_docs"):
        DOCS_FIGURES.mkdir(parents=True, exist_ok=True)
        for path in paths:
            shutil.copy(path, DOCS_FIGURES)
    terminalreporter.section("ultimax")
    terminalreporter.write_line("\n".join([*report.table(), "", f"Written to {RESULTS}"]))
