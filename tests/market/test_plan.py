"""The plan: whole shares, rounded stops, 20 plain lines, and one story in words, table and plot."""

import dataclasses
import io
import json
import re
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.dates import date2num

import ultimax as um
from ultimax import market
from ultimax._cli import main

pytestmark = pytest.mark.usefixtures("early_clock")

MODEL = um.Model([0.18, -0.18], [0.11, 0.29], [[-3, 3], [6, -6]])
MODELS = [MODEL, um.Model(0.02, 0.3), um.Model([0.06, 0.09], [0.11, 0.29], MODEL.generator)]
DAYS = pd.bdate_range(end="2023-06-15", periods=60)
AHEAD = pd.bdate_range("2023-06-15", periods=13)
JARGON = re.compile(r"\b(bars?|regimes?|BIC|shortfall|nan|inf|None|NaT)\b")
CAUTIONS = (
    "a short one",
    "a cause that takes up rather more than one line of the summary to tell: and its remedy",
    "a long cause " * 20 + "ends: and has a remedy",
    "x" * 300,
)


def walk(seed=0, scale=100, fall=0.0):
    steps = np.random.default_rng(seed).normal(0.001, 0.006, len(DAYS))
    steps[-4:] -= fall / 4
    return pd.Series(scale * np.exp(steps.cumsum()), DAYS)


def advise(prices, **options):
    return market.advise(prices, DAYS[30], AHEAD[-1], **{"model": MODEL} | options)


@st.composite
def pieces_of_advice(draw):
    left, parts = draw(st.sampled_from([12, 12, 12, 5, 2, 1, 0])), draw(st.sampled_from([1, 4, 20]))
    shares = draw(st.sampled_from([None, 1, 3, 1200, 1213, 987_654_321]))
    shut = draw(st.sets(st.integers(0, left), max_size=left))
    prices = walk(
        draw(st.integers(0, 50)),
        draw(st.sampled_from([0.002, 100, 700_000])),
        draw(st.sampled_from([0, 0.01, 0.03, 0.06, -0.03])),
    )
    sold = draw(st.integers(0, min(parts, shares or parts) - 1))
    advice = market.advise(
        prices,
        draw(st.sampled_from([DAYS[30], DAYS[-1] if sold else None])),
        AHEAD[left],
        model=draw(st.sampled_from(MODELS)),
        side=draw(st.sampled_from(["sell", "buy"])),
        shares=shares,
        parts=parts,
        sold=sold,
        blackouts=[(AHEAD[k], AHEAD[k]) for k in shut],
    )
    more = draw(st.lists(st.sampled_from(CAUTIONS), max_size=9))
    return dataclasses.replace(advice, cautions=(*advice.cautions, *more)), set(AHEAD[[*shut]])


