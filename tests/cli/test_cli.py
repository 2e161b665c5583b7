"""The command `ultimax`."""

import csv
import io
import json
import math
import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ultimax as um
from cases import DATA, VALUES
from ultimax._cli import main
from ultimax._cli.output import print_text

CASES = VALUES["continuous"]
PAPER = um.Model.load(DATA / "model-v1.json")
EXAMPLE = "solve --example paper --steps 20"
COMMAND = [sys.executable, "-m", "ultimax", *EXAMPLE.split()]

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in a folder that holds only model.json."""
    monkeypatch.chdir(tmp_path)
    PAPER.save("model.json")
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_summary_is_the_default(run):
    assert run(EXAMPLE) == (0, um.solve(PAPER, 0.5, steps=20).summary() + "\n", "")


@pytest.mark.parametrize(
    "model",
    [
        "model.json",
        "--example mixed",
        "--drift 0.2 -0.2 --volatility 0.5 0.3 --generator '-2.5,2.5;2,-2'",
        "--drift 2e-1 -2E-1 --volatility .5,.3 --generator '[[-2.5, 2.5], [2, -2]]'",
        "--drift=0.2,-.2 --volatility 0.5, 0.3 --generator='-2.5 2.5; 2 -2;'",
        "--drift '[0.2, −0.2]' --volatility '0.5 0.3' --generator '[-25e-1, 2.5; 2, -2]'",
    ],
)
def test_ways_to_give_a_model(run, model):
    assert run(f"solve {model} --horizon 0.5 --steps 2e1 --json") == run(f"{EXAMPLE} --json")


@pytest.mark.parametrize("name", CASES)
def test_examples_are_the_reference_models(run, name):
    document = strict_json(run(f"solve --example {name} --steps 2 --json")[1])
    stated = document | document["model"]
    for key in ("drift", "volatility", "generator", "horizon"):
        assert stated[key] == CASES[name][key]


@pytest.mark.parametrize("side", ["sell", "buy"])
def test_json_holds_the_solution(run, side):
    document = strict_json(run(f"{EXAMPLE} --horizon 0.25 --side {side} --threads 1 --json")[1])
    solution = um.solve(PAPER, 0.25, steps=20, side=side)
    assert (document["side"], document["steps"], document["tol"]) == (side, 20, None)
    assert document["value"] == solution.value(0, 1, [0, 1]).tolist()
    assert document["stop_value"] == solution.stop_value(0, 1, [0, 1]).tolist()
    expected = solution.boundary(document["times"], [[0], [1]])
    np.testing.assert_array_equal(np.array(document["boundary"], dtype=float), expected)


def test_continuous_time_is_the_default(run):
    assert run("solve --example paper") == (0, um.solve(PAPER, 0.5, tol=1e-6).summary() + "\n", "")


@pytest.mark.parametrize(("flag", "tol"), [("", 1e-6), ("--tol 1e-3", 1e-3), ("--tol 1e-8", 1e-8)])
def test_the_tolerance_is_stated_and_kept(run, flag, tol):
    document = strict_json(run(f"solve --example paper {flag} --json")[1])
    assert (document["steps"], document["tol"]) == (None, tol)
    assert 0 < document["error_estimate"] <= tol
    for key in ("value", "stop_value"):
        assert document[key] == pytest.approx([row[0] for row in CASES["mixed"][key]], rel=tol)


def test_a_continuous_table_runs_from_the_start_to_the_deadline(run):
    assert run("solve --example band --csv rule.csv --plot rule.png")[::2] == (0, "")
    rows = list(csv.DictReader(Path("rule.csv").read_text().splitlines()))
    times = [float(row["t"]) for row in rows[::3]]
    assert (times[0], times[-1]) == (0, 0.9)
    assert np.all(np.diff(times) > 0)
    band = [float(edge) for edge in rows[0]["stop_intervals"].split("..")]
    assert band == pytest.approx(CASES["band"]["stop_intervals"][0][0], rel=2e-3)
    assert Path("rule.png").read_bytes().startswith(b"\x89PNG")


def test_an_infinite_boundary_is_valid_json(run):
    document = strict_json(run("solve --drift 1 --volatility .2 --horizon 1 --steps 2 --json")[1])
    assert document["boundary"] == [["inf", "inf", 1]]
    assert document["stop_intervals"] == [[[], [], [[1, "inf"]]]]


def test_the_table_holds_a_band(run):
    assert run("solve --example band --steps 50 --csv rule.csv")[0] == 0
    rows = list(csv.DictReader(Path("rule.csv").read_text().splitlines()))
    assert len(rows) == 51 * 3
    low, high = map(float, rows[0]["stop_intervals"].split(".."))
    assert 1 < float(rows[0]["boundary"]) == low < 2 < high < math.inf
    assert rows[1] == {"t": "0.0", "regime": "1", "boundary": "inf", "stop_intervals": ""}


def test_the_picture_has_the_format_of_its_name(run):
    assert run(f"{EXAMPLE} --plot rule.PDF")[0] == 0
    assert Path("rule.PDF").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("", 2, "required"),
        ("solve", 2, "give a model"),
        ("solve model.json", 2, "--horizon is missing"),
        ("solve --drift -1e-3 --horizon 1", 2, "--volatility is missing"),
        ("solve --volatility 30%", 2, "such as 0.3 for 30%"),
        ("solve --drift 0.1,,0.2", 2, "--drift: '' is not a number"),
        ("solve --generator '[[true]]'", 2, "must be a number, not true"),
        ("solve --example papre", 2, "paper"),
        ("solve --drift -inf --volatility 1 --horizon 1", 1, "drift must hold finite"),
        ("solve --drift 0 0 --volatility 1 1 --horizon 1", 1, "generator is missing"),
        ("solve missing.json --horizon 1", 1, "missing.json: No such file"),
        ("solve model.json --horizon 1 --csv ./model.json", 1, "would overwrite the model file"),
        (f"{EXAMPLE} --drift 0", 2, "only one model"),
        (f"{EXAMPLE} --tol 1e-4", 2, "not allowed with"),
        ("solve --example paper --tol 0", 1, "tol is a relative error"),
        ("solve --example paper --tol -1e-6", 1, "tol is a relative error"),
        ("solve --example paper --tol nan", 1, "tol is a relative error"),
        (f"{EXAMPLE} --steps 2.5", 1, "steps must be a whole number"),
        (f"{EXAMPLE} --horizon -1e-3", 1, "horizon must be a positive"),
        (f"{EXAMPLE} --horizon 0", 1, "horizon must be a positive"),
        (f"{EXAMPLE} --csv a.png --plot a.png", 1, "would overwrite --csv"),
        (f"{EXAMPLE} --csv a.csv --plot nowhere/a.png", 1, "folder for this file does not exist"),
        (f"{EXAMPLE} --csv a.csv --plot a.doc", 2, ".png"),
        (f"{EXAMPLE} --csv .", 1, "is a folder"),
    ],
)
def test_errors_are_one_line_and_write_nothing(run, line, code, message):
    returned, out, err = run(line)
    assert (returned, out, err.count("\n")) == (code, "", 1)
    assert err.startswith("ultimax: error: ")
    assert message in err
    assert os.listdir() == ["model.json"]
    assert um.Model.load("model.json") == PAPER


@pytest.mark.parametrize(
    ("failure", "code", "message"),
    [
        (KeyboardInterrupt(), 130, "interrupted"),
        (MemoryError(), 1, "out of memory: try a smaller problem"),
        (RuntimeError("two\nlines"), 1, "RuntimeError: two lines"),
    ],
)
def test_failures_in_the_solver(run, monkeypatch, failure, code, message):
    def fail(*_, **__):
        raise failure

    monkeypatch.setattr("ultimax._cli.solve.solve", fail)
    assert run(EXAMPLE) == (code, "", f"ultimax: error: {message}\n")


def test_a_missing_extra_is_named_before_the_work(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    code, _, err = run(f"{EXAMPLE} --csv a.csv --plot a.png")
    assert (code, os.listdir()) == (1, ["model.json"])
    assert "ultimax[plot]" in err


def test_a_warning_is_one_line(run):
    code, out, err = run("solve --example paper --steps 2 --json")
    assert (code, strict_json(out)["steps"], err.count("\n")) == (0, 2, 1)
    assert err.startswith("ultimax: warning: steps=2 is too coarse")


def test_version(run, capsys):
    with pytest.raises(SystemExit, match="0"):
        run("--version")
    assert capsys.readouterr().out.startswith("ultimax ")


def test_greek_is_spelt_out_where_it_cannot_be_shown(monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="ascii", newline="")
    monkeypatch.setattr(sys, "stdout", terminal)
    print_text("μ ≥ σ²")
    assert terminal.buffer.getvalue() == b"mu >= sigma^2\n"


@posix
def test_a_table_on_standard_output_stands_alone():
    lines = subprocess.check_output([*COMMAND, "--csv", "-"], text=True).splitlines()
    assert (lines[0], len(lines)) == ("t,regime,boundary,stop_intervals", 1 + 21 * 2)


@posix
@pytest.mark.parametrize("flags", [["--json"], ["--csv", "/dev/stdout"]])
def test_a_closed_pipe_ends_quietly(flags):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        result = subprocess.run([*COMMAND, *flags], stdout=pipe, stderr=subprocess.PIPE)
    assert (result.returncode, result.stderr) == (141, b"")
