"""The page, without a browser."""

import contextlib
import datetime
import re
from pathlib import Path

import pandas as pd
import pytest

import ultimax as um
from ultimax import market

AppTest = pytest.importorskip("streamlit.testing.v1").AppTest
pytestmark = pytest.mark.filterwarnings("ignore::ultimax.UltimaxWarning")

PRICES = market.example_prices()["close"]
CODE = re.compile(r"--[a-z]|\w=|\b(as_of|bars_left|bars_per_year)\b|ultimax plan|market\.[A-Z]")


@pytest.fixture
def page(monkeypatch):
    """The first view alone. Drawing takes most of the time, so it is left to the browser's test."""
    for view in ("details", "reading"):
        monkeypatch.setattr(f"ultimax._app.{view}.chart", lambda *_: None)
    script = "from ultimax._app import plan; plan.show()"
    return AppTest.from_string(script, default_timeout=60).run()


@pytest.fixture(scope="module")
def plan():
    return market.Plan.start(PRICES[-300:-5], "2025-02-14", shares=1200)


def upload(page, content, name="prices.csv", label="A file of prices"):
    field(page.file_uploader, label).set_value((name, content.encode(), "text/csv")).run()
    assert not page.exception


def resume(page, plan):
    upload(page, plan.to_json(), "plan.json", "A saved plan")


def field(elements, label):
    (found,) = (element for element in elements if element.label.startswith(label))
    return found


def press(page, label):
    field(page.button, label).click().run()
    assert not page.exception


def type_close(page, price):
    field(page.number_input, "Closing price").set_value(price)
    press(page, "Add the close")


def text(page):
    """All the page's sentences, none of which may look like code."""
    assert not page.exception
    assert not page.code
    kinds = page.header, page.text, page.markdown, page.caption, page.info
    said = "\n".join(element.value for kind in kinds for element in kind)
    assert not CODE.search(said)
    return said


def table(page, column):
    (found,) = (x.value for x in page.table if column in x.value.columns)
    return found


def check(page, plan):
    """The page leads with this plan's advice, and lists its stops."""
    text(page)
    (order,) = page.header
    assert " ".join(plan.advice.summary().split()).startswith(order.value)
    assert order.value.endswith(".")
    if plan.advice.holding:
        stops = plan.advice.plan.tail(len(plan.advice.stops))
        shown = table(page, "Close below")
        assert list(shown["Shares"].str.replace(",", "").astype(float)) == list(stops["shares"])
        prices = pd.to_numeric(shown["Close below"], errors="coerce")
        assert list(prices.fillna(0)) == pytest.approx(list(stops["price"].fillna(0)), rel=1e-9)


@pytest.mark.slow
def test_every_field_reaches_the_plan(page):
    page.toggle[0].set_value(True).run()
    field(page.date_input, "Sell all by").set_value(datetime.date(2025, 3, 14))
    field(page.date_input, "Start on").set_value(datetime.date(2024, 12, 2))
    exchange = field(page.selectbox, "Exchange")
    exchange.set_value("XNYS")
    assert any(name.startswith("New York (XNYS, NYSE") for name in exchange.options)
    for label, value in {"Shares": 0.75, "Equal parts": 3, "Blackouts": 1}.items():
        field(page.number_input, label).set_value(value)
    page.run()
    field(page.date_input, "Blackout 1, from").set_value(datetime.date(2025, 1, 6)).run()
    assert not page.header, "half a blackout must not be passed over"
    field(page.date_input, "Blackout 1, to").set_value(datetime.date(2025, 1, 31)).run()

    terms = {"since": "2024-12-02", "shares": 0.75, "parts": 3, "calendar": "XNYS"}
    plan = market.Plan.start(
        PRICES, "2025-03-14", blackouts=[("2025-01-06", "2025-01-31")], **terms
    )
    check(page, plan)
    assert "No trading: 2025-01-06 to 2025-01-31." in text(page)
    tails = market.backtest(PRICES, plan.advice.bars, parts=3).tails.loc[["rule", "hold", "evenly"]]
    past = table(page, "Average gap")
    assert list(past["Average gap"]) == [f"{x:.1%}" for x in tails["mean"]]
    assert list(past["Average return"]) == [f"{x:.1%}" for x in tails["return"]]


