"""Each kind of file that was once misread or refused, and the remedies that messages offer."""

import argparse
import ast
import io
import json
import re
import shlex
import sys
import zipfile
from contextlib import nullcontext

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from test_read_prices import CLEAN, CLOSE, LAYOUTS, assert_same, lines, read

from cases import DATA
from ultimax import Model, market
from ultimax._cli import flags, main
from ultimax.market import read_prices

FAULTS = DATA / "price-faults"
EXPECTED = json.loads((FAULTS / "expected.json").read_text())
UNDATED = CLOSE.reset_index(drop=True)
SIMPLE = CLEAN["close"].pct_change()
RETURNS = {"simple": SIMPLE, "percent": 100 * SIMPLE, "log": np.log1p(SIMPLE)}
COMPOUNDED = 100 * CLOSE / CLOSE.iloc[0]


def refusal(source, **options):
    with pytest.raises(ValueError, match=": ") as error:
        read_prices(source(), **options)
    return str(error.value)


def remedies(source, **options):
    """Paste back each option that the refusal offers, as an argument and as a flag."""
    parser = argparse.ArgumentParser()
    flags.add(parser, flags.READING)
    offers = re.findall(
        r"(\w+)=('.*?'|\w+) \((--[\w-]+(?:[ =](?:'.*?'|\S+?))?)\)", refusal(source, **options)
    )
    results = {}
    for name, value, flag in offers:
        argument = {name: ast.literal_eval(value)}
        prices = read_prices(source(), **options | argument)
        if (typed := flags.options(parser.parse_args(shlex.split(flag)))) != argument:
            assert_same(read_prices(source(), **options | typed), prices)
        assert results.setdefault(argument[name], prices).equals(prices)
    return results


def text(content):
    return lambda: io.StringIO(content)


