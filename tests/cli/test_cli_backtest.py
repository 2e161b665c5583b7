"""`ultimax backtest`, and what it shares with the other subcommands on price files."""

import csv
import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ultimax as um
from ultimax import market
from ultimax._cli import main
from ultimax._cli.output import print_text, write_csv

SMALL = "--bars 10 --train 80 --regimes 1"


def expected(name, **options):
    return market.backtest(name, **{"bars": 10, "train": 80, "regimes": 1} | options)


def read_csv(path, **dialect):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.reader(file, **dialect))


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run `ultimax backtest` in a folder with a.csv, of 3 periods, and b.csv, of 4."""
    monkeypatch.chdir(tmp_path)
    for name, rows in ("a.csv", 120), ("b.csv", 130):
        closes = 50 * np.exp(np.random.default_rng(rows).normal(0, 0.01, rows).cumsum())
        dates = pd.bdate_range("2020-01-01", periods=rows, name="Date")
        pd.DataFrame({"Close": closes.round(2)}, dates).to_csv(name)
    return lambda line: (main(["backtest", *shlex.split(line)]), *capsys.readouterr())


def test_the_summary_is_the_default(run):
    assert run(f"a.csv {SMALL}") == (0, expected("a.csv").summary() + "\n", "")


def test_json_holds_the_settings_and_results(run):
    flags = "--delay 1 --cost 1e-3 --refit 2 --bars-per-year 250 --threads 1"
    document = json.loads(run(f"a.csv {SMALL} {flags} --json")[1], parse_constant=pytest.fail)
    settings = {"delay": 1, "cost": 0.001, "refit": 2, "bars_per_year": 250}
    result = expected("a.csv", **settings)
    assert document.items() >= {"file": "a.csv", "periods": 3, **settings}.items()
    assert [t["shortfall"] for t in document["trades"]] == result.trades["shortfall"].tolist()
    assert [row["mean"] for row in document["comparison"]] == result.comparison["mean"].tolist()
    assert document["comparison"][1]["low"] is None


def test_a_model_file_is_used_and_never_overwritten(run):
    um.Model(-0.5, 0.2).save("m.json")
    line = "a.csv --bars 10 --train 80 --model m.json"
    assert {trade["bars_held"] for trade in json.loads(run(f"{line} --json")[1])["trades"]} == {0}
    assert "would overwrite the model file" in run(f"{line} --csv m.json")[2]


def test_the_csv_reconciles_with_the_files(run):
    assert run(f"a.csv b.csv {SMALL} --csv trades.csv")[0] == 0
    header, *rows = read_csv("trades.csv")
    trades = [dict(zip(header, row, strict=True)) for row in rows]
    assert [trade["file"] for trade in trades] == ["a.csv"] * 3 + ["b.csv"] * 4
    for trade in trades:
        closes = dict(read_csv(trade["file"]))
        for name in ("start", "peak", "sale", "hold_sale", "trailing_sale"):
            assert trade[f"{name}_price"] == closes[trade[f"{name}_date"]]
        gain = float(trade["hold_sale_price"]) / float(trade["start_price"]) - 1
        assert float(trade["hold_return"]) == pytest.approx(gain)


def test_each_bad_file_gets_a_line_and_loses_no_other(run):
    Path("empty.csv").touch()
    code, out, err = run(f"a.csv missing.csv empty.csv b.csv {SMALL}")
    summaries = [f"==> {name} <==\n{expected(name).summary()}\n" for name in ("a.csv", "b.csv")]
    assert (code, out) == (1, "\n".join(summaries))
    missing, empty = err.splitlines()
    assert missing.startswith("ultimax: error: missing.csv")
    assert empty.startswith("ultimax: error: empty.csv")
    assert missing.count(".csv") == empty.count(".csv") == 1


def test_json_for_several_files_is_a_list_with_the_failures(run):
    code, out, _ = run(f"missing.csv b.csv {SMALL} --json")
    bad, good = json.loads(out)
    assert (code, bad["file"], "error" in bad) == (1, "missing.csv", True)
    assert good == json.loads(run(f"b.csv {SMALL} --json")[1])


def test_a_warning_names_its_file(run):
    prices = pd.read_csv("b.csv")
    prices.loc[:85, "Close"] = prices["Close"][85]
    prices.to_csv("flat.csv", index=False)
    code, _, err = run(f"a.csv flat.csv {SMALL}")
    assert code == 0
    assert "ultimax: warning: flat.csv: The window before" in err


def test_several_files_get_a_picture_each(run):
    os.mkdir("other")
    shutil.copy("b.csv", "other/a.csv")
    assert run(f"a.csv other/a.csv missing.csv {SMALL} --plot p.svg")[0] == 1
    assert sorted(path.name for path in Path().glob("p*")) == ["p-1-a.svg", "p-2-a.svg"]
    assert "Backtest of" in Path("p-2-a.svg").read_text()


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("", 2, "give either price files"),
        ("missing.csv --json", 1, "missing.csv"),
        ("a.csv", 1, "needs at least 820 prices"),
        ("a.csv --cost 1%", 2, "write a fraction"),
        ("a.csv --regimes 2 --model m.json", 2, "not allowed with"),
        ("a.csv b.csv --jobs 0", 1, "jobs must be at least 1"),
        ("a.csv b.csv --csv b.csv", 1, "would overwrite the price file b.csv"),
        ("a.csv b.csv --plot p.png --csv p-b.png", 1, "would overwrite --csv"),
        ("a.csv b.csv --plot -", 2, "one file for each price file"),
    ],
)
def test_an_error_is_one_line(run, line, code, message):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (code, "", 1)
    assert message in err


def test_jobs_change_nothing(run):
    line = f"a.csv b.csv {SMALL} --json"
    with joblib.parallel_config(backend="threading"):
        assert run(f"{line} --jobs 2") == run(line)


def test_solve_does_not_import_pandas():
    script = (
        "import sys; from ultimax._cli import main; "
        "sys.exit(main('solve --example paper --steps 20'.split()) or 'pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def test_a_files_name_is_not_a_formula(run):
    shutil.copy("a.csv", "=1+1.csv")
    run(f"=1+1.csv {SMALL} --csv trades.csv")
    assert read_csv("trades.csv")[1][0] == "'=1+1.csv"


def test_formulas_are_defused_and_numbers_are_not(tmp_path):
    formulas = ["=A1", "+A1", "-A1", "@SUM(1)", " =A1", "\tA1", "-1+1"]
    plain = [-1.5, -2, np.float64(-1e-9), "-1.5", "a-b", "2020-01-01", ""]
    write_csv(str(tmp_path / "t.csv"), formulas, [formulas, plain])
    defused = [f"'{text}" for text in formulas]
    assert read_csv(tmp_path / "t.csv") == [defused, defused, list(map(str, plain))]


@given(st.lists(st.text('=+-@a ,;"\t\r\n', max_size=6), min_size=30, max_size=30))
def test_no_cell_is_a_formula_however_rows_are_split(tmp_path_factory, texts):
    path = tmp_path_factory.getbasetemp() / "cells.csv"
    write_csv(str(path), ["n", "text"], enumerate(texts))
    assert len(read_csv(path)) == 31
    for delimiter in ",;\t":
        cells = [cell for row in read_csv(path, delimiter=delimiter) for cell in row]
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)


def test_text_cannot_drive_the_terminal(capsys):
    print_text("a\x1b[2J\nb")
    assert capsys.readouterr().out == "a?[2J\nb\n"