@pytest.mark.slow
def test_the_readers_questions_are_asked_in_turn(page):
    def questions():
        return [box for box in page.selectbox if box.label.endswith("?")]

    dates = [f"{day:02}/{month:02}/2024" for month in range(1, 13) for day in range(1, 13)]
    rows = (f"{date},{x},{y}" for date, x, y in zip(dates, PRICES, PRICES[500:], strict=False))
    upload(page, content := "\n".join(["Date,-Alpha,Beta", *rows]), "-a b.csv")
    for _ in range(2):
        question = questions()[-1]
        assert "as “" in text(page) or "the setting “" in text(page)
        assert not page.header
        question.set_value(True if "dates" in question.label else "-Alpha").run()
    assert "Read 144 prices (-Alpha),\nfrom 2024-01-01 to 2024-12-12" in text(page)
    assert "too few to tell" in text(page)

    upload(page, content, "another.csv")
    assert [question.value for question in questions()] == [None]


@pytest.mark.parametrize("removed_first", [False, True])
def test_the_next_days_file_leaves_the_terms_alone(page, removed_first):
    upload(page, PRICES[-300:-5].to_csv())
    field(page.date_input, "Sell all by").set_value(datetime.date(2025, 2, 14))
    field(page.number_input, "Shares").set_value(1200).run()
    if removed_first:
        page.file_uploader[0].set_value(None).run()
    upload(page, PRICES[-300:].to_csv(), "newer.csv")
    assert field(page.date_input, "Sell all by").value == datetime.date(2025, 2, 14)
    assert field(page.date_input, "Start on").value == PRICES.index[-6].date()
    assert field(page.number_input, "Shares").value == 1200


def test_the_examples_dates_do_not_pass_to_a_file(page):
    page.toggle[0].set_value(True).run()
    upload(page, PRICES[-400:-100].to_csv())
    assert field(page.date_input, "Start on").value == PRICES.index[-101].date()


def test_a_saved_plan_takes_a_close_and_a_sale_and_undoes_them(page, plan):
    resume(page, plan)
    check(page, plan)
    assert "Saved." in text(page)
    low = round(plan.advice.stops[0] - 0.05, 2)
    type_close(page, low)
    check(page, fallen := plan.add_close(plan.next_close, low))
    assert page.header[0].value.startswith("SELL 300 shares")
    assert "Not saved yet" in text(page)

    assert field(page.number_input, "Number of shares").value == 300
    field(page.number_input, "Price of each").set_value(low)
    press(page, "Record the sale")
    check(page, fallen.add_sale(fallen.next_close, 300, low))
    assert table(page, "Date").to_numpy().tolist() == [
        [str(fallen.next_close.date()), "300", f"{low:.2f}"]
    ]
    press(page, "Undo")
    check(page, fallen)
    type_close(page, low)
    assert "was not made" in text(page)
    press(page, "Start another plan")
    assert not page.header
    press(page, "Undo")
    assert "was not made" in text(page)


def test_a_doubtful_entry_waits_for_an_answer_and_a_bad_one_changes_nothing(page, plan):
    resume(page, plan)
    press(page, "Add the close")
    assert "Fill in each field" in text(page)
    type_close(page, 0.0)
    assert "must be a number above 0" in text(page)
    type_close(page, 90.0)
    assert "unlikely move" in text(page)
    check(page, plan)
    press(page, "Yes, it is right")
    check(page, plan.add_close(plan.next_close, 90, confirm=True))

    field(page.number_input, "Price of each").set_value(90.0)
    press(page, "Record the sale")
    assert page.header[0].value == "DONE: nothing is left to sell."
    assert "below the peak" in text(page)


def test_a_newer_file_moves_a_plan_on_unless_it_is_another_shares(page, plan):
    resume(page, plan)
    other = PRICES[:300].set_axis(PRICES.index[-300:])
    upload(page, other.to_csv(), label="A newer file")
    assert "another share" in text(page)
    check(page, plan)
    upload(page, PRICES[-300:].to_csv(), label="A newer file")
    check(page, plan.add_prices(PRICES[-300:]))
    assert "The last close, on 2024-12-31" in text(page)


def test_a_plans_file_is_never_read_as_prices(page, plan):
    upload(page, plan.to_json()[:-200], "plan.json")
    assert "damaged" in text(page)
    assert not page.header
    upload(page, plan.to_json(), "plan.json")
    check(page, plan)


def test_a_plan_waits_for_a_later_start(page):
    upload(page, PRICES[-300:].to_csv())
    field(page.date_input, "Start on").set_value(datetime.date(2025, 2, 3)).run()
    assert page.header[0].value == "WAIT: the plan for 1,000 shares starts on 2025-02-03."
    assert not page.table


def test_a_deadline_that_has_passed_is_in_the_first_line(page):
    upload(page, (PRICES[-300:] * 2).round(2).to_csv())
    assert page.header[0].value.endswith("but the deadline has passed.")
    assert page.text[0].value.startswith("The deadline, 2025-03-31, has passed")