def workbook(epoch=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(file := io.BytesIO())
    return lambda: io.BytesIO(file.getvalue())


@pytest.mark.parametrize("name", EXPECTED)
def test_the_collected_faults(name):
    expected = EXPECTED[name]
    if "message_has" in expected:
        message = refusal(lambda: FAULTS / name, **expected.get("options", {}))
        assert expected["message_has"] in message.removeprefix(str(FAULTS / name))
        assert "skip" not in message
        return
    if name == "chinese-adjusted-ignored.csv":
        with pytest.warns(UserWarning, match="adjusted") as caught:
            read_prices(FAULTS / name)
        assert any(expected["or_warn"] in str(warning.message) for warning in caught)
        expected = expected | {"options": {"column": expected["or_warn"]}}
    with pytest.warns(UserWarning, match="split or") if "warn" in expected else nullcontext():
        close = read_prices(FAULTS / name, **expected.get("options", {}))["close"]
    assert len(close) == expected["rows"]
    for row, (date, price) in ((0, expected["first"]), (-1, expected["last"])):
        assert close.iloc[row] == price
        assert date is None or close.index[row] == pd.Timestamp(date)


@pytest.mark.parametrize(
    ("name", "offer", "first"),
    [
        ("shiller-october.csv", "P", 286.82),
        ("sheet-guess.xlsx", "Equity", 153.67),
        ("bloomberg-blocks.xlsx", "BBB Index", 889.1),
    ],
)
def test_their_remedies(name, offer, first):
    assert remedies(lambda: FAULTS / name)[offer]["close"].iloc[0] == first


@given(
    seed=st.integers(0, 999),
    rows=st.integers(2, 60),
    order=st.permutations(["open", "high", "low", "close"]),
    overnight=st.sampled_from([0, 0.3, 1, 3, None]),
    trend=st.sampled_from([-0.02, 0, 0.02]),
)
def test_the_open_is_never_taken_for_the_close(seed, rows, order, overnight, trend):
    day, night = 0.01 * np.random.default_rng(seed).standard_normal((2, rows))
    close = 100 * np.exp(np.cumsum(trend + day + night * (overnight or 0)))
    opening = close * 0.999 if overnight is None else close * np.exp(-day)
    high, low = np.maximum(opening, close) * 1.004, np.minimum(opening, close) / 1.004
    bars = pd.DataFrame({"open": opening, "high": high, "low": low, "close": close})
    bars = bars.set_axis(pd.bdate_range("2024-01-02", periods=rows))[order]
    source = text(bars.to_csv(header=["ka", "kb", "kc", "kd"]))
    try:
        prices = read_prices(source())
    except ValueError:
        prices = read_prices(source(), column="k" + "abcd"[order.index("close")])
        assert rows < 40 or overnight not in (0, 0.3)
    assert np.allclose(prices["close"], close)


def test_both_inner_columns_are_offered_when_nothing_tells_them_apart():
    source = text(lines("{0:%Y-%m-%d},{4},{1},{2},{3}", "aa,bb,cc,dd,ee", CLEAN[:5]))
    results = remedies(source)
    assert set(results) == {"bb", "cc"}
    assert_same(results["bb"], CLOSE[:5])


def test_a_price_with_an_unknown_word_may_be_the_open():
    source = text(lines("{0:%Y-%m-%d},{1},{4}", "Data,Preço inicial,Encerramento"))
    assert_same(remedies(source)["Encerramento"], CLOSE)


@pytest.mark.parametrize(
    ("rows", "spell"),
    [((40, 12), str), ((12, 40), lambda date: (date - pd.Timestamp("1899-12-30")).days)],
)
@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Date,AAA,,Date,BBB", "{0},{1},,{2},{3}"),
        ("Dates,AAA,Dates.1,BBB", "{0},{1},{2},{3}"),
        ("Datum,AAA,Date BBB,BBB", "{0},{1},{2},{3}"),
        ("AAA,Date,BBB,Date", "{1},{0},{3},{2}"),
        (",AAA,,BBB", "{0},{1},{2},{3}"),
        ("AAA,,,BBB,\nDate,PX_LAST,,Date,PX_LAST", "{0},{1},,{2},{3}"),
    ],
)
def test_blocks_side_by_side(heading, row, rows, spell):
    blocks = {"AAA": CLOSE[: rows[0]], "BBB": CLOSE[-rows[1] :] / 7}
    cells = [[(spell(d), x) for d, x in b.itertuples()] + [("", "")] * 40 for b in blocks.values()]
    body = [row.format(*a, *b) for a, b in zip(*cells, strict=False)][: max(rows)]
    source = text("\n".join([heading, *body, ""]))
    assert "'AAA' (--ticker AAA)" in refusal(source)
    for ticker, expected in blocks.items():
        assert_same(read_prices(source(), ticker=ticker), expected)


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Date,Yield,,Datum,Close", "{early:%Y-%m-%d},5.5,,{date:%d.%m.%Y},{close}"),
        ("Date,AAA,Date,Close", "{early:%d.%m%Y},5.5,{date:%Y%m%d},{close}"),
        ("Year,Month,Day,AAA,Year,Month,Day,Close", "{early:%Y,%m,%d},5.5,{date:%Y,%m,%d},{close}"),
        ("AAA,AAA date,Close,Close date", "{date.day}.5,{early},{close},{date}"),
        ("id,Date,Close,updated_at", "{date.day},{date},{close},{early}"),
    ],
)
def test_the_close_has_the_dates_that_are_its_own(heading, row):
    def line(date, close):
        return row.format(early=date - pd.Timedelta(days=100), date=date, close=close)

    assert_same(read(lines(line, heading, CLOSE)), CLOSE)


def test_a_block_with_damaged_dates_does_not_borrow_others():
    source = text(lines("{0:%Y-%m-%d},{1},,{0:%d.%m%Y},{4}", "Date,AAA,,Date,BBB"))
    assert "'20.022024' under 'Date', which is not a date" in refusal(source, column="BBB")


def test_a_block_in_a_frame_has_its_own_dates_and_range():
    later = CLEAN.shift(7, freq="D") * 2
    frame = pd.concat([CLEAN.reset_index(), later.reset_index()], axis=1)
    assert_same(read_prices(frame, column=10), later)
    indexed = CLOSE.assign(Dates=later.index, BBB=later["close"].to_numpy())
    assert_same(read_prices(indexed, column="BBB"), later[["close"]])
    assert_same(read_prices(indexed), CLOSE)


def test_dates_that_may_be_of_something_else_are_asked_about():
    def row(date, close):
        return f"{date},{close - 1},{date + pd.Timedelta(days=1)},{close}"

    assert_same(remedies(text(lines(row, "Date,Bid,Updated,Close", CLOSE)))["Date"], CLOSE)


