"""`Plan` follows a sale from day to day, and has no rule of its own."""

import json

import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq, sp500
from hypothesis import given, settings
from hypothesis import strategies as st

import ultimax as um
from ultimax import market
from ultimax.market import ChoiceError, Plan

pytestmark = pytest.mark.filterwarnings("ignore::ultimax.UltimaxWarning")

CLOSES = sp500.load()["Close"].round(2).loc["2013":].rename("close")
START, DEADLINE = "2018-10-01", "2018-12-28"
TERMS = {"shares": 1200, "parts": 4, "calendar": "XNYS", "regimes": 1}


def started(**terms):
    return Plan.start(CLOSES[:START], DEADLINE, **TERMS | terms)


@pytest.fixture(scope="module")
def plan():
    return started()


def assert_same(advice, expected):
    found, wanted = advice.to_dict(), expected.to_dict()
    assert {key: found[key] for key in wanted if found[key] != wanted[key]} == {}


def question(call, *arguments):
    with pytest.raises(ChoiceError) as caught:
        call(*arguments)
    assert (caught.value.argument, caught.value.choices) == ("confirm", (True,))
    assert [sign for sign in ("=", "--") if sign in str(caught.value)] == []
    return str(caught.value)


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"parts": 1},
        {"parts": 1, "drift": "fitted"},
        {"parts": 3, "side": "buy", "shares": 0.75},
        {"shares": 2, "regimes": 1},
        {"shares": None, "train": 300, "bars_per_year": 250},
        {"model": um.Model([0.1, -0.1], [0.1, 0.3], [[-2, 2], [4, -4]]), "parts": 1},
        {"blackouts": [("2018-10-08", "2018-10-19")], "calendar": "XNYS", "sold": 1},
    ],
    ids=str,
)
def test_its_advice_is_that_of_advise(terms):
    terms = {"shares": 1200, "parts": 4, "train": "before"} | terms
    plan = Plan.start(CLOSES[:START], "2018-10-31", **terms)
    typed = plan.add_close("2018-10-02", CLOSES["2018-10-02"])
    resumed = Plan.from_json(typed.add_prices(CLOSES[:"2018-10-11"]).to_json())
    for kept in (plan, typed, resumed):
        prices = CLOSES[: kept.prices.index[-1]]
        assert_same(kept.advice, market.advise(prices, START, "2018-10-31", **terms))


def test_the_model_is_fitted_once(monkeypatch):
    text = started(regimes=2).to_json()
    monkeypatch.setattr("ultimax._core.fit_bars", pytest.fail)
    before = Plan.from_json(text)
    assert before.add_prices(CLOSES[:"2018-11-30"]).advice.model == before.advice.model


@pytest.mark.slow
@pytest.mark.parametrize(
    ("end", "terms"),
    [
        ("2018-12-28", {"parts": 4}),
        ("2018-03-29", {"parts": 1}),
        ("2017-03-31", {"parts": 3, "side": "buy"}),
    ],
)
def test_a_quarter_sells_as_signals_and_backtest_do(end, terms):
    prices = CLOSES[:end].iloc[-(757 + 63) :]
    since, made = prices.index[756], {}
    plan = Plan.start(prices[:since], end, shares=1200, calendar="XNYS", **terms)
    for date, close in prices[since:].items():
        plan = plan.add_close(date, close, confirm=True)
        if plan.advice and (shares := plan.advice.shares_today):
            plan, made[date] = plan.add_sale(date, shares, close), shares
    trades = market.signals(prices, since, end, train=756, **terms)["trade"]
    assert made == pytest.approx((1200 * trades[trades > 0]).to_dict())
    assert (plan.status, plan.advice, plan.notes) == ("done", None, ())
    (tested,) = market.backtest(prices, bars=63, train=756, **terms).trades.itertuples()
    assert plan.result["shortfall"] == pytest.approx(tested.shortfall, abs=1e-12)


def test_each_addition_gives_a_new_plan(plan):
    text = plan.to_json()
    plan.add_close("2018-10-02", 2923.43).add_sale("2018-10-03", 5, 2920)
    plan.add_prices(CLOSES[:"2018-10-09"] / 2)
    assert plan.to_json() == text


