"""Every format gives the same prices, and both ways of reading text give the same result."""

import gzip
import io
import json
import tarfile
import warnings
from unittest import mock

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from test_read_prices import CLEAN, CLOSE, LAYOUTS, assert_same, read

from cases import DATA
from ultimax.market import ChoiceError, read_prices
from ultimax.market._reading import prices as reader

DAYS = CLEAN.index.strftime("%Y-%m-%d").tolist()
SECONDS = CLEAN.index.as_unit("s").asi8.tolist()
BARS, ARRAYS = CLEAN.to_dict("records"), CLEAN.to_dict("list")
RECORDS = [{"date": day, **bar} for day, bar in zip(DAYS, BARS, strict=True)]
ROWS = [list(record.values()) for record in RECORDS]
LETTERS = [{k[0]: x for k, x in BARS[i].items()} | {"t": 1000 * t} for i, t in enumerate(SECONDS)]
PAIRS = [[1000 * t, x] for t, x in zip(SECONDS, ARRAYS["close"], strict=True)]
CHART = {
    "meta": {"symbol": "XYZ", "validRanges": ["1d", "5d"], "tradingPeriods": [[{"start": 1}]] * 40},
    "timestamp": SECONDS,
    "events": {"dividends": {str(t): {"amount": 0.2, "date": t} for t in SECONDS[::9]}},
    "indicators": {
        "quote": [{k: [2 * x for x in xs] for k, xs in ARRAYS.items()} | {"volume": [9] * 40}],
        "adjclose": [{"adjclose": ARRAYS["close"]}],
    },
}
DOCUMENTS = {
    "records": RECORDS,
    "wrapped records": {"symbol": "XYZ", "count": 40, "historical": RECORDS[::-1], "errors": []},
    "records after a header": [{"page": 1, "total": 40}, RECORDS],
    "records with lists": [record | {"flags": ["a", "b"]} for record in RECORDS],
    "letters": {"results": LETTERS},
    "nested records": [
        {"time": day, "complete": True, "mid": {k[0]: str(x) for k, x in bar.items()}}
        for day, bar in zip(DAYS, BARS, strict=True)
    ],
    "keyed by date": {
        "Meta Data": {"1. Information": "Daily", "3. Last Refreshed": DAYS[-1]},
        "Time Series": {
            day: {f"{i}. {k}": f"{x:.4f}" for i, (k, x) in enumerate(bar.items(), 1)}
            for day, bar in zip(DAYS, BARS, strict=True)
        },
    },
    "parallel arrays": {"s": "ok", **{k[0]: x for k, x in ARRAYS.items()}, "t": SECONDS},
    "chart": {"chart": {"result": [CHART], "error": None}},
    "columns and data": {"dataset": {"column_names": [*RECORDS[0]], "data": ROWS}},
    "typed columns": {"data": ROWS, "columns": [{"name": k, "type": "x"} for k in RECORDS[0]]},
    "headings first": [[*RECORDS[0]], *ROWS],
    "klines": [
        [1000 * t, *map(str, bar.values()), "310.5", 1000 * t + 86_399_999, "1300450.2", 9120, "0"]
        for t, bar in zip(SECONDS, BARS, strict=True)
    ],
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_json(name):
    assert_same(read(json.dumps(DOCUMENTS[name], indent=1)))


@pytest.mark.parametrize("orient", ["columns", "index", "records", "split", "table", "lines"])
def test_json_of_pandas(orient):
    form = {"orient": "records", "lines": True} if orient == "lines" else {"orient": orient}
    for frame in [CLEAN.reset_index()] + [CLEAN] * (orient not in ("records", "lines")):
        assert_same(read(frame.to_json(date_format="iso", **form)))


def test_json_of_closes_alone():
    for document in (
        PAIRS,
        {"prices": PAIRS, "market_caps": [[t, x * 1e9] for t, x in PAIRS]},
        {"bpi": dict(zip(DAYS, ARRAYS["close"], strict=True))},
        {"rates": {day: {"USD": x} for day, x in zip(DAYS, ARRAYS["close"], strict=True)}},
    ):
        assert_same(read(json.dumps(document)), CLOSE)


def test_json_of_several_tickers():
    for document, expected in (
        ({"bars": {"AAA": LETTERS, "BBB": LETTERS[5:]}}, CLEAN),
        ([{"id": "AAA", "bars": RECORDS}, {"id": "BBB", "bars": RECORDS[5:]}], CLEAN),
        ({"AAA": PAIRS, "BBB": PAIRS[5:]}, CLOSE),
    ):
        with pytest.raises(ChoiceError) as error:
            read(json.dumps(document))
        assert (error.value.argument, error.value.choices) == ("ticker", ("AAA", "BBB"))
        assert_same(read(json.dumps(document), ticker="BBB"), expected[5:])


@pytest.mark.parametrize(
    "document",
    [
        {"Note": "Slow down"},
        {"code": -1121, "msg": "Slow down"},
        {"chart": {"result": None, "error": {"code": 429, "description": "Slow down"}}},
        {"errors": [{"code": 1, "text": "Slow down"}, {"code": 2, "text": "Pay"}]},
        ["error", 10020, "Slow down"],
    ],
)
def test_an_api_error_is_quoted(document):
    with pytest.raises(ValueError, match=r"error message.*Slow down"):
        read(json.dumps(document))


def test_cut_json_is_refused():
    with pytest.raises(ValueError, match="cut short"):
        read(json.dumps(RECORDS)[:-30])


def book(engine="openpyxl", **sheets):
    with pd.ExcelWriter(file := io.BytesIO(), engine=engine) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name)
    return io.BytesIO(file.getvalue())