@pytest.mark.parametrize(
    ("heading", "spelling"),
    [
        *(("Date", s) for s in ("%d.%m%Y", "%m.%d%Y", "%d.%m", "%d", "%d,%m%y", "########")),
        *((heading, "%d.%m%Y") for heading in ("Day", "Siku", "")),
        *(("Siku", s) for s in ("%m%d", "%y.%m%d", "%b %d")),
    ],
)
def test_damaged_dates_are_not_row_numbers(heading, spelling):
    content = lines(f"{{:{spelling}}};{{}}", f"{heading};Close", CLOSE[::-1])
    assert "is not a date" in refusal(text(content))


@pytest.mark.parametrize("step", [1, 0.004])
def test_a_count_of_time_is_not_a_date(step):
    assert_same(read(UNDATED.set_axis(step * UNDATED.index).to_csv(index_label="time")), UNDATED)


def test_a_reversed_frame_keeps_its_row_numbers():
    for label in (None, False):
        assert_same(read(UNDATED.set_axis(range(39, -1, -1)).to_csv(index_label=label)), UNDATED)


def test_no_sheet_of_prices_is_passed_over():
    rows = list(CLOSE.itertuples())
    paid = [("Date", "Dividend per share"), *rows[:5]]
    for heading in (("Date", "Close"), ("Date", "Dividend ETF"), ("Date", "Average"), ()):
        source = workbook(Fund=[("Date", "XYZ"), *rows[:12]], Other=[heading, *rows[12:24]])
        assert "'Fund', 'Other'" in refusal(source)
    assert_same(read_prices(workbook(Paid=paid, Fund=rows)()), CLOSE)


def test_a_workbook_that_counts_days_from_1904():
    numbers = [((date - pd.Timestamp("1904-01-01")).days, x) for date, x in CLOSE.itertuples()]
    for rows in (numbers, CLOSE.itertuples()):
        assert_same(read_prices(workbook(CALENDAR_MAC_1904, S=[("Date", "Close"), *rows])()), CLOSE)


def test_a_strict_workbook_is_read():
    strict = io.BytesIO()
    with (
        zipfile.ZipFile(workbook(S=CLOSE.itertuples())()) as old,
        zipfile.ZipFile(strict, "w") as new,
    ):
        for name in old.namelist():
            usual = b"schemas.openxmlformats.org/officeDocument/2006"
            new.writestr(name, old.read(name).replace(usual, b"purl.oclc.org/ooxml/officeDocument"))
    assert_same(read_prices(io.BytesIO(strict.getvalue())), CLOSE)


@pytest.mark.parametrize(
    ("kind", "name", "dated"),
    [
        *((kind, None, False) for kind in RETURNS),
        *(("simple", name, True) for name in (None, "ret", "Close", "PRC")),
        ("percent", "XYZ", False),
        ("percent", "Change %", True),
        ("log", "Log return", True),
    ],
)
def test_returns(kind, name, dated):
    series = RETURNS[kind].rename(name)
    series = series if dated else series.reset_index(drop=True)
    expected = COMPOUNDED if dated else COMPOUNDED.reset_index(drop=True)
    written = (series[::-1] if dated else series).to_csv(index=dated, header=name is not None)
    for source in (lambda: series, text(written)):
        message = refusal(source, skip_bad_rows=dated)
        assert f"returns='{kind}' (--returns {kind})" in message
        assert "skip" not in message
        assert_same(read_prices(source(), returns=kind), expected)
    assert_same(read_prices(series[1:], returns=kind).set_axis(expected.index[1:]), expected[1:])


def test_returns_with_a_percent_sign_or_beside_prices():
    written = lines("{:%d.%m.%Y};{:.8%}", "Datum;XYZ", SIMPLE[1:].to_frame())
    results = remedies(text(written))
    for kind in ("simple", "percent"):
        assert np.allclose(results[kind], COMPOUNDED[1:])
    assert_same(read_prices(CLEAN.assign(RET=SIMPLE), returns="simple"), COMPOUNDED)


