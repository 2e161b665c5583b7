"""The closes that follow a series' last row: by an exchange's calendar, or by the series' own."""

import datetime
import warnings
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ultimax._support.categories import CalendarWarning
from ultimax._support.extras import require
from ultimax.market._time.calendar import is_few_days
from ultimax.market._time.holidays import Days, likely_days
from ultimax.market._time.moments import DAY

Closes = TypeVar("Closes", bound="pd.Index[Any]")

_RECENT_BARS = 5000
# Far more than a rule can be solved for.
_MOST_CLOSES = 2_000_000
_DAYS_A_MONTH = 365.25 / 12
# A month's last trading day is at most this many days before its end: Thursday, before Easter.
_MONTH_END_SLACK = 3


def usual_bar(index: pd.DatetimeIndex) -> pd.Timedelta:
    """Return the time from one row to the next, of late."""
    gaps = np.diff(index[-_RECENT_BARS:].to_numpy())
    if not gaps.size or is_few_days(gaps / np.timedelta64(1, "D")):
        return DAY
    return pd.Timedelta(np.median(gaps))


def is_intraday(index: pd.DatetimeIndex) -> bool:
    """Whether a day has several rows."""
    return usual_bar(index) <= 0.8 * DAY


def closes_after(index: pd.DatetimeIndex, end: pd.Timestamp, calendar: Any) -> pd.DatetimeIndex:
    """Return the closes after the last row, up to `end`."""
    index, bar = index[-_RECENT_BARS:].as_unit("us"), usual_bar(index)
    share = 1.0
    if bar >= 2.5 * DAY:
        closes = _long_closes(index, bar, end, calendar)
    else:
        past, last = np.unique(_days(index)), _day(end)
        if calendar is None:
            days, share = likely_days(past, last)
        else:
            days = _days(_schedule(calendar, past[-1] + 1, last).index)
        closes = _dates(days)
        if is_intraday(index):
            closes = _within_days(index, _dates(np.append(past[-1], days)), calendar)
    closes = closes[(closes > index[-1]) & (closes <= end)]
    return spread(closes, max(round(share * len(closes)), min(len(closes), 1)))


