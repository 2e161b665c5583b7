"""Prices in many layouts read as the plain file does."""

import argparse
import gzip
import inspect
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from cases import DATA
from ultimax._cli import flags
from ultimax.market import read_prices
from ultimax.market._reading.prices import describe

LAYOUTS = DATA / "price-layouts"
CLEAN = pd.read_csv(LAYOUTS / "clean.csv", index_col="date", parse_dates=True)
CLEAN.index = CLEAN.index.as_unit("us")
CLOSE = CLEAN[["close"]]


def read(text, encoding="utf-8", **options):
    return read_prices(io.BytesIO(text.encode(encoding)), **options)


def lines(row, heading=None, frame=CLEAN):
    rows = [
        row(date, *prices) if callable(row) else row.format(date, *prices)
        for date, *prices in frame.itertuples()
    ]
    return "\n".join(([heading] if heading else []) + rows) + "\n"


def assert_same(prices, expected=CLEAN):
    assert_frame_equal(prices, expected, rtol=1e-9, check_freq=False)


@pytest.mark.parametrize("path", sorted(LAYOUTS.iterdir()), ids=lambda path: path.name)
def test_vendor_layouts(path):
    prices = read_prices(path)
    assert_same(prices, CLOSE if path.name == "fred.csv" else CLEAN)
    assert prices.attrs["name"] == path.name


def test_says_what_was_read():
    assert describe(read_prices(LAYOUTS / "yahoo.csv")) == (
        "40 rows from 2024-02-20 to 2024-04-15, column 'Adj Close', 1 row dropped"
    )
    assert (
        describe(read_prices([3.0, None, 3.1])) == "2 rows without dates, column 1, 1 row dropped"
    )


def test_the_unadjusted_close_can_be_chosen():
    assert_same(read_prices(LAYOUTS / "yahoo.csv", column="close"), CLEAN * 1.25)


@pytest.mark.parametrize(
    ("heading", "encoding"),
    [
        ("Datum;Eröffnungskurs;Tageshoch;Tagestief;Schlusskurs (EUR)", "cp1252"),
        ("Date;Ouverture;+ haut;+ bas;Clôture", "mac-roman"),
        ("Data;Abertura;Máxima;Mínima;Fechamento", "cp850"),
        ("Data;Apertura;Massimo;Minimo;Prezzo di chiusura [€]", "utf-16"),
        ("Datum;Opening;Hoog;Laag;Slotkoers", "utf-16-be"),
        ("Data;Otwarcie;Najwyższy;Najniższy;Zamknięcie", "cp1250"),
        ("Data;Otwarcie;Najwyzszy;Najnizszy;Zamkniecie", "ascii"),
        ("Datum;Öppningskurs;Högsta;Lägsta;Stängningskurs", "utf-8-sig"),
        ("Дата;Откр.;Макс.;Мин.;Цена закрытия", "cp1251"),
        ("Dates;PX_OPEN;PX_HIGH;PX_LOW;PX_LAST", "ascii"),
        ("date;1. open;2. high;3. low;4. close", "ascii"),
        ("Index;LOW.Open;LOW.High;LOW.Low;LOW.Close", "ascii"),
        ("Date;Open;High;Low;Close*", "ascii"),
        ("t;o;h;l;c", "ascii"),
        ("aaa;bbb;ccc;ddd;eee", "ascii"),
        ("sep=;\nReport of 2024-04-16\nLast price;4080.95\n\nDate;Open;High;Low;Close", "ascii"),
        ("# Date;Open;High;Low;Close\n;USD;USD;USD;USD", "ascii"),
        ('Date;Open;High;Low;"Close\n(USD)"', "ascii"),
        ("Open;High;Low;Close", "ascii"),
    ],
)
def test_headings(heading, encoding):
    assert_same(read(lines("{:%Y-%m-%d};{};{};{};{}", heading), encoding))


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        (None, "{0:%Y%m%d},{3},{2},{1},{4},310.5"),
        (None, "{0:%Y%m%d},{1},{4},{2},{3},310.5"),
        (None, "{0:%Y%m%d},{4},{1},{2},{3}"),
        (None, "XYZ,{:%y%m%d},{},{},{},{},1200"),
        ("Date Open High Low Adj Close", "{:%Y-%m-%d %H:%M} {} {} {} {}"),
        ("Date          Open  High  Low  Close", "{:%b %d, %Y}  {:10} {:10} {:10} {:10}"),
        ('"Date,Open,High,Low,Close"', '"{:%Y-%m-%d},{},{},{},{}"'),
        ("Date,Open,High,Low,Close", "{:%Y-%m-%d},{},{},{},{},"),
        ("Date,Open,High,Low,Close,Note", '{:%Y-%m-%d},{},{},{},{},"two\nlines, 1"'),
        ("Year,Month,Day,Open,High,Low,Close", "{:%Y,%m,%d},{},{},{},{}"),
        ("Date,Open,High,Low,Prev Close,Last,Close", "{:%d-%b-%Y},{},{},{},4000,4001,{}"),
        (None, "FR0000120271;{:%d/%m/%y};{};{};{};{};1200"),
        (None, "10107,{:%Y-%m-%d},{},{},{},{},1200"),
        ("date,open,high,low,pre_close,last_price", "{:%Y-%m-%d},{},{},{},4000,{}"),
        ("Date,Open,High,Low,Prior Close,PrevClose,Last", "{:%Y-%m-%d},{},{},{},4000,4000,{}"),
        ("date,open,high,low,prevclose,price", "{:%Y-%m-%d},{},{},{},4000,{}"),
        ("Date,Open,High,Low,Net Asset Value,Sale Price", "{:%Y-%m-%d},{},{},{},{},4000"),
        ("일자,종가,대비,등락률,시가,고가,저가", "{0:%Y/%m/%d},{4},5,0.1,{1},{2},{3}"),
        (
            "date,open,high,low,close,closeadj,closeunadj",
            lambda d, *bar: ",".join(map(str, [d, *np.multiply(bar, 2), bar[3], 4 * bar[3]])),
        ),
        (
            "Settlement Date,Trade Date,Open,High,Low,Close",
            lambda d, *bar: ",".join(map(str, [d + pd.offsets.BDay(2), d, *bar])),
        ),
        ("Close|Low|High|Open|When", "{4}|{3}|{2}|{1}|{0:%d.%m.%y}"),
    ],
)
def test_arrangements(heading, row):
    assert_same(read(lines(row, heading)))