def test_returns_of_the_wrong_kind_are_refused():
    assert "too large" in refusal(lambda: CLOSE, returns="percent")
    assert "returns='percent'" in refusal(lambda: 200 * SIMPLE, returns="simple")
    coded = RETURNS["percent"].mask(SIMPLE.index == SIMPLE.index[9], -99.99)
    assert "not a return above -100%" in refusal(lambda: coded, returns="percent")


def test_steady_returns_are_told_by_their_heading():
    bills = pd.Series([0.004, 0.0041, 0.0039, 0.0042], name="Return")
    assert np.allclose(remedies(lambda: bills)["simple"]["close"], 100 * (1 + bills).cumprod())


def test_every_function_and_command_takes_returns(tmp_path, capsys):
    prices = market.example_prices()["close"][:130]
    returns, prices = 100 * prices.pct_change(), 100 * prices / prices.iloc[0]
    given = {"model": Model(0.05, 0.2)}
    period = {"since": prices.index[-3], "bars_left": 2, **given}
    for result in (
        lambda x, **kind: market.fit(x, 1, **kind).prices,
        lambda x, **kind: market.advise(x, **period, **kind).peak,
        lambda x, **kind: market.signals(x, **period, **kind)["close"],
        lambda x, **kind: market.backtest(x, 5, train=115, **given, **kind).trades.select_dtypes(
            float
        ),
    ):
        assert np.allclose(result(returns, returns="percent"), result(prices), equal_nan=True)
    returns.to_csv(path := tmp_path / "returns.csv")
    assert main(["fit", str(path), "--regimes", "1", "--returns", "percent", "--json"]) == 0
    volatility = json.loads(capsys.readouterr().out)["model"]["volatility"]
    assert volatility == pytest.approx(market.fit(prices, 1).model.volatility)


def test_many_converts_once_and_warns_once(tmp_path):
    (path := tmp_path / "a.csv").write_text(SIMPLE.mask(SIMPLE.min() == SIMPLE, -0.5).to_csv())
    with pytest.warns(UserWarning, match="split"):
        prices = read_prices(path, returns="simple")
    assert "leave it out for prices" in refusal(lambda: prices, returns="simple")
    for outcome in market.many(
        read_prices, [path, io.StringIO(path.read_text())], returns="simple"
    ):
        assert_same(outcome.result, prices)
        assert len(outcome.warnings) == 1


@pytest.mark.parametrize("name", ["PRC", "prc", "DlyPrc"])
def test_crsp_marks_a_quote_with_a_minus(name):
    assert_same(read_prices(CLEAN["close"].rename(name) * np.resize([1, -1, -1], 40)), CLOSE)


@pytest.mark.parametrize(
    "spell",
    [
        lambda d: round(d.year + d.month / 100, 2),
        lambda d: round(d.year + (d.month - 1) / 12, 3),
        lambda d: round(d.year + (d.month - 0.5) / 12, 2),
        lambda d: f"{d.year - 1911}/{d.month:02}",
    ],
)
def test_months_as_numbers(spell):
    months = pd.date_range("2011-10", periods=40, freq="MS", unit="us", name="date")
    frame = pd.DataFrame({"Date": [*map(spell, months)], "P": UNDATED["close"]})
    for source in (frame, io.StringIO(frame.to_csv(index=False))):
        assert_same(read_prices(source), CLOSE.set_axis(months))


@pytest.mark.parametrize("start", ["2008-02-01", "2010-12-01", "2024-02-01"])
@pytest.mark.parametrize("spelling", ["{}/{:%m/%d}", "{}年{:%m月%d日}", "{:03}.{:%m.%d}"])
def test_taiwan(start, spelling):
    expected = CLEAN.set_axis(pd.bdate_range(start, periods=40, name="date").as_unit("us"))

    def row(date, *bar):
        return ",".join([spelling.format(date.year - 1911, date), *map(str, bar)])

    assert_same(
        read(lines(row, "日期,開盤價,最高價,最低價,收盤價", expected) + "說明:\n", "big5"), expected
    )


def test_taiwan_without_separators_and_a_damaged_year():
    assert_same(read(lines("113{:%m%d},{}", "Date,Close", CLOSE)), CLOSE)
    assert "not a date" in refusal(text(CLOSE.to_csv().replace("2024-03-01", "104-03-01")))