def test_ods():
    assert_same(read_prices(book("odf", Empty=pd.DataFrame(), Prices=CLEAN)))


@pytest.mark.parametrize("epoch", ["1899-12-30", "1904-01-01"])
@pytest.mark.parametrize("style", ["General", "yyyy-mm-dd"])
def test_xls(epoch, style):
    old = xlwt.Workbook()
    old.dates_1904, sheet = epoch > "1900", old.add_sheet("Prices")
    sheet.write(0, 0, "Date")
    sheet.write(0, 1, "Close")
    for row, (date, close) in enumerate(CLOSE.itertuples(), 1):
        sheet.write(row, 0, (date - pd.Timestamp(epoch)).days, xlwt.easyxf(num_format_str=style))
        sheet.write(row, 1, close)
    old.save(file := io.BytesIO())
    assert_same(read_prices(io.BytesIO(file.getvalue())), CLOSE)


@pytest.mark.parametrize(
    "other",
    [
        pd.DataFrame({"Qty": [10, 20, 30, 5], "Fee": [1.0, 2, 3, 1]}, CLEAN.index[:4]),
        pd.DataFrame({"Shares": 10, "Paid": 10 * CLEAN["close"]}),
        pd.DataFrame({"Qty": 10, "Price": ARRAYS["open"]}),
        CLOSE.pct_change().set_axis(["XYZ"], axis=1),
        (CLOSE / 4000).set_axis(["Cumulative return"], axis=1),
    ],
)
def test_trades_and_returns_do_not_rival_the_prices(other):
    assert_same(read_prices(book(Other=other, Prices=CLOSE)), CLOSE)


def test_a_stray_cell_does_not_exhaust_the_memory():
    stray = openpyxl.load_workbook(book(Prices=CLOSE))
    stray.active["XFD1048576"] = 1
    stray.save(file := io.BytesIO())
    with pytest.raises(ValueError, match=r"row 1,048,576 and column 16,384.*stray cell"):
        read_prices(io.BytesIO(file.getvalue()))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_xml_workbook_is_named(encoding):
    xml = (
        '\ufeff<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">'
    )
    with pytest.raises(ValueError, match=r"XML workbook.*xlsx"):
        read(xml, encoding)


class Pipe:
    """Has only `read`, which gives a little at a time."""

    def __init__(self, data):
        self._file = io.BytesIO(data)

    def read(self, size):
        return self._file.read(min(size, 99))


