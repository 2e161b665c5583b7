"""Summaries, plots and the command name the objective, and tell a rule next to the peak."""

import csv
import json

import matplotlib.pyplot as plt
import pytest

import ultimax as um
from cases import MIXED
from ultimax._cli import main

TAKE_PROFIT = um.Model(0.06, 0.4)
COMMAND = ["solve", "--drift", "0.06", "--volatility", "0.4", "--horizon", "1", "--power", "-1"]


def words(model, **options):
    return " ".join(um.solve(model, 1, **options).summary().split())


@pytest.mark.parametrize(
    ("power", "side", "aim"),
    [
        (-1, "sell", "maximises the expected sale price / peak."),
        (-2, "buy", "maximises the expected (low / price paid)^2."),
        (3, "sell", "minimises the expected (peak / sale price)^3."),
        (0.5, "buy", "minimises the expected (price paid / low)^0.5."),
    ],
)
def test_the_summary_names_the_objective(power, side, aim):
    text = words(MIXED, power=power, side=side, tol=1e-3)
    assert f"With power = {power}, the rule {aim}" in text
    assert f"the power mean (p = {power})" in text


def test_a_stopping_set_next_to_the_peak_is_told_as_a_limit():
    assert (
        "Now: sell only while the fall from the peak is at most 7.03%; otherwise hold. That limit "
        "shrinks to nothing at the deadline."
    ) in words(TAKE_PROFIT, power=-1)
    assert "sell only at the peak itself" in words(um.Model(0.07999, 0.4), power=-1)
    widening = um.Model([0.3, -0.1], [0.3, 0.4], [[-3, 3], [2, -2]])
    assert "That limit grows without bound by t = 0.77" in words(widening, power=-1)


@pytest.mark.parametrize("power", [-0.3, -1, -2, -4])
@pytest.mark.parametrize("log_drift", [-1e-5, -1e-7, -1e-9])
def test_a_tie_at_the_peak_is_one_phase(log_drift, power):
    assert "From t" not in words(um.Model(0.045 + log_drift, 0.3), power=power)


def test_the_plot_shades_next_to_the_peak_and_names_the_power():
    figure = um.solve(TAKE_PROFIT, 1, power=-1).plot()
    area = figure.axes[0].collections[0].get_paths()[0]
    assert area.contains_points([(0.1, 1.05), (0.1, 1.1), (0.9, 1.05)]).tolist() == [1, 0, 0]
    assert "p = -1" in figure.axes[0].get_title()
    plt.close(figure)


def test_the_command_takes_a_negative_power(tmp_path, capsys):
    table = tmp_path / "rule.csv"
    assert main([*COMMAND, "--json", "--csv", str(table)]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["power"] == -1
    assert answer["stop_intervals"][0][0] == [[1, pytest.approx(1.076, rel=1e-3)]]
    first = next(csv.DictReader(table.read_text().splitlines()))
    assert first["stop_intervals"].startswith("1.0..1.07")
    assert float(first["power"]) == -1
    assert main([*COMMAND, "--steps", "10"]) == 1
    assert "positive power" in capsys.readouterr().err
