"""`pytest bench` measures the solvers, guards against regressions and writes bench/results/.

Every check is a ratio from one run, with a limit well clear of the measured value.
"""

import os
import platform
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pytest
from pytest_benchmark.fixture import BenchmarkFixture

from report import Report

RESULTS = Path(__file__).parent / "results"
DOCS = Path(__file__).parents[1] / "docs"
REPORT = pytest.StashKey[Report]()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("ultimax benchmarks")
    group.addoption("--quick", action="store_true", help="small sizes, and no limits checked")
    group.addoption(
        "--update-docs", action="store_true", help="put the tables and the picture in docs/"
    )


def pytest_configure(config: pytest.Config) -> None:
    whole = not config.getoption("keyword") and all(map(os.path.isdir, config.args))
    if config.getoption("update_docs") and (config.getoption("quick") or not whole):
        raise pytest.UsageError("--update-docs needs the whole of bench, without --quick")
    config.stash[REPORT] = Report(quick=config.getoption("quick"))


@pytest.fixture(scope="session")
def report(pytestconfig: pytest.Config) -> Report:
    return pytestconfig.stash[REPORT]


@pytest.fixture
def cost(benchmark: BenchmarkFixture, report: Report) -> Callable[..., None]:
    """Times a task for the table of costs, once a test, so that runs can be saved and compared."""

    def measure(
        task: str, call: Callable[[], object], rounds: int, megabytes: float | None = None
    ) -> None:
        benchmark.extra_info["task"] = task
        benchmark.pedantic(call, rounds=1 if report.quick else rounds)
        if benchmark.stats:  # there are none with --benchmark-disable
            report.cost(task, benchmark.stats.stats.min, megabytes)

    return measure


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Iterator[None]:
    """So that one broken limit does not hide a test's other figures."""
    try:
        return (yield)
    finally:
        item.config.stash[REPORT].fail_if_broken()


def pytest_terminal_summary(terminalreporter: Any, exitstatus: int, config: pytest.Config) -> None:
    report = config.stash[REPORT]
    if not (report.figures or report.tables):
        return
    report.machine["Machine"] = f"{platform.platform()}, {os.cpu_count()} cores"
    RESULTS.mkdir(exist_ok=True)
    report.save(RESULTS / "results.json")
    picture = RESULTS / "benchmark.png"
    if report.benchmark:
        report.benchmark.plot().savefig(picture, dpi=130)
    terminalreporter.section("ultimax")
    terminalreporter.write_line(f"{report.text()}\n\nWritten to {RESULTS}")
    if config.getoption("update_docs") and exitstatus != pytest.ExitCode.INTERRUPTED:
        page = DOCS / "methods/benchmarks.md"
        page.write_text(report.put_into(page.read_text("utf-8")), "utf-8")
        shutil.copy(picture, DOCS / "figures")