@pytest.mark.parametrize(
    "spell",
    [
        *("%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%d%m%Y", "%A, %B %d, %Y", "%d%b%Y", "%d-%b-%y"),
        *("%Y. %m. %d.", "%m/%d/%Y 4:00:00 PM", "%Y%m%dT000000", "%Y%m%d160000", "%Y年%m月%d日"),
        *("%Y-%m-%dT00:00:00.000Z", "%a %b %d %Y 00:00:00 GMT+0100 (CET)", "%Y-%m-%d 23:59:59"),
        lambda d: f"mar. {d.day} {['févr.', 'mars', 'avr.'][d.month - 2]} {d.year}",
        lambda d: f"{d.day}. {['Feb', 'Mrz', 'Apr'][d.month - 2]} {d.year}",
        lambda d: f"{d.day} de {['febrero', 'marzo', 'abril'][d.month - 2]} de {d.year}",
        lambda d: f"{d.day} {['lut', 'mar', 'kwi'][d.month - 2]} {d.year}",
        lambda d: f"{d.day} {['февраля', 'марта', 'апреля'][d.month - 2]} {d.year} г.",
        lambda d: (d - pd.Timestamp("1899-12-30")).days,
        lambda d: d.value,
        lambda d: d.value // (10**6 if d.month < 3 else 10**3),
    ],
)
@pytest.mark.parametrize("heading", ["Date;Close", None])
def test_dates(spell, heading):
    def row(date, close):
        return f"{spell(date) if callable(spell) else date.strftime(spell)};{close}"

    assert_same(read(lines(row, heading, CLOSE)), CLOSE)


@pytest.mark.parametrize("spelling", ["%Y-%m", "%Y%m", "%b %y", "%m/%Y", "%YM%m", "%Y.%m"])
def test_months(spelling):
    monthly = CLOSE.set_axis(
        pd.date_range("1998-01", periods=40, freq="MS", unit="us", name="date")
    )
    assert_same(read(lines(f"{{:{spelling}}},{{}}", "Date,Close", monthly)), monthly)


