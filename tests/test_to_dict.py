"""`to_dict` gives plain data that agrees with the object."""

import json

import pytest

import ultimax as um
from cases import CONSTANT, MIXED
from ultimax import market


def through_json(thing):
    return json.loads(json.dumps(thing.to_dict()))


def test_a_model_gives_its_file(tmp_path):
    MIXED.save(tmp_path / "m.json")
    assert json.loads((tmp_path / "m.json").read_text()) == MIXED.to_dict()


@pytest.mark.parametrize(
    ("solution", "state"),
    [
        (um.solve(MIXED, 0.5, steps=10), 0),
        (um.solve_volterra(CONSTANT, 1, 10), 0),
        (um.solve_hidden(MIXED, 0.5, 10), [1, 0]),
    ],
)
def test_a_solution_gives_its_rule(solution, state):
    data = through_json(solution)
    assert data["value"][0] == solution.value(0, 1, state)
    assert data["boundary"][0][3] == solution.boundary(data["times"][3], state)
    assert (data["model"], data["steps"]) == (solution.model.to_dict(), 10)


def test_an_outcome_holds_its_result_or_its_error():
    prices = market.example_prices()
    good, bad = map(through_json, market.many(market.fit, [prices, prices[:2]], regimes=1))
    assert (good["result"], good["error"]) == (through_json(market.fit(prices, 1)), None)
    assert bad["result"] is None
    assert "too few" in bad["error"]


def test_an_outcome_of_prices_gives_their_rows():
    (outcome,) = market.many(market.read_prices, [{"2024-01-02": 5.0}])
    assert through_json(outcome)["result"] == [{"date": "2024-01-02", "close": 5.0}]