@pytest.mark.parametrize(
    ("date", "price", "words"),
    [
        ("2018-10-03", 2925.51, "the close of 2018-10-02 is missing"),
        ("2019-10-02", 2925.51, "closes, 2018-10-02 to 2019-10-01, are missing"),
        ("2018-10-02", 292.343, "90% below"),
        ("2018-10-02", 3293.43, "13% above"),
        ("2018-10-01", 2925, "would replace"),
        ("2018-09-30", 2920, "Sunday"),
    ],
)
def test_a_doubtful_close_is_questioned(plan, date, price, words):
    assert words in question(plan.add_close, date, price)
    assert plan.add_close(date, price, confirm=True).prices["close"][date] == price


@pytest.mark.parametrize("price", [0, -1, np.nan, np.inf])
def test_a_price_must_be_positive(plan, price):
    with pytest.raises(ValueError, match="above 0"):
        plan.add_close("2018-10-02", price, confirm=True)
    with pytest.raises(ValueError, match="above 0"):
        plan.add_sale("2018-10-02", 1, price, confirm=True)


def test_new_year_is_no_skipped_day():
    plan = Plan.start(market.example_prices(), "2025-01-31", regimes=1)
    assert plan.add_close("2025-01-02", 126.10).advice.price == 126.10


def test_a_missed_sale_is_remembered_after_the_price_recovers(plan):
    fallen = plan.add_close("2018-10-02", 2850, confirm=True)
    assert (fallen.advice.shares_today, fallen.notes) == (300, ())
    later = Plan.from_json(fallen.add_close("2018-10-03", 2930, confirm=True).to_json())
    assert later.advice.action == "hold"
    assert later.missed.to_numpy().tolist() == [[pd.Timestamp("2018-10-02"), 300]]
    assert "not made" in later.summary().splitlines()[0]
    assert later.add_sale("2018-10-03", 100, 2900).missed["shares"].tolist() == [200]
    assert later.add_sale("2018-10-03", 300, 2900).notes == ()
    assert later.add_close("2018-10-02", 2923.43, confirm=True).missed.empty


def test_a_file_of_many_days_shows_each_sale_that_was_missed(plan):
    prices = CLOSES[:"2018-10-31"]
    trades = market.signals(prices, START, DEADLINE, parts=4, regimes=1, train=756, calendar="XNYS")
    trades = 1200 * trades["trade"][trades["trade"] > 0]
    assert len(trades) > 1
    assert plan.add_prices(prices).missed.set_index("date")["shares"].to_dict() == trades.to_dict()


@settings(max_examples=6)
@given(st.sampled_from([1200, 7, 0.75, 0.3]), st.lists(st.integers(1, 33), max_size=3))
def test_sales_of_any_size_leave_the_right_shares(shares, percents):
    plan = started(shares=shares)
    for percent in percents:
        plan = plan.add_sale(START, shares * percent / 100, 2920, confirm=True)
    left = shares * (100 - sum(percents)) / 100
    assert plan.shares_left == pytest.approx(left, rel=1e-12)
    assert plan.advice.plan["shares"].sum() == pytest.approx(left, rel=1e-12)
    assert plan.add_sale(START, left, 2921).status == "done"


def test_a_part_that_is_partly_sold_asks_only_for_the_rest(plan):
    plan = plan.add_sale(START, 100, 2920).add_close("2018-10-02", 2850, confirm=True)
    assert plan.summary().startswith("SELL 200 shares")
    assert "--sold" not in plan.summary()


def test_doubtful_sales(plan):
    with pytest.raises(ValueError, match="has 1,200 shares left"):
        plan.add_sale(START, 1201, 2920, confirm=True)
    assert "unlikely" in question(plan.add_sale, START, 300, 29.2)
    assert "before the plan's start" in question(plan.add_sale, "2018-09-28", 300, 2914)
    assert "long after" in question(plan.add_sale, "2019-10-02", 300, 2920)
    sold = plan.add_sale(START, 300, 2920)
    assert "already" in question(sold.add_sale, START, 300, 2920)
    assert sold.undo_sale().to_json() == plan.to_json()


