"""Ambiguous, damaged and oversized prices get a message, and never a silent wrong number."""

import gzip
import io
import pickle
import re
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_read_prices import CLEAN, CLOSE, LAYOUTS, assert_same, read

from ultimax.market import ChoiceError, read_prices

START = "Date,Close\n2024-02-20,10.5\n"
END = "2024-02-22,10.7\n"
SKIP = {"skip_bad_rows": True}


@pytest.mark.parametrize(
    ("text", "message", "options", "closes"),
    [
        ("Date,Close\n01/02/2024,5\n02/01/2024,6\n", "row 2", {"dayfirst": True}, [6, 5]),
        ("Date,Close\n01/02/2024,5\n02/01/2024,6\n", "row 2", {"dayfirst": False}, [5, 6]),
        (START + "2024-02-20,10.6\n", "row 2 and row 3", {"duplicates": "last"}, [10.6]),
        (START + "2024-02-20,10.6\n", "row 2 and row 3", {"duplicates": "first"}, [10.5]),
        (START + "\n2024-02-21,0\n" + END, "row 4 has '0'", SKIP, [10.5, 10.7]),
        (START + "2024-02-21,(10.6)\n" + END, "row 3.*above zero", SKIP, [10.5, 10.7]),
        (START + "2024-02-21,1O.6\n" + END, "row 3.*not a price", SKIP, [10.5, 10.7]),
        (START + "2024-02-21,#REF!\n", "row 3.*not a price", SKIP, [10.5]),
        (START + "2024-02-21,1e999\n", "row 3.*finite", SKIP, [10.5]),
        (START + "2024-02-30,10.6\n" + END, "row 3.*not a date", SKIP, [10.5, 10.7]),
        (START + ",10.6\n" + END, "row 3.*not a date", SKIP, [10.5, 10.7]),
        (START + "2024-02-21,10,6\n" + END, "row 3 has more cells", SKIP, [10.5, 10.7]),
        ('Date,Close\n2024-02-20,"1,234"\n', "row 2", {"decimal": "."}, [1234]),
        ("Date;Close\n2024-02-20;1.234\n", "row 2", {"decimal": ","}, [1234]),
        ("Date,Symbol,Close\n2024-02-20,A,5\n2024-02-21,B,6\n", "row 3", {"ticker": "A"}, [5]),
        ("2024-02-20,A,5.5\n2024-02-20,B,6.5\n", "row 2.*tickers", {"ticker": "A"}, [5.5]),
        ("Date,C,LOW\n2024-02-20,5,6\n", "several tickers", {"ticker": "C"}, [5]),
        ("Date,MA,V\n2024-02-20,5,6\n", "several tickers", {"ticker": "MA"}, [5]),
        ("Date,A.Close,B.Close\n2024-02-20,5,6\n", "several tickers", {"ticker": "A"}, [5]),
        ("2024-02-20,5.5,6.5\n", "any of", {"column": 2}, [5.5]),
    ],
)
def test_the_message_names_the_option_that_settles_it(text, message, options, closes):
    with pytest.raises(ValueError, match=message) as error:
        read(text)
    ((name, value),) = options.items()
    assert re.search(rf"{name}={re.escape(repr(value))} \(--\w", str(error.value))
    assert list(read(text, **options)["close"]) == closes
    assert isinstance(error.value, ChoiceError) == (options != SKIP)
    if options != SKIP:
        copy = pickle.loads(pickle.dumps(error.value))
        assert (str(copy), copy.argument) == (str(error.value), name)
        assert value in copy.choices
        assert all(len(read(text, **{name: choice})) for choice in copy.choices)


@pytest.mark.parametrize("swap", [False, True])
def test_several_tickers_from_yfinance(swap):
    wide = pd.concat({"A": CLEAN * 2, "BRK-B": CLEAN}, axis=1, names=["Ticker", "Price"])
    wide = wide.swaplevel(axis=1).sort_index(axis=1) if swap else wide
    for source in (lambda: wide, lambda: io.StringIO(wide.to_csv())):
        with pytest.raises(ValueError, match="several tickers, 'A', 'BRK-B'"):
            read_prices(source())
        assert_same(read_prices(source(), ticker="brk-b"))
        with pytest.raises(ValueError, match="not in the prices"):
            read_prices(source(), ticker="Z")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"Date,Close\n", "no rows of prices"),
        (b"<!DOCTYPE html><html>429</html>", "web page"),
        (b"\xd0\xcf\x11\xe0\0\0", "damaged or password"),
        (b"PK\x03\x04 and no more", "damaged"),
        (gzip.compress(START.encode(), mtime=0)[:-9], "damaged"),
        (START.encode() + b"\0\0\0", "row 3 holds binary"),
        (b"Date,Close\n2024-02-20,10,5\n2024-02-21,10,6\n", "more cells"),
        (b"Date,Close\nFeb 20,10.5\nFeb 21,10.6\n", "not a date"),
        (b"Date,Close\n1.70839E+12,10.5\n1.70847E+12,10.6\n", "not a date"),
        (b"Date,Volume\n2024-02-20,1200\n", "no prices under"),
        (f'{START}2024-02-21,"10.6\n{END}'.encode(), "row 3 opens a quotation"),
        pytest.param(f'{START}2024-02-21,"10.6\n{END * 9000}'.encode(), "row 3 opens", id="long"),
        (b'Date,Close,Note\n2024-02-20,5,"a\n2024-02-21,6,b"\n2024-02-22,7,c\n', "row 2 opens"),
    ],
)
def test_files_that_cannot_be_read(data, message):
    with pytest.raises(ValueError, match=message):
        read_prices(io.BytesIO(data))