def check_table(advice, shut):
    plan = advice.plan
    assert plan["parts"].sum() == advice.parts - advice.sold
    assert not shut & {*plan["date"], *plan["last_day"]}
    is_due = plan["when"].isin(["now", "at the next chance"])
    assert plan["parts"][is_due].sum() == advice.parts_today
    assert (plan["date"][plan["when"] != "now"] > advice.date).all()
    if advice.shares:
        sizes = np.full(advice.parts, advice.shares // advice.parts)
        sizes[: advice.shares % advice.parts] += 1
        assert plan["shares"].sum() + sizes[: advice.sold].sum() == advice.shares
        assert plan["shares"].min() >= 1
        assert plan["shares"][is_due].sum() == advice.shares_today
        amounts = plan["shares"].to_numpy(float) * plan["price"].to_numpy()
        assert plan["amount"].to_numpy() == pytest.approx(amounts, nan_ok=True)


def check_words(advice):
    text = advice.summary()
    assert len(text.splitlines()) <= 20
    assert max(map(len, text.splitlines())) <= 80
    assert text.split()[0] == advice.action.upper()
    assert not JARGON.search(text)
    assert ("Caution:" in text) == bool(advice.cautions)
    text = " ".join(text.split())
    assert f"Last day to act: {advice.last_chance.date()}" in text
    if not advice.parts_today and (advice.plan["when"] == "at any price").any():
        assert re.match(r"[^.]*(but .* the next close|a blackout allows no)", text)
    assert f"at the close of {advice.date.date()}" not in text
    numbers = {float(x.replace(",", "")) for x in re.findall(r"\d[\d,]*(?:\.\d+)?", text)}
    assert set(advice.plan["price"].dropna()) <= numbers
    if advice.shares_today:
        assert f"{advice.shares_today:,} share" in repr(advice)


def check_details(advice):
    text = advice.summary(details=True)
    assert text.split()[0] == advice.action.upper()
    assert text.count("Caution:") == len(advice.cautions)
    assert "chance of 0.0%" not in " ".join(text.split())
    if advice.schedule is not None and "Later stops" in text:
        later = text.partition("Later stops")[2].partition("\n\n")[0]
        assert str(advice.schedule.index[0].date()) not in later
    # The gap of what is advised comes first, and no other is smaller.
    gaps = re.findall(r"(?:Expected gap|^  or ).* ([\d.]+)%", text, re.M)
    assert float(gaps[0]) == min(map(float, gaps))


@pytest.mark.filterwarnings("ignore:the prices' volatility")
@pytest.mark.slow
@settings(max_examples=60, deadline=None)
@given(pieces_of_advice())
def test_the_table_and_the_words_agree_and_fit(case):
    advice, shut = case
    check_table(advice, shut)
    check_words(advice)
    check_details(advice)
    assert len(json.loads(json.dumps(advice.to_dict()))["plan"]) == len(advice.plan)


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("shut", [[], [(AHEAD[0], AHEAD[0])], [(AHEAD[2], AHEAD[6])]], ids=len)
@pytest.mark.slow
def test_the_next_day_trades_the_shares_that_the_plan_said(side, shut):
    sign = 1 if side == "sell" else -1
    prices = (100 * (walk() / 100) ** sign).round(2)
    options = {"shares": 1203, "parts": 4, "side": side, "blackouts": shut}
    advice = advise(prices, **options)
    left = advice.plan[advice.plan["when"] != "at the next chance"]
    stops = left["price"].fillna(sign * np.inf)
    assert np.isfinite(stops).any()
    for price in stops[np.isfinite(stops)]:
        for close in price - 0.02, price + 0.02:
            later = pd.concat([prices, pd.Series([close], AHEAD[1:2])])
            due = left["shares"][sign * (stops - close) > 0].sum()
            assert advise(later, **options, sold=advice.parts_today).shares_today == due


@pytest.mark.parametrize("side", ["sell", "buy"])
def test_a_holder_with_no_stop_is_told_of_the_first(side):
    sign = 1 if side == "sell" else -1
    days = pd.bdate_range(DAYS[-1], periods=41)
    prices = (100 * (walk() / 100) ** sign).round(2)
    # A market that is calm and flat, but may turn and rise: early on, it pays to wait for that.
    drift = np.array([-0.02, 0.3]) if side == "sell" else MODEL.volatility**2 - [-0.02, 0.3]
    model = um.Model(drift, MODEL.volatility, MODEL.generator)
    advice = market.advise(prices, DAYS[30], days[-1], model=model, side=side)
    text = " ".join(advice.summary().split())
    date, price = re.search(r"before (\S+)\. On that date, a close \w+ (\S+) would", text).groups()
    rule, left = advice._rule, len(days) - 1 - days.get_loc(date)
    a = (advice.peak / float(price)) ** sign
    assert rule.boundary(rule.times[-1 - left], advice.probabilities) == pytest.approx(a, 1e-3)
    assert np.all(rule.boundary(rule.times[1 : -1 - left], advice.probabilities) == np.inf)


def test_a_holder_who_never_has_a_stop_is_told_so():
    advice = advise(walk(), model=um.Model(0.1, 0.1))
    assert "no price calls for a sale before the last day" in advice.summary()


def test_a_sale_of_some_parts_has_the_gap_of_that_plan():
    advice = advise(walk(fall=0.03), parts=4)
    assert 0 < advice.parts_today < 4
    text = advice.summary(details=True)
    gap = float(re.search(r"Expected gap to the peak, following the rule +(\S+)%", text)[1])
    state = {"a": advice.peak / advice.price, "probabilities": advice.probabilities}
    paths = um.simulate(advice._rule, **state, paths=40_000, per_path=True, seed=1)
    assert gap == pytest.approx(100 * paths.shortfalls.mean(), abs=0.1)
    assert "selling now" not in text


def test_a_sale_that_may_come_too_late_is_not_counted_as_made():
    advice = advise(walk(fall=0.03), parts=4, blackouts=[(AHEAD[1], AHEAD[3])])
    text = " ".join(advice.summary().split())
    assert "if you still can" in text
    assert "(--sold N)" in text


def test_the_first_caution_keeps_its_remedy_when_room_is_short():
    cautions = [f"{'cause ' * 15}{k}: remedy {k}" for k in range(5)]
    advice = dataclasses.replace(advise(walk(), parts=4), cautions=cautions)
    assert "remedy 0." in advice.summary()
    assert advice.summary().count("Caution:") == 5


def test_a_stop_that_only_the_next_close_has_is_given_once():
    advice = market.advise(walk(fall=0.05), DAYS[30], "2023-08-15", model=MODEL)
    assert advice.trigger_probability > 0.01
    assert advice.schedule["part_1"].iloc[0] == 0
    assert advice.plan["price"].tolist() == [round(advice.stops[0], 2)]
    assert "2023-06-16" not in advice.summary(details=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("prices", "decimals"),
    [
        (walk(scale=3000).round(), 0),
        (walk(scale=300).round(1), 1),
        (walk().round(4), 4),
        (walk(scale=1.1).round(5), 5),
        (walk(scale=2e-5).round(8), 8),
        (walk().round(2).astype("float32").astype(float).round(6), 2),
        (walk(scale=200), 2),
        (pd.DataFrame({"Close": walk().round(3), "Adj Close": walk() * 0.987}), 3),
    ],
)
def test_stops_are_rounded_as_the_files_prices_are(prices, decimals):
    advice = advise(io.StringIO(prices.to_csv()), parts=4)
    assert advice.plan["price"].iloc[-1] == round(advice.stops[-1], decimals) != advice.stops[-1]
    assert f" {advice.stops[-1]:,.{decimals}f} " in advice.summary()


@pytest.mark.slow
def test_shares_change_no_decision_unless_there_are_too_few():
    plain, counted, few = (advise(walk(), parts=4, shares=n) for n in (None, 1200, 3))
    assert counted.stops == plain.stops
    assert plain.plan[["shares", "amount"]].isna().all(axis=None)
    assert few.stops == advise(walk(), parts=3).stops
    assert "3 shares cannot make 4 parts" in few.summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shares": 0}, "above 0"),
        ({"shares": -0.5}, "above 0"),
        ({"shares": np.nan}, "finite"),
        ({"shares": np.inf}, "finite"),
        ({"shares": 1e-300}, "at least 1e-12"),
        ({"shares": 2, "parts": 4, "sold": 2}, "none of the 2 parts"),
        ({"shares": 1200, "parts": 4, "sold": 300}, "not the shares"),
    ],
)
def test_a_bad_position_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        advise(walk(), **options)


