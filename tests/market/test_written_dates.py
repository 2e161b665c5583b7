"""Dates given as arguments are read as those of a price file are, and never guessed."""

import datetime
import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ultimax as um
from ultimax import market
from ultimax.market._time.moments import read_moment

CLOSES = market.example_prices()["close"].loc["2024-09":]


def read(text, **attrs):
    return read_moment("deadline", text, attrs, True)


@pytest.mark.parametrize(
    "text",
    [
        *("31.12.2024", "Dec 31 2024", "20241231", "12/31/2024", "12/31/24", " 2024-12-31 "),
        *(
            "31-Dec-24",
            "Tuesday, December 31, 2024",
            "2024/12/31",
            "2024年12月31日",
            "31 déc. 2024",
        ),
    ],
)
@pytest.mark.parametrize("dayfirst", [None, True, False])
def test_a_plain_date_is_the_whole_day_in_any_order(text, dayfirst):
    assert read(text, dayfirst=dayfirst) == read("2024-12-31")


@pytest.mark.parametrize(
    ("text", "iso"),
    [
        ("31.12.2024 15:30", "15:30"),
        ("Dec 31 2024 3:30 PM EST", "21:30"),
        ("12/31/2024 0:00", "00"),
    ],
)
def test_a_time_is_an_instant(text, iso):
    assert read(text, timezone="Europe/Paris") == read(f"2024-12-31 {iso}")


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("01/02/2025", "could be 2025-02-01 or 2025-01-02.*--dayfirst"),
        ("24-12-31", "write it in full"),
        ("Dec 31", "a day, a month and a year"),
        ("2024-12", "a day, a month and a year"),
        ("30.02.2025", "no such day"),
        *((text, f"not '{text}'$") for text in ("45000", "02012025", "tomorrow", "15:30", "")),
    ],
)
def test_a_doubt_is_refused(text, remedy):
    with pytest.raises(ValueError, match=f"deadline must be a date.*{remedy}"):
        read(text)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.dates(datetime.date(1980, 1, 1), datetime.date(2034, 1, 1)),
    st.sampled_from(["%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%m-%d-%y", "%y-%m-%d"]),
)
def test_a_date_is_right_or_refused(date, form):
    text = date.strftime(form)
    if form[1] != "y":
        assert read(text, dayfirst=form[1] == "d").start.date() == date
    try:
        found = read(text).start.date()
    except ValueError:
        return
    assert found == date


def deadline(source):
    advice = market.advise(source, "Oct 1 2024", "01/02/2025", model=um.Model(0, 0.2), bars_left=1)
    return advice.deadline


def file(form):
    return io.StringIO(CLOSES.to_csv(date_format=form))


@pytest.mark.filterwarnings("ignore::ultimax.UltimaxWarning")
@pytest.mark.parametrize(
    ("form", "day"), [("%d.%m.%Y", "02-01"), ("%m/%d/%Y", "01-02"), ("%d/%m/%y 17:30", "02-01")]
)
def test_the_file_or_dayfirst_settles_the_order(form, day):
    expected = pd.Timestamp(f"2025-{day}")
    assert deadline(file(form)) == expected
    assert deadline(market.read_prices(file(form))["close"].iloc[5:]) == expected
    assert deadline(market.read_prices(file("%F"), dayfirst=form[1] == "d")) == expected


@pytest.mark.parametrize("form", ["%F", "%y/%m/%d", "%d %b %Y", "%Y%m%d", "%F 10:10:10"])
def test_other_files_show_no_order(form):
    with pytest.raises(ValueError, match="could be"):
        deadline(file(form))