@pytest.mark.parametrize(
    "terms", [{"side": "buy", "shares": 10}, {"parts": 1, "shares": 10}, {"regimes": 1}], ids=str
)
def test_a_plan_that_was_made_elsewhere_is_resumed(page, terms):
    resume(page, plan := market.Plan.start(PRICES[-300:], "2025-01-31", **terms))
    assert page.header[0].value == plan.advice.summary().splitlines()[0]
    assert "Last day to act: 2025-01-31" in text(page)


def test_prices_without_dates_are_planned_by_row(page):
    upload(page, PRICES[:300].to_csv(index=False))
    check(page, plan := market.Plan.start(PRICES[:300].to_numpy(), 362, shares=1000))
    type_close(page, close := float(PRICES.iloc[300]))
    check(page, plan.add_close(300, close))
    assert "on row 300" in text(page)


def test_short_bars_have_a_near_deadline_and_closes_with_times(page):
    stamps = pd.date_range(end="2024-03-05 23:55", periods=2000, freq="5min")
    upload(page, PRICES[:2000].set_axis(stamps).to_csv())
    assert field(page.date_input, "Sell all by").value == datetime.date(2024, 3, 6)
    field(page.text_input, "Date of the close").set_value("2024-03-06 00:00")
    type_close(page, float(PRICES.iloc[1999]))
    assert "The last close, on 2024-03-06" in text(page)


@pytest.mark.parametrize(
    "content",
    ["", "\0\1\2" * 50, "Date,Close\n2024-01-02,1\n2024-01-03,![x](/leak.png)\n2024-01-04,2\n"],
    ids=["empty", "binary", "bad cell"],
)
def test_a_bad_file_gives_the_readers_message(page, content, tmp_path):
    (tmp_path / "bad.csv").write_text(content)
    with contextlib.chdir(tmp_path), pytest.raises(ValueError, match=r"bad\.csv") as refusal:
        market.read_prices("bad.csv")
    upload(page, content, "bad.csv")
    assert str(refusal.value).split(", or drop")[0][1:] in text(page)


def test_a_deadline_before_the_last_price_is_refused_in_the_pages_words(page):
    upload(page, PRICES[-300:].to_csv())
    field(page.date_input, "Sell all by").set_value(datetime.date(2024, 6, 3)).run()
    assert "The deadline, 2024-06-03, is before the last price, of 2024-12-31" in text(page)
    assert not page.header


@pytest.mark.slow
def test_words_from_a_file_go_only_where_no_markdown_is_read(page, two_funds):
    def kinds():
        leaves = (node for node in page.main if not hasattr(node, "children"))
        return {node.type for node in leaves if "leak" in str(node.proto)}

    upload(page, two_funds.read_text(), "![y](leak.png).csv")
    assert kinds() == {"selectbox", "text"}
    field(page.selectbox, "Which column").select_index(0).run()
    assert kinds() == {"selectbox", "text"}


def test_nothing_is_kept_of_a_file_that_is_taken_away(page):
    upload(page, PRICES[-300:].to_csv())
    assert "start" in page.session_state["results"]
    page.file_uploader[0].set_value(None).run()
    assert not page.session_state["results"]


@pytest.mark.slow
def test_the_sliders_start_at_the_paper_and_move_the_rule():
    def check_falls(solution):
        (low, _), *_ = solution.stop_intervals(0, 0)
        assert f"{1 - 1 / low:.1%}" in page.table[0].value["Regime 0"].iloc[0]

    script = Path(um.__file__).parent / "_app" / "page.py"
    page = AppTest.from_file(script, default_timeout=60).run()
    assert "promises no profit" in page.caption[0].value
    assert "Regime 1 always sells" in text(page)
    assert "Regime 0 " not in text(page)
    check_falls(um.solve(*um.example("paper"), tol=1e-4))
    picture = page.image[0].value

    field(page.slider, "Regime 1: drift").set_value(0.05)
    field(page.slider, "Regime 0: volatility").set_value(0.6)
    field(page.slider, "Regime 0: switches").set_value(1.0)
    field(page.slider, "Years").set_value(1.0)
    page.select_slider[0].set_value(2).run()
    model = um.Model([0.2, 0.05], [0.6, 0.3], [[-1, 1], [2, -2]])
    check_falls(um.solve(model, 1, power=2, tol=1e-4))
    assert page.image[0].value != picture

    # A drift of at least the variance never sells, and a negative one that lasts sells at once.
    page.select_slider[0].set_value(1)
    field(page.slider, "Regime 0: drift").set_value(0.5)
    field(page.slider, "Regime 1: drift").set_value(-0.3)
    field(page.slider, "Regime 1: switches").set_value(0.0).run()
    assert "Regime 0 never sells" in text(page)
    assert "Regime 1 always sells" in text(page)
    assert not page.image
