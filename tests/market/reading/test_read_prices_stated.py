"""What a file states is believed, and a layout that could mislead is refused."""

import io
import json
import zipfile
from unittest import mock

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_read_prices import CLEAN, CLOSE, assert_same, read
from test_read_prices_kinds import refusal, text, workbook

from ultimax.market import ChoiceError, read_prices

CLOSES = CLOSE["close"].tolist()
PRICES = [("Date", "Close"), *CLOSE.itertuples()]
HOLDINGS = [("Name", "Year founded", "Price")]
HOLDINGS += [(f"Firm {chr(65 + n)}", 1950 + 7 * n % 60, 20.5 + n) for n in range(26)]


def chart(zone="America/New_York", opens="9h30min", symbol="XYZ", index=CLOSE.index):
    seconds = (index + pd.Timedelta(opens)).tz_localize(zone).as_unit("s").asi8.tolist()
    return {
        "meta": {"symbol": symbol, "exchangeTimezoneName": zone},
        "timestamp": seconds,
        "events": {"dividends": {str(t): {"amount": 0.2, "date": t} for t in seconds}},
        "indicators": {"quote": [{"close": CLOSES}]},
    }


def response(*charts):
    return json.dumps({"chart": {"result": charts, "error": None}})


@pytest.mark.parametrize("zone", ["Pacific/Auckland", "Australia/Sydney", "America/Los_Angeles"])
@pytest.mark.parametrize("opens", ["0h", "10h", "17h"])
def test_a_chart_is_dated_in_its_own_zone(zone, opens):
    for document in (response(chart(zone, opens)), json.dumps(chart(zone, opens))):
        assert_same(prices := read(document), CLOSE)
        assert prices.attrs["timezone"] == zone


def test_a_chart_of_hours_keeps_the_clock_of_its_market():
    hours = pd.date_range("2024-01-02", periods=40, freq="h")
    document = response(chart("Asia/Tokyo", "0h", index=hours))
    assert read(document).index[0] == hours[0]
    assert read(document, timezone="UTC").index[0] == pd.Timestamp("2024-01-01 15:00")


def test_several_charts_are_offered_by_their_symbols():
    later = CLOSE.shift(7, freq="D")
    document = response(chart(), chart(symbol="B", index=later.index))
    assert "several tickers, 'XYZ', 'B'" in refusal(text(document))
    assert "not in the prices" in refusal(text(document), ticker="C")
    assert_same(read(document, ticker="b"), later)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"timestamp": [], "indicators": {"quote": [{}]}}, "no prices"),
        ({"timestamp": [1, 2]}, "damaged"),
        ({"indicators": {"quote": None}}, "damaged"),
        ({"meta": {"exchangeTimezoneName": "Mars/Base"}}, "timezone.*Mars/Base"),
    ],
)
def test_a_faulty_chart_is_not_searched_for_other_numbers(change, message):
    with pytest.raises(ValueError, match=message):
        read(response(chart() | change))


@pytest.mark.parametrize("name", ["COP", "BTC-USD", "DE", "O", "LOW", "OPEN", "CAP", "DAY", "SON"])
@pytest.mark.parametrize("form", ["{}", "Close_{}", "{}_PX_LAST", "{} Price", "('Close', '{}')"])
def test_any_sibling_may_be_a_ticker(name, form):
    wide = pd.DataFrame({form.format(name): CLOSE["close"], form.format("AAA"): CLEAN["open"]})
    with pytest.raises(ChoiceError) as error:
        read(wide.to_csv())
    assert error.value.choices == (name, "AAA")
    assert_same(read(wide.to_csv(), ticker=name), CLOSE)


@pytest.mark.parametrize("heading", ["Close_BTC_USD", "closeCOP", "Close Euro"])
def test_a_currency_does_not_make_a_close_the_plain_one(heading):
    wide = CLEAN[["close", "open"]].set_axis([heading, "Close_7203"], axis=1)
    assert heading in refusal(lambda: wide)
    assert_same(read_prices(wide.rename(columns={heading: "Close (USD)"})), CLOSE)


def test_a_ticker_spelt_like_a_word_keeps_its_whole_bar():
    wide = pd.concat([CLEAN.add_suffix("_LOW"), 2 * CLEAN.add_suffix("_COP")], axis=1)
    assert_same(read_prices(wide, ticker="LOW"))
    assert_same(read_prices(wide, ticker="COP"), 2 * CLEAN)


