"""Blackout windows in `advise`, `signals`, `many` and the command."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import ultimax as um
from ultimax import market
from ultimax._cli import main
from ultimax._cli.parsing import window

pytestmark = pytest.mark.usefixtures("early_clock")

MODEL = um.Model(0.025, 0.2)
DAYS = pd.bdate_range("2023-01-02", "2024-03-28")
CLOSES = 100 * np.exp(np.random.default_rng(3).normal(0, 0.2 / 252**0.5, len(DAYS)).cumsum())
PRICES = pd.Series(CLOSES, DAYS, name="close")
SINCE, TODAY, DEADLINE = "2024-02-01", "2024-02-15", "2024-02-29"
GIVEN = {"model": MODEL, "bars_per_year": 252}


def advise(*blackouts, as_of=TODAY, **options):
    options = GIVEN | options
    return market.advise(PRICES, SINCE, DEADLINE, as_of=as_of, blackouts=blackouts, **options)


def shut_closes(advice):
    return np.flatnonzero(~advice._is_open).tolist()


def test_both_ends_count_and_windows_may_overlap():
    advice = advise(("2024-02-27", "2024-03-20"), ("2024-02-17", "2024-02-20"), ("2024-02-20",) * 2)
    assert shut_closes(advice) == [2, 3, 8, 9, 10]
    data = pickle.loads(pickle.dumps(advice)).to_dict()
    assert (data["last_chance"], data["last_close"]) == ("2024-02-26", DEADLINE)
    assert data["blackouts"][0] == ["2024-02-27", "2024-03-20"]


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("parts", [1, 4])
def test_today_may_be_shut(side, parts):
    advice = advise(("2024-02-10", "2024-02-21"), side=side, parts=parts)
    assert (advice.parts_today, advice.triggers, advice.trigger_probability) == (0, [], 0)
    # Selling at once waits for the fifth close from now.
    sign, drift = (1 if side == "sell" else -1), 0.005 * (parts == 1) / 252
    x = sign * np.random.default_rng(0).normal(drift, 0.2 / 252**0.5, (10**5, 10)).cumsum(1)
    peak = np.maximum(x.max(1), abs(np.log(advice.peak / advice.price)))
    assert advice.shortfall_if_sold == pytest.approx(np.expm1(peak - x[:, 4]).mean(), rel=0.015)


@pytest.mark.parametrize("parts", [1, 4])
def test_all_goes_at_the_last_chance(parts):
    blackouts = [("2024-02-16", DEADLINE)]
    advice = market.advise(
        PRICES, TODAY, DEADLINE, as_of=TODAY, blackouts=blackouts, parts=parts, regimes=1
    )
    assert (advice.action, advice.holding, advice.last_chance) == ("sell", 0, advice.date)
    assert (advice.triggers, advice.stops, advice.doubts) == ([], (), ())
    # The peak still counts to the deadline.
    assert advice.shortfall_if_held == advice.shortfall_if_sold > 0.01


@pytest.mark.slow
@pytest.mark.parametrize(("parts", "side"), [(1, "sell"), (4, "sell"), (4, "buy")])
def test_signals_agree_with_each_days_advice(parts, side):
    blackouts = [("2024-02-06", "2024-02-14"), ("2024-02-23", "2024-03-01")]
    options = {"parts": parts, "side": side}
    table = market.signals(PRICES, SINCE, DEADLINE, blackouts=blackouts, **options, **GIVEN)
    for start, end in blackouts:
        assert (table.loc[start:end, ["keep", "trade"]] == [1, 0]).all(axis=None)
    assert table.loc["2024-02-22", "holding"] == 0
    for day in ("2024-02-02", "2024-02-05", "2024-02-08", "2024-02-15", "2024-02-22"):
        assert advise(*blackouts, as_of=day, **options).holding == table.loc[day, "keep"]


def test_the_triggers_are_the_closes_that_would_sell():
    blackouts = [("2024-02-19", "2024-02-26")]
    ask = {"since": TODAY, "deadline": DEADLINE, "blackouts": blackouts, **GIVEN}
    ((low, high),) = market.advise(PRICES, as_of=TODAY, **ask).triggers
    assert low == 0
    for factor, action in (0.9999, "sell"), (1.0001, "hold"):
        prices = PRICES.copy()
        prices["2024-02-16"] = high * factor
        assert market.advise(prices, as_of="2024-02-16", **ask).action == action


def test_rows_without_dates_and_bars_left():
    advice = market.advise(
        CLOSES[:100], 90, bars_left=6, blackouts=[(101, 102), (105, 200)], **GIVEN
    )
    assert (shut_closes(advice), advice.last_chance) == ([2, 3, 6], 104)
    blackouts = [("2024-02-20", "2024-02-22")]
    advice = market.advise(PRICES[:TODAY], SINCE, bars_left=4, blackouts=blackouts, **GIVEN)
    assert (shut_closes(advice), advice.last_chance) == ([3, 4], pd.Timestamp("2024-02-19"))


@pytest.mark.parametrize(
    ("blackout", "shut"),
    [
        (("2024-01-10 14:00", "2024-01-10 15:00"), [2, 3]),
        (("2024-01-11", "2024-01-11"), list(range(12, 36))),
        ((pd.Timestamp("2024-01-11"),) * 2, list(range(12, 36))),
    ],
)
def test_intraday_bars(blackout, shut):
    hours = pd.Series(CLOSES, pd.date_range("2024-01-01", periods=len(CLOSES), freq="h"))
    advice = market.advise(
        hours, "2024-01-10", "2024-01-12", as_of="2024-01-10 12:00", blackouts=[blackout], **GIVEN
    )
    assert shut_closes(advice) == shut


def test_a_time_beside_daily_bars_shuts_its_day():
    assert shut_closes(advise(("2024-02-16 09:00", "2024-02-16 18:00"))) == [1]


def test_windows_that_shut_no_close_change_nothing():
    plain = advise().to_dict()
    spare = ("2024-02-02", "2024-02-05"), ("2024-06-01", "2024-06-30")
    assert advise(*spare).to_dict() | {"blackouts": []} == plain
    with pytest.warns(um.IgnoredArgumentWarning, match="no window falls in the period"):
        advise(spare[1])


@pytest.mark.parametrize("function", [market.advise, market.signals])
@pytest.mark.parametrize(
    ("blackouts", "message"),
    [
        ([("2024-01-01", "2024-02-20"), ("2024-02-21", DEADLINE)], "no chance to trade"),
        ([("2024-02-20", "2024-02-19")], "before it starts"),
        (("2024-02-19", "2024-02-20"), "list of .from, to. pairs"),
        ("2024-02-19:2024-02-20", "list of .from, to. pairs"),
        (zip([SINCE], [TODAY], strict=True), "list of .from, to. pairs"),
        ([("2024-02-19", "soon")], "a blackout's end must be a date"),
        ([(3, 5)], "a blackout's start must be a date"),
    ],
)
def test_bad_windows_are_refused(function, blackouts, message):
    with pytest.raises(ValueError, match=message):
        function(PRICES[:TODAY], SINCE, DEADLINE, blackouts=blackouts, **GIVEN)


@pytest.mark.parametrize(
    "ends",
    [
        ("12", "2000"),
        ("2024-02-19", "2024-02-20"),
        ("2024-02-19 10:30", "2024-02-20"),
        ("19/02/2024 10:30", "20/02/2024 16:00:00"),
        ("Feb 19, 2024 9:30 AM", "20 Feb 2024 4:00 PM"),
        ("2024-02-19T10:30:15-05:00", "2024-02-20T16:00:00.5Z"),
    ],
)
def test_the_flag_is_parted_at_the_right_colon(ends):
    assert window(":".join(ends)) == ends


def test_the_command_takes_several_windows_for_several_files(tmp_path, capsys):
    PRICES[:TODAY].rename_axis("date").to_csv(file := tmp_path / "prices.csv")
    words = f"advise {file} {file} --since {SINCE} --deadline {DEADLINE} --regimes 1 --json".split()
    assert main([*words, "--blackout", f"{TODAY}:{TODAY}", "--blackout=2024-02-24:2024-03-09"]) == 0
    answers = [(row["action"], row["last_chance"]) for row in json.loads(capsys.readouterr().out)]
    assert answers == [("hold", "2024-02-23")] * 2
    assert main([*words, "--blackout", TODAY]) == 2
    assert "is not FROM:TO" in capsys.readouterr().err
