"""The reader's guesses are held against the data, in whatever language the headings are."""

import io

import numpy as np
import pandas as pd
import pytest
from test_read_prices import CLEAN, CLOSE, assert_same, lines, read

from ultimax import PriceWarning
from ultimax.market import ChoiceError, read_prices


def bars(seed):
    day, night, up, down = 0.015 * np.random.default_rng(seed).standard_normal((4, 80))
    close = 30 * np.exp(np.cumsum(day + night / 5))
    opening = close * np.exp(-day)
    high = np.maximum(opening, close) * (1 + abs(up) / 3)
    low = np.minimum(opening, close) / (1 + abs(down) / 3)
    columns = {"o": opening, "h": high, "l": low, "c": close, "b": close - 0.01}
    columns["m"] = (opening + high + low + close) / 4
    return pd.DataFrame(columns, pd.bdate_range("2024-01-02", periods=80)).round(2)


def unknown(frame):
    return frame.add_prefix("zz")


@pytest.mark.parametrize(
    "spelling",
    ["%d ก.พ. %Y", "%Y년%m월%d일", "%dxx%m", "%d Mwezi", "W%V-%u", "1403/%m/%d", "R6.%m.%d"],
)
@pytest.mark.parametrize("row", ["{1};x;{0:@}", "{0:@};x;{1}"])
def test_unread_text_with_digits_is_named(spelling, row):
    heading = "Close;Aa;Siku" if row.startswith("{1}") else "Siku;Aa;Close"
    with pytest.raises(ValueError, match="under 'Siku', which is not a date"):
        read(lines(row.replace("@", spelling), heading, CLOSE[::-1]))


@pytest.mark.parametrize("label", ["obs {}", "{}.5M", "{}%", "sh600999"])
def test_labels_and_amounts_are_not_dates(label):
    frame = pd.DataFrame({"Close": CLOSE["close"].to_numpy(), "Zz": map(label.format, range(40))})
    assert np.allclose(read(frame.to_csv(index=False))["close"], CLOSE["close"])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("order", ["ohlmc", "omhlc", "mohlc", "ohlcm", "ohlcb", "ohlbc", "ohlmcb"])
def test_an_average_or_a_bid_is_never_taken_for_the_close(seed, order):
    frame = bars(seed)
    try:
        outcome = read_prices(unknown(frame[list(order)]))["close"].tolist()
    except ChoiceError as error:
        outcome = frame["c"].tolist() if "zzc" in error.choices and order != "ohlcm" else None
    assert outcome == frame["c"].tolist()


@pytest.mark.parametrize("factor", [1.01, 1.3, 0.7])
@pytest.mark.parametrize("step", [1, -1])
def test_an_adjusted_close_under_an_unknown_heading_is_named(factor, step):
    adjusted = bars(0)["c"]
    close = (adjusted * np.where(np.arange(80) < 50, factor, 1)).round(2)
    with pytest.warns(PriceWarning, match="column='Zz'"):
        read_prices(pd.DataFrame({"Close": close, "Zz": adjusted})[::step])


def test_other_columns_that_track_the_close_draw_no_warning():
    frame = bars(1)
    earnings = np.where(np.arange(80) < 50, 2, 2.2)
    others = unknown(frame).assign(Yy=frame["c"] / earnings, Xx=frame["c"] * 1e8 * earnings)
    assert read_prices(others.assign(Close=frame["c"])).attrs["column"] == "Close"


@pytest.mark.parametrize("other", [bars(5)["c"], np.resize([3e9, 1e9, 7e9], 80), 1.0])
def test_an_adjusted_close_must_move_with_the_close(other):
    with pytest.raises(ChoiceError, match="does not move with") as error:
        read_prices(pd.DataFrame({"Cierre": bars(0)["c"], "Cierre ajustado": other}))
    assert error.value.choices == ("Cierre", "Cierre ajustado")


@pytest.mark.parametrize(
    "spelling", ["{1:%d/%m}/{0}", "{0}-{1:%m-%d}", "{0}{1:%m%d}", "{1:%d %b} {0}"]
)
def test_buddhist_years(spelling):
    content = lines(lambda d, x: f"{spelling.format(d.year + 543, d)},{x}", "วันที่,Close", CLOSE)
    assert_same(read(content), CLOSE)


