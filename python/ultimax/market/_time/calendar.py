"""The number of bars in a year, from their dates."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ultimax._support.arguments import as_number
from ultimax.market._spacing import is_few_days, usual_bar

TRADING_DAYS = 252.0
_EVERY_DAY = 365.0
_YEAR = 365.25
# Bars a year that a spacing is rounded to: weeks, fortnights, months, and so on up to years.
_PERIODS = (52.0, 26.0, 12.0, 6.0, 4.0, 3.0, 2.0, 1.0)
_SIX_DAYS = TRADING_DAYS * 6 / 5


def bars_per_year(index: "pd.Index[Any]", override: float | None = None) -> float:
    """Return `override`, or else what the rising dates imply, or 252 if there are none.

    The usual calendars get round numbers, so that more rows of one series give the same answer.
    """
    if override is not None:
        number = as_number("bars_per_year", override)
        if not 0 < number < math.inf:
            raise ValueError(f"bars_per_year must be a positive number, such as 252, not {number}")
        return number
    if not is_dated(index):
        return TRADING_DAYS

    dates = index.to_numpy().astype("M8[D]")
    firsts = np.flatnonzero(np.append(True, dates[1:] != dates[:-1]))
    days, counts = pd.DatetimeIndex(dates[firsts]), np.diff(firsts, append=dates.size)
    if dates.size >= 1.5 * days.size:
        return _intraday(index.to_numpy(), days, counts)
    gaps = np.diff(dates[firsts]).astype(np.int64)
    if np.median(gaps) < 2 or is_few_days(gaps):
        return _days_a_year(days)
    usual = _YEAR / float(gaps[gaps <= 1.6 * np.median(gaps)].mean())
    nearest = min(_PERIODS, key=lambda period: abs(math.log(period / usual)))
    if abs(math.log(nearest / usual)) < 0.1:
        return nearest
    return _YEAR / float(np.minimum(gaps, 10 * np.median(gaps)).mean())


def is_intraday(index: pd.DatetimeIndex) -> bool:
    """Whether a day has several rows."""
    return usual_bar(index) <= 0.8 * pd.Timedelta(days=1)


def is_dated(index: "pd.Index[Any]") -> bool:
    """Whether the index says how far apart the bars are."""
    return isinstance(index, pd.DatetimeIndex) and len(index) > 1


def trading_week(days: pd.DatetimeIndex, bars: NDArray[Any] | None = None) -> NDArray[np.bool_]:
    """Which weekdays trade, from Monday. `days` rise, and have `bars` each."""
    activity = np.bincount(days.day_of_week, weights=bars, minlength=7)
    chances = np.bincount(pd.date_range(days[0], days[-1], unit="s").day_of_week, minlength=7)
    if not chances.all():
        return np.asarray((np.arange(7) < 5) | (activity > 0))
    # Holidays, gaps and stray rows do not move a weekday across this line.
    usual = activity / chances
    return np.asarray(usual > 0.4 * np.median(usual[usual > 0]))


def _days_a_year(days: pd.DatetimeIndex, bars: NDArray[Any] | None = None) -> float:
    open_days = int(trading_week(days, bars).sum())
    # It takes a whole week to show that just one day is closed.
    six_days = _SIX_DAYS if (days[-1] - days[0]).days >= 6 else TRADING_DAYS
    return {7: _EVERY_DAY, 6: six_days}.get(open_days, TRADING_DAYS)


def _intraday(times: NDArray[Any], days: pd.DatetimeIndex, counts: NDArray[np.intp]) -> float:
    if days.size < 3:
        # No day is known to be whole. Without a night in sight, take the clock at its word.
        gaps = np.diff(times) / np.timedelta64(1, "D")
        if gaps.max() < max(0.25, 2 * np.median(gaps)):
            return float(round(_EVERY_DAY / np.median(gaps)))
        return _days_a_year(days, counts) * float(counts.max())
    # The first and last days may be cut short. A session that runs past midnight is spread over
    # six weekdays, so count the bars of a usual week.
    whole, weekday = counts[1:-1], days[1:-1].day_of_week
    if (days[-1] - days[0]).days < 8:
        return _days_a_year(days, counts) * float(np.median(whole))
    regular = np.intersect1d(np.flatnonzero(trading_week(days[1:-1])), weekday)
    week = sum(float(np.median(whole[weekday == day])) for day in regular)
    return week * _EVERY_DAY / 7 if regular.size == 7 else week * TRADING_DAYS / 5