def test_bad_arguments():
    with pytest.raises(ValueError, match="only local files"):
        read_prices("file:///prices.csv")
    for source in (None, 3.0, np.array(3.0), {1.0}):
        with pytest.raises(TypeError, match="must be a path"):
            read_prices(source)
    for source in ([], np.ones((2, 2, 2)), ["a", "b"], ["a", 1.0, 1.1], [True], [1j], [np.nan]):
        with pytest.raises(ValueError, match="prices: "):
            read_prices(source)
    for name in ("dayfirst", "decimal", "duplicates", "timezone", "column", "sheet"):
        with pytest.raises(ValueError, match=name):
            read_prices(CLEAN, **{name: "other"})


@pytest.mark.parametrize("factor", [1.5, 2, 4, 0.1])
def test_a_split_is_warned_of(factor):
    with pytest.warns(UserWarning, match=r"row 22 \(2024-03-19\).*unadjusted split"):
        read(CLOSE.div(np.repeat([1, factor], 20), axis=0).to_csv())


def test_months_followed_by_days_are_warned_of():
    months = pd.date_range(end=CLOSE.index[0], periods=20, freq="ME")
    with pytest.warns(UserWarning, match="31 days apart at the start and 1 at the end"):
        read_prices(CLOSE.set_axis(months.append(CLOSE.index[:20])))


def test_filled_weekends_are_warned_of():
    with pytest.warns(UserWarning, match="repeat Friday's price"):
        read_prices(CLOSE.asfreq("D").ffill())


def test_a_crash_is_not_a_split():
    assert len(read_prices(CLOSE.mul(np.repeat([1, 0.77], 20), axis=0))) == len(CLOSE)


@pytest.mark.parametrize("name", ["fred.csv", "investing.csv"])
def test_a_cut_last_line_is_noticed(name):
    data = (LAYOUTS / name).read_bytes().rstrip()
    for length in range(data.rindex(b"\n") + 2, len(data), 2):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            prices = read_prices(io.BytesIO(data[:length]))
        if not caught:
            assert_same(prices[["close"]], CLOSE)


def test_too_many_rows_are_refused_without_loading_them(tmp_path):
    (path := tmp_path / "long.csv").write_bytes(b"1.5\n" * 10_100_000)
    tracemalloc.start()
    with pytest.raises(ValueError, match="more than 10,000,000 rows"):
        read_prices(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 10
    with pytest.raises(ValueError, match="more than 10,000,000 rows"):
        read_prices(np.broadcast_to(1.0, 10**9))


def _workbook():
    CLEAN.to_excel(file := io.BytesIO())
    return file.getvalue()


FILES = [path.read_bytes() for path in sorted(LAYOUTS.iterdir())]
FILES += [gzip.compress(FILES[0], mtime=0), _workbook()]
NOISE = st.binary(max_size=4) | st.text('\n\r",;.-e #x', max_size=3).map(str.encode)


@pytest.mark.slow
@settings(max_examples=40)
@given(
    st.integers(0, len(FILES) - 1),
    st.lists(st.tuples(st.integers(0, 5000), st.integers(0, 40), NOISE), min_size=1, max_size=3),
)
def test_damaged_bytes(which, edits):
    data = bytearray(FILES[which])
    for position, length, noise in edits:
        start = position % len(data)
        data[start : start + length] = noise
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            prices = read_prices(io.BytesIO(data))
        except ValueError as error:
            prices, message = None, str(error)
    if prices is None:
        assert message.startswith("prices: ")
        return
    assert prices.index.is_monotonic_increasing
    assert prices.index.is_unique
    # Damage can leave another plausible price, or make Yahoo's unadjusted close the one read.
    assert caught or prices["close"].between(CLEAN.min().min() / 1.3, CLEAN.max().max() * 1.3).all()
