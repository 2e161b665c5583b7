"""`benchmark` and `ultimax bench`. Only made-up times are asserted on, never measured ones."""

import csv
import json
import pickle
import subprocess
import sys
import time
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ultimax as um
from cases import DATA, VALUES, model_of
from processes import environment
from ultimax import _core
from ultimax._benchmark import methods, timing
from ultimax._benchmark.methods import PROBLEMS, RATIOS, Answer, Method
from ultimax._cli import bench, main

BRIEF = 0.01
STEPS = [2**k for k in range(1, 11)]


@pytest.fixture(scope="module")
def shares():
    return []


@pytest.fixture(scope="module")
def measured(shares):
    return um.benchmark(seconds=BRIEF, on_progress=shares.append)


def run(method, setting, seconds, error=1.0):
    return {
        "regimes": 1,
        "method": method,
        "setting": setting,
        "boundary_seconds": seconds,
        "boundary_error": error,
        "values_seconds": 2 * seconds,
        "values_error": 1.0,
    }


def made_up(recursion, volterra, *more):
    curves = {"recursion": recursion, "volterra": volterra}
    return um.Benchmark([run(k, n, cost(n)) for k, cost in curves.items() for n in STEPS] + [*more])


@given(st.floats(2.5, 1000))
def test_slopes_and_overtaking_of_exact_powers(crossing):
    result = made_up(lambda n: crossing * n, lambda n: n**2)
    assert result.slopes == pytest.approx({"recursion": 1, "volterra": 2})
    assert result.overtakes_at == pytest.approx(crossing, abs=0.501)


@pytest.mark.parametrize("disturbed", STEPS[-4:])
def test_a_run_that_takes_half_as_long_again_hardly_moves_a_slope(disturbed):
    result = made_up(lambda n: n * (1.5 if n == disturbed else 1), lambda n: n**2)
    assert result.slopes["recursion"] == pytest.approx(1, abs=0.1)


def test_only_a_lasting_lead_is_overtaking():
    assert made_up(lambda n: 0.1 if n == 2 else 64 * n, lambda n: n**2).overtakes_at == 64
    assert made_up(lambda n: n, lambda n: n**2).overtakes_at == 2
    never = made_up(lambda n: 1e4 * n, lambda n: n**2)
    assert never.overtakes_at is None
    assert "did not overtake" in never.summary()


def test_an_error_met_by_luck_does_not_count():
    ladder = [(1e-3, 1, 1e-9), (1e-4, 2, 0.1), (1e-5, 4, 5e-3), (1e-6, 8, 5e-4)]
    result = made_up(lambda n: n, lambda n: n**2, *(run("tol", *rung) for rung in ladder))
    loose, middle, tight = result.to_dict()["equal_error"][:3]
    assert loose["methods"]["tol"] == {"reached": True, "setting": 1e-5, "seconds": 4}
    assert middle["methods"]["tol"]["seconds"] == 8
    assert [goal["winner"] for goal in (loose, middle, tight)] == ["tol", "tol", None]
    assert "> 8,000" in result.summary()


def test_nobody_wins_while_a_quicker_method_is_untried():
    result = made_up(
        lambda n: n, lambda n: n**2, run("tol", 1e-3, 1), run("extrapolated", 32, 5, 0)
    )
    assert result.to_dict()["equal_error"][0]["winner"] is None


@pytest.mark.parametrize("threaded", [False, True])
@pytest.mark.parametrize("slowness", [1, 3, 30])
def test_the_budget_is_kept_on_any_machine(monkeypatch, slowness, threaded):
    now, calls = 0.0, []

    def solve(model, horizon, steps):
        nonlocal now
        now += slowness * 1e-6 * steps**2
        calls.append(steps)
        return Answer(1.0, np.ones_like)

    def clock():
        return now

    monkeypatch.setattr(timing, "time", SimpleNamespace(perf_counter=clock, thread_time=clock))
    settings = {1: tuple(2**k for k in range(4, 20))}
    method = Method("quadratic", solve, settings, 4, 64, solve if threaded else None)
    runs = timing.measure([method], 12)
    assert 6 < now <= 12
    assert calls.count(runs[-1]["setting"]) >= (6 if threaded else 3)
    for found in runs:
        assert found["boundary_seconds"] == pytest.approx(slowness * 1e-6 * found["setting"] ** 2)


