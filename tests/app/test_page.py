"""The page, without a browser."""

import contextlib
import datetime
import shlex
from pathlib import Path

import pandas as pd
import pytest

import ultimax as um
from ultimax import market
from ultimax._cli import main

AppTest = pytest.importorskip("streamlit.testing.v1").AppTest
pytestmark = pytest.mark.filterwarnings("ignore::ultimax.UltimaxWarning")

PRICES = market.example_prices()["close"]


@pytest.fixture
def page(monkeypatch):
    """The first view alone. Drawing takes most of the time, so it is left to the browser's test."""
    for view in ("plan", "reading"):
        monkeypatch.setattr(f"ultimax._app.{view}.chart", lambda *_: None)
    script = "from ultimax._app import plan; plan.show()"
    return AppTest.from_string(script, default_timeout=60).run()


def upload(page, content, name="prices.csv"):
    page.file_uploader[0].set_value((name, content.encode(), "text/csv")).run()
    assert not page.exception


def field(elements, label):
    (found,) = (element for element in elements if element.label.startswith(label))
    return found


def text(page):
    assert not page.exception
    return "\n".join(element.value for element in page.text)


def check_command(page, folder, capsys):
    """The command that the page shows prints the plan that it shows. Returns the command."""
    assert not page.exception
    with contextlib.chdir(folder):
        assert main(shlex.split(page.code[-1].value)[1:]) == 0
    assert capsys.readouterr().out.strip() == page.code[0].value
    return page.code[-1].value


@pytest.mark.slow
def test_every_field_reaches_the_plan(page, tmp_path, capsys):
    page.toggle[0].set_value(True).run()
    assert "--parts 4 --train before" in check_command(page, tmp_path, capsys)

    field(page.date_input, "Sell all by").set_value(datetime.date(2025, 3, 14))
    field(page.date_input, "Peak counts since").set_value(datetime.date(2024, 12, 2))
    field(page.selectbox, "Exchange").set_value("NYSE")
    for label, value in {"Shares": 1200, "Equal parts": 3, "Parts sold": 1, "Blackouts": 1}.items():
        field(page.number_input, label).set_value(value)
    page.run()
    field(page.date_input, "Blackout 1, from").set_value(datetime.date(2025, 1, 6)).run()
    assert not page.code, "half a blackout must not be passed over"
    field(page.date_input, "Blackout 1, to").set_value(datetime.date(2025, 1, 31)).run()

    check_command(page, tmp_path, capsys)
    terms = {"shares": 1200, "parts": 3, "sold": 1, "calendar": "NYSE", "train": 756}
    terms["blackouts"] = [("2025-01-06", "2025-01-31")]
    advice = market.advise(market.example_prices(), "2024-12-02", "2025-03-14", **terms)
    assert page.code[0].value == advice.summary()
    assert market.backtest(PRICES, advice.bars, parts=3).verdict() in text(page)


@pytest.mark.slow
def test_the_readers_questions_are_asked_in_turn(page, tmp_path, capsys):
    dates = [f"{day:02}/{month:02}/2024" for month in range(1, 13) for day in range(1, 13)]
    rows = (f"{date},{x},{y}" for date, x, y in zip(dates, PRICES, PRICES[500:], strict=False))
    (tmp_path / "-a b.csv").write_text(content := "\n".join(["Date,-Alpha,Beta", *rows]))
    upload(page, content, "-a b.csv")
    for _ in range(2):
        question = page.selectbox[-1]
        assert not page.code
        question.set_value(True if "dates" in question.label else "-Alpha").run()
    assert "Read 144 prices (-Alpha),\nfrom 2024-01-01 to 2024-12-12" in text(page)
    assert "too short to tell" in text(page)
    check_command(page, tmp_path, capsys)

    upload(page, content, "another.csv")
    assert [question.value for question in page.selectbox] == [None]


@pytest.mark.parametrize("removed_first", [False, True])
def test_the_next_days_file_leaves_the_terms_alone(page, removed_first):
    upload(page, PRICES[-300:-5].to_csv())
    field(page.date_input, "Sell all by").set_value(datetime.date(2025, 2, 14))
    field(page.number_input, "Shares").set_value(1200).run()
    if removed_first:
        page.file_uploader[0].set_value(None).run()
    upload(page, PRICES[-300:].to_csv(), "newer.csv")
    assert field(page.date_input, "Sell all by").value == datetime.date(2025, 2, 14)
    assert field(page.date_input, "Peak counts since").value == PRICES.index[-6].date()
    assert field(page.number_input, "Shares").value == 1200


def test_prices_without_dates_are_planned_by_row(page, tmp_path, capsys):
    (tmp_path / "prices.csv").write_text(content := PRICES[:300].to_csv(index=False))
    upload(page, content)
    assert "--deadline 362" in check_command(page, tmp_path, capsys)


def test_the_first_deadline_is_near_for_short_bars(page):
    stamps = pd.date_range(end="2024-03-05 23:55", periods=2000, freq="5min")
    upload(page, PRICES[:2000].set_axis(stamps).to_csv())
    assert "--deadline 2024-03-06" in page.code[-1].value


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
    assert text(page) == str(refusal.value)


def test_a_deadline_that_is_past_gives_the_librarys_message(page):
    upload(page, PRICES[-300:].to_csv())
    field(page.date_input, "Sell all by").set_value(datetime.date(2024, 6, 3)).run()
    assert "deadline, 2024-06-03, is before" in text(page)
    assert not page.code


@pytest.mark.slow
def test_words_from_a_file_go_only_where_no_markdown_is_read(page, two_funds):
    def kinds():
        leaves = (node for node in page.main if not hasattr(node, "children"))
        return {node.type for node in leaves if "leak" in str(node.proto)}

    upload(page, two_funds.read_text(), "![y](leak.png).csv")
    assert kinds() == {"selectbox", "text"}
    page.selectbox[0].select_index(0).run()
    assert kinds() == {"selectbox", "text", "code"}


def test_nothing_is_kept_of_a_file_that_is_taken_away(page):
    upload(page, PRICES[-300:].to_csv())
    assert "advice" in page.session_state["results"]
    page.file_uploader[0].set_value(None).run()
    assert not page.session_state["results"]


@pytest.mark.slow
def test_the_sliders_start_at_the_paper_and_move_the_rule():
    script = Path(um.__file__).parent / "_app" / "page.py"
    page = AppTest.from_file(script, default_timeout=60).run()
    assert "promises no profit" in page.markdown[0].value
    assert page.code[0].value == um.solve(*um.example("paper"), tol=1e-4).summary()
    picture = page.image[0].value

    field(page.slider, "Regime 1: drift").set_value(0.05)
    field(page.slider, "Regime 0: volatility").set_value(0.6)
    field(page.slider, "Regime 0: switches").set_value(1.0)
    field(page.slider, "Years").set_value(1.0)
    page.select_slider[0].set_value(-1).run()
    model = um.Model([0.2, 0.05], [0.6, 0.3], [[-1, 1], [2, -2]])
    assert page.code[0].value == um.solve(model, 1, power=-1, tol=1e-4).summary()
    assert page.image[0].value != picture