def test_epochs_through_1970():
    early = CLOSE.set_axis(
        pd.date_range("1965-01-01", periods=40, freq="QS", unit="us", name="date")
    )
    for unit in (10**9, 10**6):
        text = lines(lambda date, close, u=unit: f"{date.value // u},{close}", "time,close", early)
        assert_same(read(text), early)


@pytest.mark.parametrize(
    ("zone", "time"),
    [
        *((zone, "0h") for zone in ("Europe/Berlin", "Europe/London", "Europe/Moscow")),
        *((zone, "0h") for zone in ("Asia/Tokyo", "Asia/Kolkata", "Pacific/Auckland")),
        *(("America/New_York", time) for time in ("0h", "9.5h", "16h")),
        ("Australia/Sydney", "10h"),
    ],
)
def test_a_daily_bar_keeps_its_local_date(zone, time):
    local = CLEAN.set_axis((CLEAN.index + pd.Timedelta(time)).tz_localize(zone))
    utc = local.tz_convert("UTC")
    for source in (local, utc, io.StringIO(local.to_csv()), io.StringIO(utc.to_csv())):
        assert_same(read_prices(source))
    assert_same(read_prices(utc, timezone=zone))


def test_intraday_bars_stay_in_order_through_the_repeated_hour():
    times = pd.date_range("2024-10-26 20:00", periods=40, freq="30min", tz="Europe/Paris")
    prices = read(CLEAN.set_axis(times)[::-1].to_csv())
    assert list(prices["close"]) == list(CLEAN["close"])
    assert (np.diff(prices.index) == np.timedelta64(30, "m")).all()


@pytest.mark.parametrize("spelling", ["%d.%m.%Y,%H:%M", "%Y%m%d,%H%M%S", "%m/%d/%Y,%I:%M %p"])
@pytest.mark.parametrize("heading", ["Date,Time,Close", None])
def test_a_column_of_times(spelling, heading):
    hourly = CLOSE.set_axis(
        pd.date_range("2024-02-20", periods=40, freq="h", unit="us", name="date")
    )
    assert_same(read(lines(f"{{:{spelling}}},{{}}", heading, hourly)), hourly)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "1,235.5"], [1234, 1235.5]),
        (["1,234", "1,24"], [1.234, 1.24]),
        (["１２.５", "12.6"], [12.5, 12.6]),
        (["1.002", "998"], [1002, 998]),
        (["1,998", "2"], [1.998, 2]),
        (["0,998", "1,002"], [0.998, 1.002]),
        (["R$ 1.234,50", "1 234,60 zł", "CHF 1’234.70"], [1234.5, 1234.6, 1234.7]),
        (["1,23,456.5", "1.2345E+05"], [123456.5, 123450]),
        (["0.30000000000000004", ".31"], [0.30000000000000004, 0.31]),
    ],
)
def test_numbers(cells, expected):
    text = "".join(f"2024-02-2{day}\t{cell}\n" for day, cell in enumerate(cells))
    assert list(read(text)["close"]) == expected


def test_another_column_settles_the_decimal_mark():
    text = 'Date,Close,Change\n2024-02-20,"1.234","0,4%"\n2024-02-21,"1.240","0,5%"\n'
    assert list(read(text)["close"]) == [1234, 1240]


@pytest.mark.parametrize(
    "text", ["Kurs\n10,5\n10,25\n", "10,5\n10,25\n", "10.5\n10.25", ",0\n0,10.5\n1,10.25\n"]
)
def test_a_file_without_dates(text):
    assert_same(read(text), pd.DataFrame({"close": [10.5, 10.25]}))


def test_rows_that_hold_no_price():
    rows = lines("{:%Y-%m-%d},{},{},{},{}", "Date,Open,High,Low,Close").splitlines()
    rows[9:9] = ["", ",,,,", "# a comment", rows[0], rows[3], "2024-02-24,0.24 Dividend"]
    rows += [f"2024-04-2{day},,,,{mark}" for day, mark in enumerate(["-", "#N/A", "null", "."])]
    prices = read("\n".join([*rows, "", "Source: an exchange, 2024", "*Adjusted for splits."]))
    assert_same(prices)
    assert prices.attrs["dropped"] == 6


