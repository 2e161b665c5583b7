"""Checks an installed ultimax, in an environment with only NumPy and threadpoolctl beside it."""

import argparse
import subprocess
import sys
import sysconfig
from importlib import resources
from pathlib import Path

import threadpoolctl

import ultimax as um

COMMAND = Path(sysconfig.get_path("scripts"), "ultimax")


def run(*arguments):
    return subprocess.run([COMMAND, *arguments], capture_output=True, text=True, errors="replace")


def check_files():
    package = resources.files("ultimax")
    assert Path(um.__file__).resolve().is_relative_to(Path(sys.prefix).resolve()), um.__file__
    for name in ("py.typed", "_core.pyi", "market/data/simulated.csv"):
        assert package.joinpath(name).is_file(), name
    binaries = [file.name for file in package.iterdir() if file.name.endswith((".so", ".pyd"))]
    assert len(binaries) == 1, binaries


def check_solving():
    done = run("solve", "--example", "paper")
    assert done.returncode == 0, done.stderr
    assert "sell on a fall of 44.4%" in done.stdout, done.stdout

    models = [um.Model([0.2, -0.2], [0.5, 0.3], [[-2.5, 2.5], [2, -2]])] * 4
    values = {
        float(solution.value(0, 1, 0))
        for threads in (1, 2)
        for solution in um.solve_many(models, 0.5, threads=threads)
    }
    assert len(values) == 1, values
    assert abs(values.pop() - 1.271176788) < 2e-6


def check_runtime(vendored):
    pools = threadpoolctl.threadpool_info()
    paths = [Path(pool["filepath"]) for pool in pools if pool["user_api"] == "openmp"]
    assert len(paths) == 1, pools
    if vendored:
        assert paths[0].resolve().is_relative_to(Path(sys.prefix).resolve()), paths
    print("OpenMP runtime:", paths[0].name)


def check_missing_extras():
    for extra, arguments in [
        ("plot", ["solve", "--example", "paper", "--plot", "rule.png"]),
        ("market", ["fit", "prices.csv"]),
        ("market", ["advise", "prices.csv", "--since", "2024-01-02", "--deadline", "2024-06-28"]),
        ("market", ["backtest", "prices.csv"]),
    ]:
        done = run(*arguments)
        assert done.returncode == 1, done
        assert len(done.stderr.splitlines()) == 1, done.stderr
        assert f"ultimax[{extra}]" in done.stderr, done.stderr


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vendored", action="store_true", help="the wheel has its own OpenMP")
    vendored = parser.parse_args().vendored
    check_files()
    check_solving()
    check_runtime(vendored)
    check_missing_extras()
    print("the installed package works")