def test_any_binary_file():
    data = CLEAN.to_csv().encode()
    with tarfile.open(fileobj=(store := io.BytesIO()), mode="w") as archive:
        (member := tarfile.TarInfo("a.csv")).size = len(data)
        archive.addfile(member, io.BytesIO(data))
    for mode in ("r", "r|"):
        with tarfile.open(fileobj=io.BytesIO(store.getvalue()), mode=mode) as archive:
            assert_same(read_prices(archive.extractfile(archive.next())))
    assert_same(read_prices(gzip.GzipFile(fileobj=Pipe(gzip.compress(data)), mode="rb")))
    assert_same(read_prices(Pipe(book(Prices=CLEAN).getvalue())))


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "+05:30"])
def test_parquet_keeps_the_attrs(zone):
    hours = pd.date_range("2024-01-02", periods=41, freq="h", tz=zone)
    prices = read_prices(pd.Series([np.nan, *ARRAYS["close"]], hours, name="XYZ"))
    again = read_prices(io.BytesIO(prices.to_parquet()))
    assert len(prices.attrs) == 4
    assert again.attrs == prices.attrs
    assert_same(again, prices)


@pytest.mark.parametrize(("name", "encoding"), [("Газпром", "koi8-r"), ("台積電", "cp950")])
def test_a_named_heading_decides_the_encoding(name, encoding):
    content = CLEAN[["open", "close"]].set_axis(["A", name], axis=1).to_csv()
    assert_same(read(content, encoding, column=name), CLOSE)


def outcome(data):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            prices = read_prices(io.BytesIO(data))
        except ValueError as error:
            return str(error)
    return prices.to_csv(), prices.attrs, [str(warning.message) for warning in caught]


def assert_both_paths_agree(data):
    with mock.patch.object(reader, "read_clean", return_value=None):
        expected = outcome(data)
    assert outcome(data) == expected


@pytest.mark.parametrize("path", sorted(DATA.glob("price-*/*")), ids=lambda path: path.name)
def test_both_paths_agree_on_the_samples(path):
    assert_both_paths_agree(path.read_bytes())


@pytest.mark.slow
@settings(max_examples=80)
@given(
    st.sampled_from(["%Y-%m-%d", "%Y-%m-%dT09:30:00", "%Y-%m-%d 00:00+09:00", "%d/%m/%Y"]),
    st.sampled_from(["%.0f", "%.2f", "%.3f", "%.17g"]),
    st.lists(st.tuples(st.integers(0, 999), st.integers(0, 9), st.text('\n",; .-1x', max_size=3))),
)
def test_both_paths_agree_on_damaged_text(dates, numbers, edits):
    content = CLEAN[:8].to_csv(date_format=dates, float_format=numbers)
    for position, length, noise in edits[:2]:
        start = position % len(content)
        content = content[:start] + noise + content[start + length :]
    assert_both_paths_agree(content.encode())


def test_clean_files_need_no_guessing():
    with mock.patch.object(reader, "read_text", side_effect=AssertionError):
        for source in (LAYOUTS / "clean.csv", LAYOUTS / "yfinance_time_zone.csv"):
            assert_same(read_prices(source))


@pytest.mark.parametrize("hidden", [[], [7, 20]])
@pytest.mark.parametrize("form", ["array", "list", "rows", "columns", "records"])
def test_masked_prices_count_as_missing(form, hidden):
    dates, closes = CLEAN.index.to_numpy(), np.ma.array(CLEAN["close"].to_numpy(copy=True))
    closes[hidden] = np.ma.masked
    records = np.ma.zeros(len(dates), [("date", dates.dtype), ("close", float)])
    records["date"], records["close"] = dates, closes
    forms = {
        "array": closes,
        "list": list(closes),
        "rows": list(closes[:, None]),
        "columns": {"date": dates, "close": closes},
        "records": records,
    }
    prices = read_prices(forms[form])
    assert prices["close"].tolist() == closes.compressed().tolist()
    assert prices.attrs["dropped"] == len(hidden)