def test_all_threads_are_timed_by_the_wall_clock(monkeypatch):
    clocks = {"wall": 0.0, "own": 0.0}

    def taking(wall, own):
        def solve(model, horizon, steps):
            clocks["wall"] += wall * steps
            clocks["own"] += own * steps
            return Answer(1.0, np.ones_like)

        return solve

    monkeypatch.setattr(timing, "time", SimpleNamespace(perf_counter=lambda: clocks["wall"]))
    monkeypatch.setattr(timing, "finest_clock", lambda: lambda: clocks["own"])
    monkeypatch.setattr(timing, "available_threads", lambda: 7)
    method = Method("shared", taking(5e-3, 4e-3), {1: (1, 2)}, 2, 2, taking(3e-3, 1e-3))
    found = [
        (r["boundary_seconds"], r["all_threads_seconds"], r["available_threads"])
        for r in timing.measure([method], 1)
    ]
    assert np.array(found) == pytest.approx(np.array([(4e-3, 3e-3, 7), (8e-3, 6e-3, 7)]))


def test_the_recursion_is_asked_for_one_thread_and_for_all(monkeypatch):
    asked = []

    def solve(model, horizon, **options):
        asked.append(options)
        return um.solve(model, horizon, **options)

    monkeypatch.setattr(methods, "solve", solve)
    recursion, question = methods.METHODS[0], (PROBLEMS[2].model, 0.5, 16)
    assert recursion.solve(*question).boundary == recursion.on_all_threads(*question).boundary
    assert asked == [{"steps": 16, "threads": 1}, {"steps": 16, "threads": None}]


def test_only_the_recursion_is_timed_on_all_threads(measured):
    data = measured.to_dict()
    assert data["available_threads"] == _core.available_threads()
    for found in data["runs"]:
        timed = found["method"] == "recursion"
        assert (found["all_threads_seconds"] is not None) == timed
        assert found["available_threads"] == (data["available_threads"] if timed else None)


def test_the_summary_sets_all_threads_beside_one():
    def recursion(regimes, n):
        more = {"regimes": regimes, "all_threads_seconds": 3e-3 * n, "available_threads": 7}
        return run("recursion", n, (3 + regimes) * 1e-3 * n) | more

    runs = [recursion(regimes, n) for regimes in (1, 2) for n in (10, 20)]
    summary = um.Benchmark([*runs, run("volterra", 5, 0.02), run("volterra", 10, 0.08)]).summary()
    assert [line.rstrip() for line in summary.splitlines()[:7]] == [
        "Milliseconds for n steps, with 7 threads available:",
        "        1 regime    1 regime     1 regime   2 regimes    2 regimes",
        "        Volterra   recursion    recursion   recursion    recursion",
        "   n  one thread  one thread  all threads  one thread  all threads",
        "   5          20",
        "  10          80          40           30          50           30",
        "  20                      80           60         100           60",
    ]


def test_a_pickle_from_before_all_threads_shows_one():
    old = pickle.loads((DATA / "released/0.3.0/benchmark.pickle").read_bytes())
    data = old.to_dict()
    assert {data["available_threads"], *(r["all_threads_seconds"] for r in data["runs"])} == {None}
    assert old.summary().splitlines()[1].split() == ["n", "recursion", "Volterra"]


