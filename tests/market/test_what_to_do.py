"""The advice says what to do, for any holding, and by today's date as well as the file's."""

import json
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ultimax as um
from ultimax import market
from ultimax._cli import main
from ultimax.market._advise.position import shares_in

pytestmark = pytest.mark.usefixtures("early_clock")

MODEL = um.Model(0.02, 0.2)
DAYS = pd.bdate_range(end="2023-06-15", periods=60)
DEADLINE = "2023-07-14"


def walk(index=DAYS, deviation=0.012):
    """It ends where it stood on the row before."""
    steps = np.random.default_rng(0).normal(0, deviation, len(index))
    steps[-1] = 0
    return pd.Series(100 * np.exp(steps.cumsum()), index).round(2)


def advise(**options):
    terms = {"since": DAYS[-2], "deadline": DEADLINE, "model": MODEL, "parts": 4, "shares": 1200}
    return market.advise(walk(), **terms | options)


def words(advice, **options):
    return " ".join(advice.summary(**options).split())


@pytest.fixture
def set_today(monkeypatch):
    clock = "ultimax.market._audit.price.current_date"
    return lambda day: monkeypatch.setattr(clock, lambda: pd.Timestamp(day))


@pytest.mark.parametrize("parts", [4, 12])
@pytest.mark.parametrize(("side", "way", "sign"), [("sell", "below", 1), ("buy", "above", -1)])
def test_stops_are_alerts_each_with_its_fall(side, way, sign, parts):
    advice = advise(side=side, parts=parts)
    text = words(advice)
    assert "lace no order: set an alert" in text
    assert f"close is {way} a part's price, {side} that part the next morning" in text
    stops = advice.plan[advice.plan["when"].str.startswith("if")]
    assert len(stops) > 2
    for price, fall in zip(stops["price"], stops["fall"], strict=True):
        assert price == pytest.approx(advice.peak * (1 - sign * fall))
        shown = re.search(rf"{price:.2f} \(?([\d.]+)%", text)[1]
        assert float(shown) == pytest.approx(100 * fall, abs=0.05)
    assert "ultimax plan start PLAN PRICES" in advice.summary().splitlines()[-2]
    assert "market.Plan.start" in advice.summary().splitlines()[-2]


def test_a_single_stop_says_how_many_to_sell():
    text = words(advise(parts=1, model=um.Model(0.019, 0.2), bars_left=20))
    pattern = (
        r"Place no order.* below [\d.]+ \([\d.]+% below the peak\), sell 1,200 shares the next"
    )
    assert re.search(pattern, text)


def test_no_trade_is_put_off_to_a_morning_in_a_blackout():
    text = words(advise(blackouts=[("2023-06-19", "2023-06-21")]))
    assert "go by the price just before it" in text
    assert "morning" not in text


@pytest.mark.parametrize(("step", "name"), [("30min", "30-minute"), ("h", "1-hour")])
def test_intraday_stops_name_their_close_and_print_whole_seconds(step, name):
    stamps = pd.date_range("2023-06-01 00:14:59.999", periods=200, freq=step)
    prices = walk(stamps, 0.002)
    advice = market.advise(prices, bars_left=30, model=MODEL, parts=4)
    assert f"If the next {name} close is below" in words(advice)
    assert "morning" not in words(advice)
    with pytest.raises(ValueError, match="after the last price") as error:
        market.advise(prices, "2023-07-01", bars_left=30, model=MODEL)
    for text in advice.summary(details=True), repr(advice), str(error.value):
        assert ":59" in text
        assert not re.search(r":\d\d\.\d", text)
    assert pd.Timestamp(advice.to_dict()["date"]) == stamps[-1]


@pytest.mark.parametrize(
    ("shares", "sizes"),
    [
        (0.75, [0.1875] * 4),
        (0.1 + 0.2, [0.075] * 4),
        (1234.567, [308.642, 308.642, 308.642, 308.641]),
        (0.00000005, [2e-8, 1e-8, 1e-8, 1e-8]),
        (10.0, [3, 3, 2, 2]),
    ],
)
def test_a_holding_is_split_as_finely_as_it_needs(shares, sizes):
    advice = advise(shares=shares)
    assert advice.plan["shares"].tolist() == sizes
    assert advice.plan["shares"].dtype == ("Int64" if shares == 10 else "Float64")
    assert f" {Decimal(str(sizes[-1])):f} shares " in words(advice)
    assert advice.cautions == ()