def test_since_defaults_to_today_and_the_plan_says_to_keep_it():
    advice = market.advise(walk(), deadline=AHEAD[-1], as_of=DAYS[-3], model=MODEL, parts=2)
    assert (advice.peak_date, advice.fall) == (DAYS[-3], 0)
    assert "(--since 2023-06-13" in " ".join(advice.summary().split())
    with pytest.raises(ValueError, match="before the last price"):
        market.advise(walk(), deadline=DAYS[-3], model=MODEL)


def test_the_command_counts_shares(capsys):
    line = "advise --example --deadline 2025-01-10 --regimes 1 --shares 1200 --parts 4 --json"
    assert main(line.split()) == 0
    assert [row["shares"] for row in json.loads(capsys.readouterr().out)["plan"]] == [300] * 4


def test_one_screen_shows_each_caution_once(tmp_path, monkeypatch):
    walk().drop(DAYS[35:50]).to_csv(tmp_path / "gap.csv")
    line = ["advise", str(tmp_path / "gap.csv"), "--since=2023-05-01", "--bars-left=5"]
    with open(tmp_path / "screen", "w") as screen, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", screen)
        patch.setattr(sys, "stderr", screen)
        assert main([*line, "--regimes=1"]) == 0
    assert (tmp_path / "screen").read_text().count("prices are missing") == 1


def test_the_plot_shades_blackouts_and_has_the_plans_stops_and_no_blank_panel():
    advice = advise(walk(), parts=4, blackouts=[(AHEAD[0], AHEAD[3]), (AHEAD[7], AHEAD[8])])
    figure = advice.plot()
    plt.close(figure)
    price, _ = figure.axes
    shades = [patch for patch in price.patches if "blackout" in patch.get_label()]
    corners = [patch.get_patch_transform().transform(patch.get_path().vertices) for patch in shades]
    assert [points[:, 0].min() for points in corners] == date2num(AHEAD[[0, 7]]).tolist()
    stops = [pd.Series(*line.get_data()[::-1]).dropna() for line in price.lines[3:]]
    prices = advice.plan["price"].fillna(advice.peak).tolist()
    assert [line.iloc[0] for line in stops] == pytest.approx(prices, abs=0.005)
    assert {*stops[-1].index} == {*AHEAD[4:7], *AHEAD[9:]}