def test_it_ends_with_what_was_got_against_the_peak(plan):
    late = plan.add_sale("2018-10-02", 200, 2900).add_prices(CLOSES)
    assert (late.status, late.advice.shares_today) == ("due", 1000)
    assert late.advice.date == pd.Timestamp(DEADLINE)
    done = late.add_sale("2018-12-31", 1000, 2500)
    assert done.result["shortfall"] == pytest.approx(2925.51 / (3_080_000 / 1200) - 1)
    assert "12.3% below the peak, 2,925.51 on 2018-10-03" in done.message


def test_a_later_start_waits_and_then_is_the_plan_of_that_day():
    waiting = Plan.start(CLOSES[:"2018-08-01"], DEADLINE, since=START, **TERMS)
    waiting = Plan.from_json(waiting.to_json()).add_prices(CLOSES[:"2018-09-28"])
    assert (waiting.status, waiting.advice.action) == ("waiting", "hold")
    assert waiting.summary().startswith("WAIT")
    newer = CLOSES[:"2018-10-11"]
    running, expected = waiting.add_prices(newer), started().add_prices(newer)
    assert_same(running.advice, expected.advice)
    assert running.notes == expected.notes != ()
    with pytest.raises(ValueError, match="after its last close"):
        started(since="2019-01-02")


def test_a_dividend_rescales_the_closes(plan):
    plan = plan.add_prices(CLOSES[:"2018-10-03"]).add_sale("2018-10-03", 300, 2925.51)
    newer = CLOSES["2018-06":"2018-10-05"].copy()
    newer[:"2018-10-03"] = (0.99 * newer[:"2018-10-03"]).round(2)
    after = plan.add_prices(newer)
    (note,) = after.changes
    assert "1.00% lower" in note
    assert after.advice.peak == newer[START:].max()
    assert after.prices["close"].iloc[0] == pytest.approx(0.99 * CLOSES.iloc[0], rel=1e-5)
    assert (after.shares_left, after.result["price"]) == (900, 2925.51)
    assert after.result["adjusted_price"] == pytest.approx(newer["2018-10-03"])


@pytest.mark.parametrize("split", [2, 1.5, 10, 0.1])
def test_a_split_changes_the_shares_too(plan, split):
    plan = plan.add_sale(START, 300, 2920)
    newer = CLOSES[:"2018-10-09"]
    # This sale came after the split, and before the file that shows it.
    after = plan.add_sale("2018-10-02", 10, 2920 / split, confirm=True)
    after = after.add_prices((newer / split).round(2))
    assert "split" in after.notes[0]
    assert after.shares_left == 900 * split - 10
    assert after.result["price"] == pytest.approx(2920 / split)
    stops = np.array(plan.add_prices(newer).advice.stops)
    assert after.advice.stops == pytest.approx(stops / split, rel=1e-4)


def test_a_file_corrects_what_was_typed(plan):
    typed = plan.add_close("2018-10-02", 2932.43)
    after = typed.add_prices(CLOSES[:"2018-10-03"])
    assert after.notes == (
        "The file corrects 1 close: that of 2018-10-02 was 2932.43, and is now 2923.43.",
    )
    assert after.to_json() == plan.add_prices(CLOSES[:"2018-10-03"]).to_json()


@pytest.mark.parametrize("rows", [6, 30, 2000])
def test_another_share_is_refused_even_at_the_same_level(plan, rows):
    other = nasdaq.load()["Close"][:"2018-10-03"].iloc[-rows:]
    with pytest.raises(ValueError, match="another share"):
        plan.add_prices(other * CLOSES[START] / other[START], confirm=True)


def with_typed_week(plan):
    for date, price in CLOSES["2018-10-02":"2018-10-09"].items():
        plan = plan.add_close(date, price)
    return plan


@pytest.mark.parametrize(("factor", "shares"), [(0.5, 2400), (0.95, 1200)])
def test_a_file_that_overlaps_only_typed_closes_rescales_them_all(plan, factor, shares):
    moved = with_typed_week(plan).add_prices(CLOSES["2018-10-03":"2018-10-10"] * factor)
    assert moved.shares_left == shares
    assert moved.prices["close"][START] == pytest.approx(CLOSES[START] * factor)