@pytest.mark.parametrize("first", [0, 1, 250])
def test_an_index_without_a_heading(first):
    numbered = CLEAN.reset_index().set_axis(range(first, first + 80, 2))
    assert_same(read(numbered[["close"]].to_csv(index_label=False)), UNDATED)
    assert_same(read(numbered.to_csv(index_label=False, date_format="%Y%m%d")), CLEAN)


def test_leading_gaps_in_a_file_keep_their_rows():
    series = UNDATED["close"].mask(UNDATED.index < 5).rename("XYZ")
    for content in (series.to_csv(), series.to_csv(index=False), "\n".join(map(str, series))):
        assert list(read(content + "\n").index) == list(range(5, 40))


@pytest.mark.parametrize("name", ["Mar-24", "DEC24", "2024-06-21", "0.5", "110011", "DAY", "DT"])
def test_headings_that_look_like_something_else(name):
    assert_same(read(CLOSE.to_csv(header=[name])), CLOSE)
    wide = pd.DataFrame({name: CLEAN["close"], "XYZ": CLEAN["open"]})
    assert_same(read_prices(wide, column=name), CLOSE)
    assert_same(remedies(text(wide.to_csv()))[name], CLOSE)


@pytest.mark.parametrize("name", ["DAY", "TIME", "Date", "YEAR", "TS", "TIC"])
def test_a_series_holds_prices_whatever_its_name(name):
    for expected in (CLOSE, UNDATED, CLOSE.round(), UNDATED.round()):
        assert_same(read_prices(expected["close"].rename(name)), expected)


def test_polars_arrow_and_parquet(tmp_path):
    polars, parquet = pytest.importorskip("polars"), pytest.importorskip("pyarrow.parquet")
    table = polars.read_csv(LAYOUTS / "yahoo.csv", try_parse_dates=True, null_values="null")
    table = table.with_columns(Symbol=polars.lit("A").cast(polars.Categorical))
    table.write_parquet(first := tmp_path / "a.parquet")
    CLEAN.to_parquet(second := tmp_path / "b.parquet")
    for source in (table, table.to_arrow(), parquet.read_table(second), first, second):
        assert_same(read_prices(source))
    assert_same(read_prices(table["Adj Close"].drop_nulls()), UNDATED)
    assert "damaged" in refusal(lambda: io.BytesIO(first.read_bytes()[:-20]))


def test_a_missing_arrow_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ImportError, match=r"pyarrow.*ultimax\[market\]"):
        read_prices(io.BytesIO(b"PAR1\x15\x04"))


@pytest.mark.parametrize("name", ["A made-up fund, " * 9 + "class A", "-x", "a b", "Ω (x)"])
def test_any_name_can_be_pasted_back(name):
    wide = pd.DataFrame({name: CLEAN["close"], f"{name} 2": CLEAN["open"]})
    assert_same(remedies(text(wide.to_csv()))[name], CLOSE)
    long = pd.concat([CLOSE.assign(Fund=name), CLOSE.mul(2).assign(Fund="B")])
    assert_same(remedies(text(long.to_csv()))[name], CLOSE)


@pytest.mark.parametrize("unit", ["{}.5M", "{}K", "{} shares", "{}", "note {}"])
def test_volumes_are_not_offered_as_tickers(unit):
    frame = pd.concat([CLOSE, CLOSE[-1:] * 1.01])
    frame["Jumlah"] = [unit.format(100 + k) for k in range(41)]
    results = remedies(text(frame.to_csv()))
    assert set(results) == {"first", "last"}
    assert_same(results["first"], CLOSE)


def test_a_heading_of_volumes_is_not_offered_as_a_ticker():
    frame = pd.DataFrame({"XYZ": CLEAN["close"], "HAJM": 10**6 + np.arange(40) ** 2})
    assert "ticker" not in refusal(lambda: frame)
    assert "Volume" not in refusal(lambda: CLEAN.assign(**{"Volume XYZ": 5}), ticker="Z")


@pytest.mark.parametrize("heading", ["Scheme Code", "Symbol", "基金代码"])
def test_a_numeric_fund_code(heading):
    long = pd.concat([CLOSE.assign(**{heading: 120503}), CLOSE.mul(2).assign(**{heading: 7})])
    for source in (lambda: long, text(long.to_csv())):
        assert_same(remedies(source)["120503"], CLOSE)
        for code in (7, "000007"):
            assert_same(read_prices(source(), ticker=code), CLOSE * 2)