@pytest.mark.parametrize(
    "headings",
    [
        "OPEN_PRICE HIGH_PRICE LOW_PRICE CLOSE_PRICE",
        "PX_OPEN PX_HIGH PX_LOW PX_LAST",
        "open_usd high_usd low_usd close_usd",
    ],
)
def test_the_fields_of_one_bar_are_not_tickers(headings):
    assert_same(read(CLEAN.to_csv(header=headings.split())))


@settings(derandomize=True, max_examples=30)
@given(st.lists(st.integers(-900, 900), min_size=37, max_size=37), st.sampled_from([None, "UTC"]))
def test_stamps_that_straddle_midnight_are_rounded(errors, zone):
    stamps = CLOSE.index + pd.to_timedelta([-3, 0, 4, *errors], "s")
    assert_same(read_prices(CLOSE.set_axis(stamps.tz_localize(zone))), CLOSE)


def test_the_end_of_a_day_is_not_rounded():
    stamps = CLOSE.index + pd.to_timedelta([0] * 20 + [86_399] * 20, "s")
    assert_same(read_prices(CLOSE.set_axis(stamps)), CLOSE)


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d/%m/%Y", "%Y%m%d"])
@pytest.mark.parametrize("corner", ["Ticker", "Date", ""])
@pytest.mark.parametrize("options", [{}, {"ticker": "B"}, {"column": 2}])
def test_dates_across_the_columns_are_refused(spelling, corner, options):
    frame = pd.DataFrame([CLOSES, CLOSES[::-1]], ["A", "B"], CLOSE.index.strftime(spelling))
    for source in (lambda: frame, text(frame.to_csv(index_label=corner))):
        assert "dates run across" in refusal(source, **options)


@pytest.mark.filterwarnings("ignore:.*a price but no date")
@pytest.mark.parametrize("indent", [0, 1, 3])
@pytest.mark.parametrize("length", [5, 27])
@pytest.mark.parametrize("step", [1, -1])
def test_one_table_is_not_taken_for_another(indent, length, step):
    tables = [HOLDINGS[:length], [(None,) * indent + row for row in PRICES[:13]]][::step]
    try:
        outcome = read_prices(workbook(S=[*tables[0], (), *tables[1]])())["close"].tolist()
    except ValueError:
        outcome = "refused"
    assert outcome in (CLOSES[:12], "refused")


def test_skipping_bad_rows_does_not_join_two_tables():
    source = workbook(S=[("Date", "AAA"), *PRICES[1:20], (), ("Date", "BBB"), *PRICES[20:]])
    assert "row 22 heads one of several tables" in refusal(source, skip_bad_rows=True)


def ods(rows, columns):
    """Prices, and a stray cell after so many empty rows and columns."""
    CLOSE.to_excel(plain := io.BytesIO(), engine="odf")
    stray = (
        f'<table:table-row table:number-rows-repeated="{rows}"><table:table-cell/>'
        "</table:table-row><table:table-row>"
        f'<table:table-cell table:number-columns-repeated="{columns}"/>'
        '<table:table-cell office:value-type="string"><text:p>x</text:p></table:table-cell>'
        "</table:table-row></table:table>"
    )
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</table:table>", stray.encode()))
    return lambda: io.BytesIO(file.getvalue())


def test_a_far_cell_is_refused_before_the_sheet_is_loaded():
    with mock.patch("python_calamine.CalamineWorkbook") as loader:
        assert "row 1,000,042 and column 90" in refusal(ods(1_000_000, 89))
    assert not loader.mock_calls
    assert_same(read_prices(ods(50, 9)()), CLOSE)


def test_a_sheet_that_does_not_fit_in_memory_is_refused():
    source = ods(50, 9)
    with mock.patch.object(np, "empty", side_effect=MemoryError):
        assert "stray cell" in refusal(source)


def test_arrow_keeps_the_attrs():
    hours = pd.date_range("2024-01-02", periods=40, freq="h", tz="Asia/Tokyo")
    table = pa.Table.from_pandas(prices := read_prices(CLOSE.set_axis(hours)))
    pyarrow.parquet.write_table(table, file := io.BytesIO())
    if not table.to_pandas().attrs:
        pytest.skip("this version of Arrow does not store attrs")
    for source in (table, io.BytesIO(file.getvalue())):
        assert read_prices(source).attrs == prices.attrs


def test_returns_compound_from_100_before_the_first():
    returns = pd.Series([np.nan, 2.0, -1.0], CLOSE.index[:3])
    assert np.allclose(read_prices(returns, returns="percent")["close"], [100, 102, 100.98])
    assert np.allclose(read_prices(returns[1:], returns="percent")["close"], [102, 100.98])