def test_a_coarse_clock_is_not_used(monkeypatch):
    monkeypatch.setattr(time, "thread_time", lambda: time.perf_counter() // 0.0156 * 0.0156)
    assert timing.finest_clock() is time.perf_counter


@pytest.mark.parametrize(("regimes", "name"), [(1, "constant"), (2, "mixed")])
def test_the_truth_is_that_of_the_references(regimes, name):
    problem, case = PROBLEMS[regimes], VALUES["continuous"][name]
    assert (problem.model, problem.horizon) == (model_of(case), case["horizon"])
    assert problem.boundary == pytest.approx(case["boundary"][0][0], rel=5e-5)
    expected = [case["value"][0][case["a"].index(a)] for a in RATIOS[[0, -1]]]
    assert problem.true_values()[[0, -1]] == pytest.approx(expected, rel=2e-9)


def test_the_truth_with_one_regime_is_volterras():
    problem = PROBLEMS[1]
    solution = um.solve_volterra(problem.model, problem.horizon, 50)
    assert problem.boundary == pytest.approx(solution.boundary(0), rel=1e-7)
    assert problem.true_values()[::37] == pytest.approx(solution.value(0, RATIOS[::37]), rel=1e-9)


def test_the_errors_are_those_of_the_methods(measured):
    runs = measured.to_dict()["runs"]
    assert {r["method"] for r in runs} == {"recursion", "extrapolated", "volterra", "tol"}
    assert all(r["values_error"] <= r["setting"] for r in runs if r["method"] == "tol")
    before, last = [r for r in runs if (r["regimes"], r["method"]) == (1, "recursion")][-2:]
    assert before["values_error"] / last["values_error"] == pytest.approx(2, rel=0.05)
    assert before["boundary_error"] / last["boundary_error"] == pytest.approx(2**0.5, rel=0.05)


def test_progress_rises_to_one(measured, shares):
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_progress_may_cancel():
    with pytest.raises(ZeroDivisionError):
        um.benchmark(on_progress=lambda share: share / 0)


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), float("inf"), "ten"])
def test_a_bad_budget_is_refused(seconds):
    with pytest.raises((ValueError, TypeError), match="seconds must"):
        um.benchmark(seconds=seconds)


def test_it_survives_json_and_pickling(measured):
    data = measured.to_dict()
    assert json.loads(json.dumps(data, allow_nan=False)) == data
    assert pickle.loads(pickle.dumps(measured)).to_dict() == data


def test_the_guide_lines_have_slopes_one_and_two(measured):
    plt.switch_backend("agg")
    figure = measured.plot()
    lines = {line.get_label(): line for line in figure.axes[0].lines}
    for order in (1, 2):
        run, rise = np.diff(np.log(lines[f"slope {order}"].get_xydata()), axis=0)[0]
        assert rise / run == pytest.approx(order)
    plt.close(figure)


@pytest.mark.slow
def test_the_command_writes_what_was_measured(measured, monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(bench, "benchmark", lambda: measured)
    monkeypatch.chdir(tmp_path)
    assert main(["bench", "--csv", "runs.csv", "--plot", "runs.png"]) == 0
    plt.close("all")
    assert capsys.readouterr() == (measured.summary() + "\n", "")
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    runs = measured.to_dict()["runs"]
    assert rows == [{k: "" if v is None else str(v) for k, v in r.items()} for r in runs]
    assert list(rows[0]) == [*run("tol", 1, 1), "all_threads_seconds", "available_threads"]
    assert (tmp_path / "runs.png").read_bytes().startswith(b"\x89PNG")


def test_a_bad_output_is_refused_before_the_work(monkeypatch, capsys):
    monkeypatch.setattr(bench, "benchmark", lambda: pytest.fail("it started"))
    assert main(["bench", "--plot", "runs.doc"]) == 2
    assert "end the name with" in capsys.readouterr().err


@pytest.mark.slow
def test_the_command_needs_only_numpy():
    script = (
        "import sys; sys.modules.update(dict.fromkeys('matplotlib scipy pandas tqdm'.split())); "
        "from ultimax._cli import main; "
        f"sys.exit(main(['bench', '--json', '--seconds', '{BRIEF}']))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment())
    assert set(json.loads(printed)["slopes"]) == {"recursion", "volterra"}