def test_a_buddhist_year_of_two_digits_is_not_read_as_ours():
    with pytest.raises(ValueError, match="Buddhist"):
        read(lines("{0:%d/%m}/68,{1}", "วันที่,Close", CLOSE))


def test_one_year_far_ahead_is_a_fault():
    with pytest.raises(ValueError, match="not a date"):
        read(CLOSE.to_csv().replace("2024-03-01", "2524-03-01"))


def test_returns_are_named_before_a_column_is_asked_for():
    frame = unknown(bars(0)[["o", "c"]].pct_change()).assign(RF=0.0001)
    with pytest.raises(ChoiceError, match="hold returns") as error:
        read_prices(frame)
    assert error.value.argument == "returns"


@pytest.mark.parametrize(
    ("heading", "labels"), [("Year,Jan,Feb", range(1990, 2021)), ("Zz,Aa,Bb", range(1, 32))]
)
def test_a_grid_of_months_is_not_offered(heading, labels):
    rows = [
        f"{n},{'' if n % 7 == 0 else 50.5 + n % 3},{'' if n % 7 == 3 else 52.5}" for n in labels
    ]
    with pytest.raises(ValueError, match="months or years of one series"):
        read("\n".join([heading, *rows, ""]))


def test_a_dropped_row_with_prices_draws_a_warning():
    with pytest.warns(PriceWarning, match="row 42, which has a price but no date"):
        assert_same(read(CLOSE.to_csv() + "Today,101.5\n"), CLOSE)
    with pytest.warns(PriceWarning, match="row 41, which has prices but no close"):
        assert_same(read(CLEAN.assign(close=CLEAN["close"][:-1]).to_csv()), CLEAN[:-1])


@pytest.mark.parametrize("seed", range(4))
def test_a_dozen_rows_tell_the_close_from_the_open(seed):
    frame = bars(seed)[:12]
    assert read_prices(unknown(frame[list("chlo")])).attrs["column"] == "zzc"


@pytest.mark.parametrize("spelling", ["%Y%m%d", "%Y%m%d%H%M"])
def test_falling_numbers_that_may_be_dates_are_named_wherever_they_stand(spelling):
    content = lines(f"{{1}},{{0:{spelling}}}", "Close,Siku", CLOSE[::-1])
    with pytest.raises(ValueError, match="date_column='Siku'"):
        read(content)
    assert_same(read(content, date_column="Siku"), CLOSE)


def test_a_value_that_is_turnover_is_not_taken_for_the_price():
    frame = pd.DataFrame({"Zz": bars(0)["c"], "Value": np.resize([3e9, 1e9, 7e9], 80)})
    with pytest.raises(ChoiceError) as error:
        read_prices(frame)
    assert "Zz" in error.value.choices


@pytest.mark.parametrize(("hour", "shift"), [(21, 1), (17, 0)])
def test_a_timezone_keeps_the_day_shift_of_stamps_later_than_any_close(hour, shift):
    eve = CLOSE.shift(-1, freq="D")
    prices = read_prices(eve.shift(hour, freq="h"), timezone="Asia/Jerusalem")
    assert prices.index.tolist() == eve.shift(shift, freq="D").index.tolist()
    assert prices.attrs["timezone"] == "Asia/Jerusalem"


@pytest.mark.parametrize("headings", ["open_price,end_price", "Close 50 MA,Close USD"])
def test_a_sibling_that_is_no_ticker_raises_no_question(headings):
    close = 100 + np.cumsum(np.random.default_rng(0).normal(size=60)).round(2)
    days = pd.bdate_range("2024-01-02", periods=60).strftime("%Y-%m-%d")
    rows = map("{},{},{}".format, days, np.r_[100, close[:-1]], close)
    prices = read_prices(io.StringIO("\n".join([f"Date,{headings}", *rows])))
    assert prices["close"].tolist() == pytest.approx(close)