def spread(closes: Closes, count: int) -> Closes:
    """Return `count` of the closes, evenly spaced and ending with the last."""
    return closes.take(-(-np.arange(1, count + 1) * len(closes) // max(count, 1)) - 1)


def _days(dates: "pd.Index[Any]") -> Days:
    return dates.to_numpy().astype("M8[D]").view(np.int64)


def _day(stamp: pd.Timestamp) -> int:
    return stamp.toordinal() - datetime.date(1970, 1, 1).toordinal()


def _dates(days: Days) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(days.astype("M8[D]").astype("M8[us]"))


def _within_days(
    index: pd.DatetimeIndex, days: pd.DatetimeIndex, calendar: Any
) -> pd.DatetimeIndex:
    """Give each day the times of the last usual one of its weekday, or else of any."""
    dates = index.normalize()
    sizes = dates.value_counts(sort=False)
    if len(sizes) == 1 and len(days) > 1:
        warnings.warn(
            "the prices cover one day, so its hours are taken as a whole day's",
            CalendarWarning,
            stacklevel=2,
        )
    # The first and the last day may be cut short.
    whole = sizes.iloc[1:-1] if len(sizes) > 2 else sizes
    closes = []
    for weekday in range(7):
        alike = whole[pd.DatetimeIndex(whole.index).day_of_week == weekday]
        alike = alike if len(alike) > 2 else whole
        usual = alike.index[alike == alike.quantile(0.5, interpolation="higher")][-1]
        times = (index[dates == usual] - usual).to_numpy()
        starts = days[days.day_of_week == weekday].to_numpy()
        if starts.size * times.size > _MOST_CLOSES:
            raise ValueError(f"the deadline is over {_MOST_CLOSES:,} bars away: use a nearer one")
        closes.append(np.add.outer(starts, times).ravel())
    result = pd.DatetimeIndex(np.sort(np.concatenate(closes)))
    if calendar is None:
        return result
    # The prices' clock may not be the exchange's, so an early close is measured from the open.
    schedule = _schedule(calendar, *_days(days)[[0, -1]])
    early = schedule[schedule["is_early"]]
    for day, length in (early["close"] - early["open"]).items():
        within = result.normalize() == day
        result = result[~within | (result <= result[within].min() + length)]
    return result


def _long_closes(
    index: pd.DatetimeIndex, bar: pd.Timedelta, end: pd.Timestamp, calendar: Any
) -> pd.DatetimeIndex:
    """Continue weeks or months from the last whole one, since the last row may be today's quote."""
    whole = index[:-1] if index[-1] - index[-2] < 0.75 * bar else index
    past, last = _days(whole[-24:]), _day(end)
    if bar >= 27 * DAY:
        days, rolls_back = _monthly_days(past, round(bar / DAY / _DAYS_A_MONTH), last)
    else:
        step, rolls_back = round(bar / DAY), True
        # A holiday moves a week's close off its usual weekday.
        usual = past[past % step == np.bincount(past % step).argmax()][-1]
        days = np.arange(usual if step % 7 == 0 else past[-1], last + 2 * step, step)
    # Those that are this near are the last row itself.
    days = days[days > _day(index[-1]) + min(_MONTH_END_SLACK, 0.2 * bar / DAY)]
    if calendar is not None and days.size:
        sessions = _days(_schedule(calendar, _day(index[-1]) - 31, last + 14).index)
        days = days[days <= sessions[-1]]
        places = np.searchsorted(sessions, days, "right" if rolls_back else "left") - rolls_back
        days = np.unique(sessions[places])
    return _dates(days[days <= last])


def _monthly_days(past: Days, step: int, last: int) -> tuple[Days, bool]:
    """The days that continue `past`, and whether they are month ends."""
    dates = past.astype("M8[D]")
    months = dates.astype("M8[M]")
    count = int((last - past[-1]) / _DAYS_A_MONTH / step) + 3
    starts = months[-1] + np.arange(count) * np.timedelta64(step, "M")
    one_day, one_month = np.timedelta64(1, "D"), np.timedelta64(1, "M")
    days = (starts + one_month).astype("M8[D]") - one_day
    ends = bool(np.median((months + one_month - dates).astype(np.int64)) <= _MONTH_END_SLACK + 1)
    if not ends:
        day = int(np.median((dates - months).astype(np.int64)))
        days = np.minimum(days, starts + day * one_day)
    if np.is_busday(dates).all():
        days = np.busday_offset(days, 0, roll="backward" if ends else "forward")
    return days.view(np.int64), ends


def _schedule(calendar: Any, first: int, last: int) -> pd.DataFrame:
    """Return an exchange's sessions between two days, with `open`, `close` and `is_early`."""
    require("exchange_calendars", "market")
    import exchange_calendars as exchanges
    from exchange_calendars.errors import CalendarError

    start, end = _dates(np.array([first, last]))
    if isinstance(calendar, str):
        names = {name.lower(): name for name in exchanges.get_calendar_names()}
        if calendar.lower() not in names:
            raise ValueError(
                f"calendar {calendar!r:.40} is not known: give an exchange's code, such as XNYS, "
                "XLON or XTKS, or 24/7. exchange_calendars.get_calendar_names() lists them"
            )
        try:
            # The margin gives it some sessions, however short the period.
            calendar = exchanges.get_calendar(names[calendar.lower()], start - 31 * DAY, end + DAY)
        except (ValueError, OverflowError, CalendarError) as error:
            raise ValueError(
                f"calendar {calendar} does not cover the period: give bars_left (--bars-left) "
                f"instead ({error})"
            ) from None
    elif not isinstance(calendar, exchanges.ExchangeCalendar):
        raise TypeError(
            f'calendar must be a name such as "XNYS", or an ExchangeCalendar, not {calendar!r:.60}'
        )
    elif start <= end and (calendar.first_session > start or calendar.last_session < end):
        raise ValueError("calendar does not cover the period: give its name, or widen its bounds")
    schedule: pd.DataFrame = calendar.schedule.loc[start:end, ["open", "close"]]
    return schedule.assign(is_early=schedule.index.isin(calendar.early_closes))