@given(st.integers(1, 10**12), st.integers(1, 8), st.integers(1, 20))
def test_fractional_parts_are_even_and_add_up(steps, decimals, parts):
    holding = Decimal(10 * steps + 1).scaleb(-decimals)
    sizes = [shares_in(k, k + 1, parts, float(holding)) for k in range(parts)]
    assert sum(Decimal(str(size)) for size in sizes) == holding
    assert 0 < min(sizes) <= max(sizes) <= 1.001 * min(sizes) + 1.1e-8


def test_the_command_takes_a_fraction(capsys):
    line = "advise --example --deadline 2025-01-10 --regimes 1 --shares 0.5 --parts 4 --json"
    assert main(line.split()) == 0
    assert [row["shares"] for row in json.loads(capsys.readouterr().out)["plan"]] == [0.125] * 4


@pytest.mark.parametrize("details", [False, True])
@pytest.mark.parametrize("end", [{}, {"deadline": None, "bars_left": 5}])
def test_a_deadline_that_has_passed_is_at_the_top(set_today, end, details):
    set_today("2023-07-15")
    advice = advise(**end)
    first, second, *_ = advice.summary(details=details).splitlines()
    assert re.fullmatch(f"{advice.action.upper()} .* but the deadline has passed.", first)
    assert second.startswith("Caution: the deadline")
    assert "today is 2023-07-15" in advice.cautions[0]
    assert advise(**end, as_of=DAYS[-1]).cautions == ()


def test_the_deadline_lasts_all_its_day(set_today):
    set_today("2023-06-16")
    assert advise(deadline="2023-06-16").cautions == ()


def test_a_blackout_in_force_is_at_the_top_with_its_real_end(set_today):
    blackouts = [("2023-06-20", "2023-06-23"), ("2023-06-17", "2023-06-19")]
    set_today("2023-06-16")
    assert advise(blackouts=blackouts).cautions == ()
    set_today("2023-06-17")
    with pytest.warns(um.CalendarWarning, match="in force today, from 2023-06-17 to 2023-06-23"):
        advice = advise(blackouts=blackouts)
    first, second, *_ = advice.summary().splitlines()
    assert "blackout" in first
    assert second.startswith("Caution: a blackout is in force")
    assert advise(blackouts=blackouts, as_of="2023-06-17").cautions == advice.cautions


def test_only_the_simulated_prices_keep_their_own_today(set_today):
    set_today("2031-01-01")
    closes = market.example_prices()["close"]
    added_to = pd.concat([closes[-100:], pd.Series([126.1], pd.to_datetime(["2025-01-02"]))])
    for prices, count in (closes, 0), (added_to, 0), (2 * closes, 1):
        cautions = market.advise(prices, deadline="2025-01-10", model=MODEL).cautions
        assert sum("has passed" in caution for caution in cautions) == count


def test_sold_without_since_is_a_caution():
    with pytest.warns(um.CalendarWarning, match="sold is given without since"):
        advice = advise(since=None, sold=1)
    assert "Caution: sold is given without since" in words(advice)
    assert "--since 2023" not in words(advice)
    assert advise(sold=1).cautions == ()


def test_a_later_start_is_told_its_remedies():
    with pytest.raises(ValueError, match=r"blackout.*ultimax plan start.*newer prices"):
        advise(since="2023-07-03")


def test_a_crowded_summary_keeps_todays_cautions_whole(set_today):
    set_today("2023-06-27")
    with pytest.warns(um.UltimaxWarning):
        advice = advise(parts=20, shares=1234.567, blackouts=[("2023-06-26", "2023-06-30")])
    assert len(advice.summary().splitlines()) <= 20
    blackout, old = advice.cautions
    assert f"today. Caution: {blackout}. Caution: {old}. The last close" in words(advice)