def test_archives(tmp_path):
    data = (LAYOUTS / "nasdaq.csv").read_bytes()
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(data))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("prices/a.csv", data)
        archive.writestr("__MACOSX/._a.csv", b"\0")
    for path in tmp_path.iterdir():
        assert_same(read_prices(path))


def test_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Notes", 3])
    sheet = book.create_sheet("Kurse")
    for row in (["Titel"], [], [None, "Datum", "Eröffnung", "Hoch", "Tief", "Schluss"]):
        sheet.append(row)
    for row in CLEAN.itertuples():
        sheet.append([None, *row])
    book.save(path)
    assert_same(read_prices(path))
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(ValueError, match=r"sheet='Kurse' \(--sheet Kurse\)"):
        read_prices(path)
    assert_same(read_prices(path, sheet="Kurse"))


@pytest.mark.parametrize(
    "source",
    [
        CLEAN[::-1],
        CLEAN.reset_index(),
        CLEAN.reset_index().astype(str),
        CLEAN.reset_index().to_dict("records"),
        CLEAN.reset_index().to_numpy(),
        CLEAN.to_period("D"),
        CLEAN.astype("Float64"),
        CLEAN.set_axis(CLEAN.index.date),
        CLEAN.set_axis(CLEAN.index.strftime("%d/%m/%Y").rename(None)),
        CLEAN.set_axis(CLEAN.index.strftime("%Y%m%d").astype(int).rename(None)),
        pd.concat({"XYZ": CLEAN}, axis=1),
        pd.concat({"XYZ": CLEAN}, axis=1).swaplevel(axis=1),
        pd.concat({"XYZ": CLEAN}, names=["symbol"]),
    ],
)
def test_frames(source):
    assert_same(read_prices(source))


def test_series_and_arrays():
    for name in (None, "XYZ", "LOW", "MA", "Total Return", 7203):
        assert_same(read_prices(CLEAN["close"].rename(name)), CLOSE)
    for source in (CLOSE.to_numpy(), CLEAN["close"].to_numpy(), list(CLEAN["close"])):
        assert_same(read_prices(source), CLOSE.reset_index(drop=True))
    assert_same(read_prices(CLEAN.to_numpy()), CLEAN.reset_index(drop=True))


def test_its_own_output_is_read_without_a_second_warning():
    with pytest.warns(UserWarning, match="unadjusted split"):
        prices = read_prices(CLOSE.div(np.repeat([1, 2], 20), axis=0))
    again = read_prices(prices)
    assert_same(again, prices)
    assert again.attrs == prices.attrs
    prices.iloc[3, 0] = 0
    with pytest.raises(ValueError, match="position 3"):
        read_prices(prices)


def test_every_option_has_a_flag():
    parser = argparse.ArgumentParser()
    flags.add(parser, flags.READING)
    assert set(vars(parser.parse_args([]))) == set(inspect.signature(read_prices).parameters) - {
        "source"
    }
    assert flags.options(parser.parse_args([])) == {}
    assert flags.options(parser.parse_args(["--no-dayfirst"])) == {"dayfirst": False}


@settings(max_examples=40)
@given(
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([".", ",", ".,", ",.", ", ", ",\xa0", ".'"]),
    money=st.sampled_from(["{}", "${}", "{} €", "USD {}"]),
    dates=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y", "%d/%m/%y"]),
    heading=st.sampled_from([[], ["Date", "Open", "High", "Low", "Close"]]),
    title=st.sampled_from([[], ["Prices, daily; 2024", ""]]),
    order=st.integers(0, 999).map(lambda seed: np.random.default_rng(seed).permutation(len(CLEAN))),
    scale=st.sampled_from([0.001, 0.23, 1, 300]),
    decimals=st.sampled_from([2, 4]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_round_trip(
    separator, marks, money, dates, heading, title, order, scale, decimals, end, encoding
):
    def cell(price):
        text = f"{price:,.{decimals}f}".translate({ord("."): marks[0], ord(","): marks[1:]})
        return f'"{money.format(text)}"' if separator in text else money.format(text)

    expected = (CLEAN * scale).round(decimals)
    rows = [[date.strftime(dates), *map(cell, row)] for date, *row in expected.itertuples()]
    body = [separator.join(row) for row in [heading, *(rows[i] for i in order)]]
    assert_same(read(end.join([*title, *body, ""]), encoding), expected)
