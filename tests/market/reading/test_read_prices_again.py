"""What a frame remembers of its source, and what a second reading does with it."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_read_prices import CLEAN, CLOSE, LAYOUTS, assert_same, read

from ultimax.market import read_prices
from ultimax.market._reading.checks import split_warning


def clock(prices):
    found = {key: prices.attrs[key] for key in ("timezone", "utc_offsets") if key in prices.attrs}
    for again in (read_prices(prices), read_prices(prices["close"][::-1])):
        assert again.attrs == prices.attrs
        assert again.index.equals(prices.index)
    return found


def epoch(text):
    return int(pd.Timestamp(text, tz="UTC").timestamp())


def test_the_clock_of_the_index_is_told():
    local = CLOSE.tz_localize("America/New_York")
    assert clock(read_prices(CLOSE)) == {}
    assert clock(read_prices(local)) == {"timezone": "America/New_York"}
    assert clock(read_prices(local.reset_index())) == {"timezone": "America/New_York"}
    assert clock(read_prices(CLOSE, timezone="Asia/Tokyo")) == {"timezone": "Asia/Tokyo"}
    assert clock(read(local.to_csv())) == {
        "utc_offsets": ((epoch("2024-02-20 05:00"), -18_000), (epoch("2024-03-11 04:00"), -14_400))
    }
    assert clock(read_prices(LAYOUTS / "binance.csv")) == {
        "utc_offsets": ((epoch("2024-02-20"), 0),)
    }


def test_an_index_that_is_not_wall_time_has_offsets():
    eves = CLOSE.tz_localize("Asia/Tokyo").tz_convert("UTC")
    assert clock(read_prices(eves)) == {"utc_offsets": ((epoch("2024-02-19 15:00"), 32_400),)}
    times = pd.date_range("2024-10-26 20:00", periods=40, freq="30min", tz="Europe/Paris")
    winter = read_prices(CLOSE.set_axis(times))
    assert clock(winter) == {"utc_offsets": ((epoch("2024-10-26 18:00"), 3_600),)}


def test_a_time_zone_applies_to_a_frame_read_earlier():
    hourly = CLOSE.set_axis(pd.date_range("2024-03-30", periods=40, freq="h", tz="Europe/Paris"))
    expected = read_prices(hourly, timezone="Asia/Tokyo")
    for first in (read_prices(hourly), read(hourly.to_csv())):
        assert_same(again := read_prices(first, timezone="Asia/Tokyo"), expected)
        assert clock(again) == {"timezone": "Asia/Tokyo"}
    daily = read_prices(CLOSE.tz_localize("Asia/Tokyo"))
    assert_same(read_prices(daily, timezone="America/New_York"), CLOSE)


@given(st.lists(st.booleans(), min_size=3, max_size=30).filter(any))
def test_prices_without_dates_keep_their_row_numbers(present):
    series = pd.Series(np.where(present, 100.5 + np.arange(len(present)) % 3, np.nan), name="XYZ")
    prices = read_prices(series)
    assert prices.index.name == (None if all(present) else "bar")
    for source in (series.to_numpy(), prices, prices["close"]):
        assert list(read_prices(source).index) == list(np.flatnonzero(present))
    assert list(read_prices(prices, column="close").index) == list(prices.index)


@given(st.floats(1.8, 50), st.booleans(), st.sampled_from(["min", "D", "MS"]), st.floats(0, 0.01))
def test_in_a_calm_series_any_move_by_a_factor_of_1_8_may_be_a_split(factor, up, frequency, noise):
    moves = np.exp(noise * np.resize([1, -1], 30))
    moves[12] = factor if up else 1 / factor
    dates = pd.date_range("2020-01-01", periods=30, freq=frequency)
    with pytest.warns(UserWarning, match="split"):
        prices = read_prices(pd.Series(100 * moves.cumprod(), dates))
    assert str(dates[12]).removesuffix(" 00:00:00") in split_warning(prices)
    assert "row 12" in split_warning(prices.reset_index(drop=True))
    assert split_warning(prices[:12]) == ""


def test_a_changed_frame_is_checked_and_takes_options():
    prices = read_prices(LAYOUTS / "yahoo.csv")
    changed = prices.copy()
    changed.iloc[20:] /= 3
    with pytest.warns(UserWarning, match="yahoo.csv: .*2024-03-19.*split"):
        assert read_prices(changed).attrs.items() >= prices.attrs.items()
    changed = prices.copy()
    changed.iloc[5, 3] = 0
    assert read_prices(changed, skip_bad_rows=True).attrs == prices.attrs | {"dropped": 2}
    assert read_prices(prices, column="open").attrs["column"] == "open"
    with pytest.raises(ValueError, match="not in the prices"):
        read_prices(prices, ticker="Z")
    chosen = read_prices(io.StringIO(CLEAN.assign(symbol="A").to_csv()), ticker="A")
    assert_same(read_prices(chosen, ticker="A"))