def test_typed_closes_beyond_a_split_file_are_questioned(plan):
    assert "2018-10-05" in question(with_typed_week(plan).add_prices, CLOSES[:"2018-10-04"] / 2)


@pytest.mark.parametrize("date", ["2018-10-02", "2018-10-03"])
def test_a_corrected_close_of_a_file_no_longer_calls_for_a_sale(plan, date):
    wrong = CLOSES[:"2018-10-03"].copy()
    wrong[date] *= 0.9
    misled, right = plan.add_prices(wrong, confirm=True), CLOSES[:"2018-10-04"]
    assert json.loads(misled.to_json())["advised"] != []
    assert misled.add_prices(right, confirm=True).to_json() == plan.add_prices(right).to_json()


@pytest.mark.parametrize("column", ["Close", "Open"])
def test_a_choice_of_column_is_remembered(tmp_path, column):
    table = sp500.load().round(2).loc["2013":"2018-10-05"]
    table.loc[:"2018-09-14", "Adj Close"] *= 0.97
    table[:START].to_csv(old := tmp_path / "old.csv")
    table.to_csv(new := tmp_path / "new.csv")
    plan = Plan.start(market.read_prices(old, column=column), DEADLINE, **TERMS).add_prices(new)
    assert plan.prices["close"].iloc[-100:].tolist() == table[column].iloc[-100:].tolist()


def test_doubtful_files(plan):
    newer = CLOSES[:"2018-10-09"]
    assert "missing" in question(plan.add_prices, newer["2018-10-04":])
    assert "unlikely" in question(plan.add_prices, newer["2018-10-02":] / 7)
    assert "currency" in question(plan.add_prices, newer * 100)
    assert "split" in question(plan.add_prices, newer.where(newer.index <= START, newer / 2))
    with pytest.raises(ValueError, match="7 days apart"):
        plan.add_prices(newer.resample("W-FRI").last())
    older = plan.add_prices(CLOSES[:"2018-09-20"] * 2)
    assert (older.to_json(), "nothing has changed" in older.notes[0]) == (plan.to_json(), True)


def test_a_choice_of_ticker_is_remembered(tmp_path):
    table = pd.DataFrame({"AAA": nasdaq.load()["Close"], "BBB": CLOSES}).dropna()
    table[:START].to_csv(file := tmp_path / "both.csv")
    plan = Plan.start(market.read_prices(file, ticker="BBB"), DEADLINE, **TERMS)
    table[:"2018-10-02"].to_csv(file)
    assert plan.add_prices(file).advice.price == 2923.43


def test_rows_without_dates_and_a_count_of_bars():
    closes = CLOSES.to_numpy()[:900]
    plan = Plan.start(closes[:800], bars_left=10, regimes=1).add_close(800, closes[800])
    plan = Plan.from_json(plan.to_json()).add_prices(closes[:804])
    terms = {"parts": 4, "regimes": 1, "train": "before"}
    assert_same(plan.advice, market.advise(closes[:804], 799, bars_left=6, **terms))
    ended = plan.add_prices(closes)
    assert (ended.status, ended.advice.date) == ("due", 809)


def test_hourly_bars_in_a_time_zone():
    hours = pd.date_range("2024-01-01", periods=900, freq="h", tz="Asia/Tokyo")
    prices = pd.Series(CLOSES.to_numpy()[:900], hours)
    plan = Plan.start(prices[:865], hours[880], regimes=1).add_close(hours[865], prices.iloc[865])
    plan = Plan.from_json(plan.to_json()).add_prices(prices[:870])
    terms = {"parts": 4, "regimes": 1, "train": "before"}
    assert_same(plan.advice, market.advise(prices[:870], hours[864], hours[880], **terms))


def test_returns_go_on_from_the_plan():
    returns = CLOSES.pct_change().dropna()
    plan = Plan.start(returns[:START], DEADLINE, returns="simple", **TERMS)
    after = plan.add_prices(returns["2018-09":"2018-10-05"])
    assert after.changes == ()
    assert after.advice.fall == pytest.approx(1 - CLOSES["2018-10-05"] / CLOSES["2018-10-03"])
