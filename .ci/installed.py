"""Checks an installed ultimax. Beside it, this needs only NumPy and threadpoolctl."""

import argparse
import json
import subprocess
import sys
import sysconfig
import tempfile
import warnings
from importlib import resources
from pathlib import Path

import numpy as np
import threadpoolctl
from numpy.testing import assert_allclose

import ultimax as um
from ultimax import _core

COMMAND = Path(sysconfig.get_path("scripts"), "ultimax")
VALUES = json.loads((Path(__file__).parents[1] / "tests/data/values.json").read_text())


def run(*arguments):
    return subprocess.run([COMMAND, *arguments], capture_output=True, text=True, errors="replace")


def reference(solver, name):
    """A case of tests/data/values.json, and its model."""
    case = VALUES[solver][name]
    drift = case.get("drift", np.zeros(len(case["volatility"])))
    return case, um.Model(drift, case["volatility"], case["generator"])


def check_files():
    package = resources.files("ultimax")
    assert Path(um.__file__).resolve().is_relative_to(Path(sys.prefix).resolve()), um.__file__
    for name in ("py.typed", "_core.pyi", "market/data/simulated.csv"):
        assert package.joinpath(name).is_file(), name
    binaries = [file.name for file in package.iterdir() if file.name.endswith((".so", ".pyd"))]
    assert len(binaries) == 1, binaries


def check_command():
    done = run("solve", "--example", "paper")
    assert done.returncode == 0, done.stderr
    assert "sell on a fall of 44.4%" in done.stdout, done.stdout


def check_recursion():
    case, model = reference("recursion", "mixed")
    solution = um.solve(model, case["horizon"], steps=case["steps"])
    found = solution.continuation_value(0, case["a"], [[0], [1]])
    assert_allclose(found, case["continuation_value"], rtol=0, atol=1e-6)


def check_continuous():
    case, model = reference("continuous", "mixed")
    values = {
        float(solution.value(0, 1, 0))
        for threads in (1, 2)
        for solution in um.solve_many([model] * 4, case["horizon"], threads=threads)
    }
    assert len(values) == 1, values
    assert_allclose(values.pop(), case["value"][0][0], rtol=0, atol=2e-6)


def check_volterra():
    case, model = reference("continuous", "constant")
    found = um.solve_volterra(model, case["horizon"], 30).value(0, case["a"])
    assert_allclose(found, case["value"][0], rtol=0, atol=1e-8)


def check_hidden():
    case, model = reference("hidden", "index")
    solution = um.solve_hidden(model, case["horizon"], case["steps"])
    found = solution.value(0, case["a"], case["probabilities"])
    assert_allclose(found, case["value"], rtol=0, atol=case["accuracy"])


def check_ladder():
    case, model = reference("ladder", "index")
    ladder = um.solve_ladder(model, case["horizon"], case["steps"], parts=2)
    assert_allclose(ladder.value(0, 1, case["probabilities"]), case["value"]["2"], rtol=2e-5)


def check_simulation():
    case, model = reference("continuous", "mixed")
    solution = um.solve(model, case["horizon"])
    for rule, key in ("optimal", "value"), ("now", "stop_value"):
        found = um.simulate(solution, regime=0, paths=100_000, rule=rule)
        # The two rules' values are 0.037 apart.
        assert found.standard_error < 0.002, found
        assert_allclose(found.mean, case[key][0][0], rtol=0, atol=4 * found.standard_error)


def check_fit():
    """`market.fit` needs pandas, so this calls its kernel."""
    deviations = np.tile(np.repeat([0.01, 0.03], 100), 10)
    returns = deviations * np.random.default_rng(0).standard_normal(deviations.size)
    model, collapsed = _core.fit_bars(returns, 2, 0, 0)
    assert not collapsed
    drawn = [returns[deviations == deviation].std() for deviation in (0.01, 0.03)]
    assert_allclose(model.deviation, drawn, rtol=0.03)

    # Its likelihood, by the forward filter with exp(Q) in closed form.
    mean, deviation = np.array(model.mean), np.array(model.deviation)
    total = model.rates[1] + model.rates[2]
    belief = np.array([model.rates[2], model.rates[1]]) / total
    step = belief + np.exp(-total) * (np.eye(2) - belief)
    expected = 0
    for score in (returns[:, None] - mean) / deviation:
        joint = belief @ step * np.exp(-(score**2) / 2) / (deviation * np.sqrt(2 * np.pi))
        expected += np.log(joint.sum())
        belief = joint / joint.sum()
    assert_allclose(_core.filter_bars(model, returns)[0], expected, rtol=1e-12)


def check_runtime(expected, vendored):
    pools = [pool for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "openmp"]
    assert len(pools) == _core.has_openmp == (expected != "none"), pools
    for pool in pools:
        path = Path(pool["filepath"]).resolve()
        assert expected in (None, pool["prefix"]), pool
        assert not vendored or path.is_relative_to(Path(sys.prefix).resolve()), path
        print("OpenMP runtime:", path.name)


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


def check_extras():
    """The command gives advice, and passes on no warning or raw error from its libraries."""
    advise = ["advise", "--example", "--since", "2024-11-01", "--deadline"]
    with tempfile.TemporaryDirectory() as folder:
        picture = Path(folder, "advice.png")
        done = run(*advise, "2025-03-31", "--json", "--plot", picture)
        assert (done.returncode, done.stderr) == (0, ""), done.stderr
        assert picture.read_bytes().startswith(b"\x89PNG")
    advice = json.loads(done.stdout)
    # There are 23, 20 and 21 weekdays in the first three months of 2025.
    expected = {"action": "hold", "price": 127.75, "peak": 134.77, "bars_left": 64, "warnings": []}
    assert {key: advice[key] for key in expected} == expected, advice
    print(f"advice: hold, with an expected gap to the peak of {advice['shortfall_if_held']:.6%}")

    done = run(*advise, "9999-12-31")
    assert done.returncode == 1, done
    assert len(done.stderr.splitlines()) == 1, done.stderr
    assert "deadline is in the year 9999" in done.stderr, done.stderr


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vendored", action="store_true", help="the wheel has its own OpenMP")
    parser.add_argument("--runtime", help="the OpenMP runtime to expect: libgomp, libomp or none")
    parser.add_argument("--extras", action="store_true", help="plot and market are installed")
    options = parser.parse_args()
    warnings.simplefilter("error")
    check_files()
    check_command()
    check_recursion()
    check_continuous()
    check_volterra()
    check_hidden()
    check_ladder()
    check_simulation()
    check_fit()
    check_runtime(options.runtime, options.vendored)
    if options.extras:
        check_extras()
    else:
        check_missing_extras()
    print("the installed package works")
