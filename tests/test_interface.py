"""The public names, each of which is a promise, and what importing them costs."""

import ast
import pickle
import re
import subprocess
import sys
from pathlib import Path

import pytest

import ultimax as um
import ultimax.market
from cases import ROOT

SOLUTION = "boundary horizon model should_stop side steps stop_value times to_dict value"


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_the_public_names():
    core = """Estimate HiddenSolution LadderSolution Model Solution VolterraSolution
        simulate solve solve_hidden solve_ladder solve_many solve_volterra"""
    core += " Extrapolation extrapolate Sensitivities"
    core += " Loss Quadrature phi quadrature"
    core += " Benchmark benchmark"
    core += " Greeks Lookback lookback"
    core += " MaxDrawdown max_drawdown example"
    core += " AccuracyWarning CalendarWarning IgnoredArgumentWarning"
    core += " ModelWarning PriceWarning UltimaxWarning"
    market = """Advice Backtest ChoiceError Fit Outcome Plan
        advise backtest example_prices fit many read_prices signals"""
    assert public(um) - {"market"} == set(um.__all__) == set(core.split())
    assert public(um.market) == set(um.market.__all__) == set(market.split())


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        (
            um.Model,
            "drift from_log_returns from_transition_matrix generator load regimes replace save "
            "to_dict volatility",
        ),
        (um.Benchmark, "overtakes_at plot slopes summary to_dict"),
        (um.Greeks, "delta gamma rho theta to_dict vega"),
        (
            um.Lookback,
            "american boundary error_estimate fixed_strike greeks horizon kind model plot price "
            "rate stop_intervals strike summary to_dict tol",
        ),
        (
            um.MaxDrawdown,
            "cdf error_estimate fall horizon mean mean_log model pdf plot ppf probabilities sf std "
            "summary tail_mean to_dict",
        ),
        (um.Estimate, "sale_times shortfalls to_dict"),
        (
            um.Extrapolation,
            "boundary error_estimate horizon model power side steps stop_value summary to_dict "
            "value",
        ),
        (um.VolterraSolution, f"{SOLUTION} plot stop_intervals summary"),
        (um.HiddenSolution, f"{SOLUTION} continuation_value error_estimate plot shut summary tol"),
        (
            um.LadderSolution,
            SOLUTION.replace("should_stop", "error_estimate holding parts plot shut summary tol"),
        ),
        (
            um.Solution,
            f"{SOLUTION} continuation_value error_estimate loss plot power sensitivities "
            "stop_intervals summary tol",
        ),
    ],
)
def test_the_public_attributes(kind, names):
    assert public(kind) == set(names.split())


@pytest.mark.parametrize(
    ("file", "pattern"),
    [("pyproject.toml", r'\nversion = "(.+)"'), ("CMakeLists.txt", r"ultimax VERSION (\S+)")],
)
def test_the_version_is_that_of_the_build(file, pattern):
    assert re.findall(pattern, (ROOT / file).read_text(encoding="utf-8")) == [um.__version__]


@pytest.mark.parametrize(
    ("module", "solve"),
    [("_solution", um.solve), ("_volterra", um.solve_volterra), ("_hidden", um.solve_hidden)],
)
def test_pickles_keep_their_form(module, solve):
    question = {"model": um.Model(0.2, 0.5), "horizon": 1.0, "steps": 8, "side": "buy"}
    solution = solve(**question)
    solve_again = pickle.loads(f"cultimax.{module}\n_solve_again\n.".encode())
    assert solution.__reduce__()[0] is solve_again
    assert solve_again(question, 0).value(0, 1.1) == solution.value(0, 1.1)


def test_importing_loads_only_numpy():
    script = (
        "import sys, numpy; before = set(sys.modules); import ultimax; "
        "print(*{name.split('.')[0] for name in set(sys.modules) - before})"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert set(loaded) - sys.stdlib_module_names - {"numpy"} == {"ultimax"}


def test_every_warning_names_its_class():
    calls = [
        (file.name, node)
        for file in Path(um.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "warnings.warn"
    ]
    assert len(calls) > 10
    assert [(name, call.lineno) for name, call in calls if len(call.args) < 2] == []
