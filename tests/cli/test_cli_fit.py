"""The command `ultimax fit`."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest
from arch.data import sp500

import ultimax as um
from ultimax import market
from ultimax._cli import main

PRICES = sp500.load()["Close"].iloc[-1000:]
FIT = market.fit(PRICES)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in a folder that holds only prices.csv."""
    monkeypatch.chdir(tmp_path)
    PRICES.to_csv("prices.csv")
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def test_solve_reads_the_model(run):
    assert run("fit prices.csv -o model.json") == (0, market.fit("prices.csv").summary() + "\n", "")
    assert um.Model.load("model.json").drift == pytest.approx(FIT.model.drift, rel=1e-4)
    assert run("solve model.json --horizon 0.25 --steps 10")[0] == 0


def test_json(run):
    code, out, _ = run("fit prices.csv --json --regimes 3 --bars-per-year 250")
    document = json.loads(out, parse_constant=pytest.fail)
    expected = market.fit("prices.csv", 3, bars_per_year=250)
    assert (code, document["bic"]) == (0, expected.bic)
    assert document["model"]["drift"] == expected.model.drift.tolist()
    assert document["standard_errors"]["drift"] == expected.standard_errors.drift.tolist()


def test_the_table_and_the_picture(run):
    assert run("fit prices.csv --csv regimes.csv --plot fit.png")[0] == 0
    table = pd.read_csv("regimes.csv", index_col="date", parse_dates=True)
    assert (table.index == PRICES.index).all()
    assert table["regime_1"].to_numpy() == pytest.approx(FIT.probabilities[1].to_numpy(), abs=1e-5)
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("flag", ["-o", "--csv"])
def test_the_input_is_never_overwritten(run, flag):
    before = Path("prices.csv").read_bytes()
    code, _, error = run(f"fit prices.csv {flag} ./prices.csv")
    assert (code, Path("prices.csv").read_bytes()) == (1, before)
    assert "would overwrite" in error


def test_a_bad_file_loses_no_other_model(run):
    PRICES.iloc[:4].to_csv("short.csv")
    code, _, error = run("fit short.csv prices.csv -o model.json")
    assert (code, um.Model.load("model-prices.json").regimes) == (1, 2)
    assert "short.csv: prices has 4 rows" in error
