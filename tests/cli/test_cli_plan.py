"""The commands `ultimax plan start`, `update` and `show`."""

import json
import shlex
from pathlib import Path

import pytest

from ultimax import market
from ultimax._cli import main

pytestmark = pytest.mark.usefixtures("early_clock")

PRICES = market.example_prices()
START = "plan start a.json old.csv --deadline 2025-01-31 --shares 1200 --regimes 1"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in a folder that holds a plan, and older and newer prices."""
    monkeypatch.chdir(tmp_path)
    PRICES[:"2024-12-23"].to_csv("old.csv")
    PRICES.to_csv("new.csv")
    assert main(shlex.split(START)) == 0
    assert capsys.readouterr().out.startswith("HOLD 1,200 shares")
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def test_the_commands_give_what_the_class_does(run):
    line = "plan update a.json new.csv --close 2025-01-02 126.1 --sale 2025-01-03 300 125.8 --json"
    code, out, _ = run(line)
    plan = market.Plan.start("old.csv", "2025-01-31", shares=1200, regimes=1).add_prices("new.csv")
    plan = plan.add_close("2025-01-02", 126.1).add_sale("2025-01-03", 300, 125.8)
    assert (code, Path("a.json").read_text()) == (0, plan.to_json())
    document = json.loads(out, parse_constant=pytest.fail)
    assert (document["shares_left"], document["advice"]["stops"]) == (900, list(plan.advice.stops))
    assert json.loads(run("plan show a.json --json")[1]) == document
    assert run("plan show a.json --csv sales.csv --plot a.png")[1].startswith(plan.summary())
    assert Path("sales.csv").read_text() == "date,shares,price\n2025-01-03,300,125.8\n"
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(run("plan update a.json --undo-sale --json")[1])["shares_left"] == 1200


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        (START, 1, "exists already"),
        ("plan start old.csv old.csv --deadline 2025-01-31 --replace", 1, "would overwrite"),
        ("plan start old.csv --deadline 2025-01-31", 2, "the plan's file"),
        ("plan start b.json old.csv", 2, "--deadline is missing"),
        ("plan update a.json", 2, "give a newer price file"),
        ("plan update a.json --close 2024-12-24 1,340", 2, "no comma"),
        ("plan update a.json --close 2024-12-24 13.4", 1, "with --confirm"),
        ("plan update a.json new.csv --sale 2024-12-31 1201 127", 1, "1,200 shares left"),
        ("plan update a.json --undo-sale", 1, "no sale"),
        ("plan show a.json --csv a.json", 1, "would overwrite the plan"),
        ("plan show old.csv", 1, "not a plan"),
        ("plan show b.json", 1, "No such file"),
    ],
)
def test_a_refusal_changes_no_file(run, line, code, words):
    before = {file: file.read_bytes() for file in Path().iterdir()}
    found, out, error = run(line)
    assert (found, out, words in error) == (code, "", True), error
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


def test_confirming_and_replacing(run):
    assert run("plan update a.json --close 2024-12-24 13.4 --confirm")[1].startswith("SELL 1,200")
    assert run(f"{START} --replace --since 2025-01-06")[1].startswith("WAIT")


def test_every_doubt_is_shown_before_one_confirmation(run):
    code, _, error = run("plan update a.json --close 2024-12-24 13.4 --sale 2024-12-26 300 1.3")
    assert (code, "13.4" in error, "1.3 " in error) == (1, True, True)
