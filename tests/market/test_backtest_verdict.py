"""`Backtest.verdict`: the mean, the tail and the cost in return, in everyday words."""

import numpy as np
import pandas as pd
import pytest

import ultimax as um
from ultimax import market
from ultimax._text.sides import SIDES
from ultimax.market._backtest.verdict import verdict


def words(gaps, hold, returns=0.01):
    columns = {"start_date": 0, "deadline": 9, "shortfall": gaps, "return": returns}
    for rule, shortfall, gain in (("hold", hold, 0.03), ("evenly", gaps, 0.01)):
        columns |= {f"{rule}_shortfall": shortfall, f"{rule}_return": gain}
    return " ".join(verdict(pd.DataFrame(columns), SIDES["sell"]))


def test_it_finds_a_smaller_tail_behind_an_equal_mean():
    text = words(np.full(200, 0.1), np.tile([0, 0, 0, 0.4], 50))
    assert "average gap to the peak was 10.00%, against 10.00% for holding" in text
    assert "worst 20 periods of each, it was 10.00%, against 40.00% for holding" in text
    assert "Against holding, its large gaps were smaller, by more than chance" in text
    assert "cost 2.00 percentage points against holding, and returned the same as selling" in text
    assert "differed from selling evenly in 0 periods, too few" in text


def test_it_reports_a_worse_rule_and_a_gain_without_a_promise():
    text = words(np.linspace(0.1, 0.2, 30), 0.05, returns=0.04)
    assert "its average gap was larger and its large gaps were larger" in text
    assert "returned 1.00 percentage points more than holding" in text
    assert text.endswith("promises no profit.")


def test_it_calls_noise_chance():
    gaps = np.random.default_rng(0).uniform(0, 0.2, 40)
    assert "the differences in the gaps could be chance" in words(gaps, gaps[::-1])


@pytest.mark.parametrize(("side", "rival"), [("sell", "holding"), ("buy", "waiting")])
def test_the_summary_ends_with_it(side, rival):
    prices = market.example_prices().iloc[:200]
    result = market.backtest(prices, 10, train=100, side=side, model=um.Model(0.02, 0.2))
    assert f"{result.trades['hold_shortfall'].max():.2%} for {rival}" in result.verdict()
    assert " ".join(result.summary().split()).endswith(" ".join(result.verdict().split()))