@pytest.mark.parametrize(
    ("content", "closes"),
    [
        ("Date,Close\n01/02/2024,5\n02/01/2024,6\n", {True: [6, 5], False: [5, 6]}),
        ('Date,Close\n2024-02-20,"1,234"\n', {".": [1234], ",": [1.234]}),
        ("Date,Close\n2024-02-20,5\n2024-02-21,0\n", {True: [5]}),
        ("Date,Close,Close\n2024-02-20,5,6\n", {2: [5], 3: [6]}),
        ("Date,VWAP\n2024-02-20,5.5\n", {"VWAP": [5.5]}),
        ("Date,Close\n2024-02-20,0\n2024-02-21,0\n", {}),
    ],
)
def test_the_other_remedies(content, closes):
    assert {key: list(x["close"]) for key, x in remedies(text(content)).items()} == closes


@pytest.mark.parametrize(
    "codes", [("110022", "161725"), ("000001", "000011"), ("510300", "510500")]
)
def test_a_code_beside_the_dates_is_not_a_time(codes):
    long = pd.concat([CLOSE.mul(n).assign(Code=code) for n, code in enumerate(codes, 1)])
    source = text(long[["Code", "close"]].to_csv())
    assert_same(remedies(source)[codes[0]], CLOSE)
    assert_same(read_prices(source(), ticker=codes[1]), CLOSE * 2)


@pytest.mark.parametrize(
    ("name", "other"),
    [
        *((name, "MSFT") for name in ("CAP", "VOL", "LOG", "PCT", "RET", "CAP.PA", "Small Cap")),
        ("Dow Jones Industrial Average", "S&P 500"),
        ("LOW.Close", "HD.Close"),
        ("CAP_Close", "AIR_Close"),
    ],
)
def test_an_instrument_named_like_a_word_is_offered(name, other):
    wide = pd.DataFrame({name: CLOSE["close"], other: 2 * CLOSE["close"]})
    offered = remedies(text(wide.to_csv()))
    assert_same(offered[name], CLOSE)
    assert_same(offered[other], CLOSE * 2)


def test_headings_that_pandas_has_numbered():
    close = CLOSE["close"]
    offered = remedies(lambda: pd.DataFrame({"Close": close, "Close.1": 2 * close}))
    assert_same(offered["Close.1"], CLOSE * 2)
    assert_same(read_prices(pd.DataFrame({7203: close, 6758: 2 * close}), ticker=6758), CLOSE * 2)


def test_an_unheaded_index_may_start_anywhere():
    frame = CLOSE.rename(columns={"close": "SAP"}).reset_index()
    content = frame.set_axis(500 + 3 * frame.index).to_csv()
    assert_same(read_prices(io.StringIO(content)), CLOSE)
    assert_same(read_prices(pd.read_csv(io.StringIO(content))), CLOSE)


def test_dates_that_a_narrow_column_hid():
    assert "not a date" in refusal(text("When,Close\n########,6\n########,5\n"))


@pytest.mark.parametrize("level", [0.08, 1])
def test_positive_returns_draw_a_warning(level):
    with pytest.warns(UserWarning, match="if they are returns"):
        read_prices(level + np.random.default_rng(0).uniform(-0.02, 0.02, 200))


@pytest.mark.parametrize(
    ("unit", "last"), [("M", "2024-02-29"), ("W-FRI", "2024-02-09"), ("h", "2024-02-05 10:00")]
)
def test_a_period_is_dated_by_the_day_of_its_close(unit, last):
    periods = pd.period_range(end="2024-02-05 10:00", periods=5, freq=unit)
    for index in (periods, periods.astype(object)):
        assert read_prices(pd.Series(5.0, index)).index[-1] == pd.Timestamp(last)


@pytest.mark.parametrize("heading", ["Date", "When"])
def test_a_year_and_its_day(heading):
    frame = CLOSE.set_axis(CLOSE.index.strftime("%Y%j").rename(heading))
    assert_same(read_prices(io.StringIO(frame[::-1].to_csv())), CLOSE)
