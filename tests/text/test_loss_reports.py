"""Summaries, plots and the command speak of a loss, and tell a rule that sells on touching."""

import csv
import json

import matplotlib.pyplot as plt
import numpy as np
import pytest

import ultimax as um
from cases import MIXED
from ultimax._cli import main

COMMAND = ["solve", "--example", "paper", "--tol", "1e-4", "--within"]


def words(solution):
    return " ".join(solution.summary().split())


@pytest.fixture(scope="module")
def near():
    return um.solve(MIXED, 0.5, loss=um.Loss.miss(0.1), tol=1e-4)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_the_summary_speaks_in_chances(near):
    text = words(near)
    assert "for the best chance of selling within 10% of the peak" in text
    assert "peak / sale price of at most 1.1, which is a fall of 9.09%" in text
    assert "Now: sell on touching a fall of 9.09% from the peak" in text
    assert "touch 9.09%" in text
    assert text.endswith("selling now 0 36.2% 25.1% 1 44.1% 42.2%")
    assert "sell on touching" in near._repr_html_()


def test_ties_before_the_deadline_are_not_told_as_changes(near):
    assert words(near).count("From t") == 1
    text = words(um.solve(MIXED, 0.5, loss=lambda a: np.maximum(a - 1.2, 0)))
    assert "Now: sell on a fall of 16.7% from the peak. The fall from the peak at which" in text
    assert "at once" not in text


def test_an_edge_is_said_to_vanish_only_if_it_does():
    def story(loss):
        return words(um.solve(um.Model(-0.05, 0.3), 1, loss=loss, tol=1e-4))

    assert "shrinks to nothing at the deadline" in story(lambda a: np.log(a) ** 2)
    assert "shrinks to nothing" not in story(lambda a: np.maximum(a - 1.2, 0))


def test_a_buyer_is_told_of_the_low():
    text = words(um.solve(MIXED, 0.5, loss=um.Loss.miss(0.1), side="buy", tol=1e-3))
    assert "the chance of buying within 10% of the low" in text
    assert "price paid / low of at most 1.1." in text
    assert "buy on touching a rise of 10.0% from the low" in text


@pytest.mark.parametrize(
    "loss", [lambda a: a - 2, lambda a: np.maximum(a - 50, 0)], ids=["below", "zero"]
)
def test_values_may_be_zero_or_negative(loss):
    solution = um.solve(MIXED, 0.5, loss=loss, tol=1e-3)
    text, values = words(solution), solution.value(0, 1, [0, 1])
    assert "minimises the expected loss, a function of peak / sale price" in text
    assert [float(word) for word in text.split()[-5::3]] == pytest.approx(
        values, rel=1e-4, abs=1e-12
    )
    ax = solution.plot("values").axes[0]
    assert ax.get_zlabel() == "expected loss"
    highest = solution.stop_value(0, ax.get_ylim()[1], 0)
    assert ax.get_zlim() == pytest.approx((solution.loss(1), highest), abs=1e-9)


def test_a_point_is_drawn_as_a_named_line(near):
    ax = near.plot().axes[1]
    assert "within 10% of the peak" in ax.get_title()
    assert "sell on touching" in [text.get_text() for text in ax.texts]
    assert any(np.interp([0, 0.2], *line.get_data()).tolist() == [1.1, 1.1] for line in ax.lines)
    shared = near.plot(ax=plt.subplots()[1]).axes[0]
    assert "on touching a line" in shared.get_legend().get_title().get_text()


def test_no_wire_bridges_a_jump(near):
    ax = near.plot("values").axes[0]
    wires = [np.array(w)[:, 1] for c in ax.collections for w in getattr(c, "_segments3d", [])]
    assert ax.get_zlabel() == "chance of a miss"
    assert {(a.min() <= 1.1, a.max() <= 1.1) for a in wires} == {(True, True), (False, False)}


@pytest.mark.parametrize("share", ["10%", "0.1"])
def test_the_command_takes_a_share(share, near, tmp_path, capsys):
    table, picture = tmp_path / "rule.csv", tmp_path / "rule.png"
    assert main([*COMMAND, share, "--json", "--csv", str(table), "--plot", str(picture)]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["loss"] == near.to_dict()["loss"] == near.loss.to_dict()
    assert answer["value"] == pytest.approx([0.637546, 0.558534], abs=1e-4)
    assert answer["stop_intervals"][1][0] == [[1.1, 1.1]]
    row = list(csv.DictReader(table.read_text().splitlines()))[1]
    assert (row["stop_intervals"], row["within"]) == ("1.1..1.1", "0.1")
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_the_command_prints_the_summary(near, capsys):
    assert main([*COMMAND, "10%"]) == 0
    assert capsys.readouterr().out.strip() == near.summary()


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["10"], "would mean 1000%: write 10% with its sign, or the fraction 0.1"),
        (["0%"], "must be above 0"),
        (["-5%"], "must be above 0"),
        (["nan"], "must be above 0"),
        (["ten"], "is not a number"),
        (["10%", "--power", "2"], "not allowed with"),
        (["10%", "--steps", "9"], "leave out --steps"),
    ],
)
def test_a_bad_share_is_named(more, message, capsys):
    assert main(["solve", "--example", "paper", "--within", *more]) == 2
    assert message in " ".join(capsys.readouterr().err.split())
