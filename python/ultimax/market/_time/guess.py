"""A market's sessions, guessed from the dates of its recent rows."""

from typing import Any

import numpy as np
import pandas as pd

from ultimax.market._spacing import usual_bar
from ultimax.market._time.calendar import is_intraday
from ultimax.market._time.holidays import likely_days
from ultimax.market._time.moments import DAY

_HOUR, _MONTH = DAY / 24, DAY * 365.25 / 12
# Before this time of day, many markets are still open.
USUAL_CLOSE = 16 * _HOUR
# A month's last trading day is at most this many days before its end: Thursday, before Easter.
_MONTH_END_SLACK = 3


class Guess:
    """The days and hours that the rows suggest."""

    def __init__(self, rows: pd.DatetimeIndex) -> None:
        self.rows, self.bar, self.is_intraday = rows, usual_bar(rows), is_intraday(rows)
        self.is_long = self.bar >= 2.5 * DAY
        self.day_start = _day_start(rows, self.bar) if self.is_intraday else 0 * DAY
        self.dates = (rows - self.day_start).normalize()
        sizes = self.dates.value_counts(sort=False)
        # A few stray rows are no session, but the first and last may have been cut short.
        self.sizes = sizes[(sizes > 0.2 * sizes.median()) | sizes.index.isin(self.dates[[0, -1]])]

    def days(self, start: pd.Timestamp, end: pd.Timestamp) -> pd.DatetimeIndex:
        """Return the dates of the sessions between two days."""
        if self.is_long:
            days = pd.date_range(start, end, unit="us")
            return days[days.day_of_week <= max(4, self.rows[-24:].day_of_week.max())]
        days = likely_days(pd.DatetimeIndex(self.sizes.index), end)[0]
        return days[(days >= start) & (days <= end)]

    def thinned(self, bars: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Allow for holidays that move: drop days at their past rate, but not the first or last."""
        days = bars.normalize().unique()[1:-1]
        if self.is_long or days.empty:
            return bars
        share = likely_days(pd.DatetimeIndex(self.sizes.index), self.dates[-1])[1]
        count = min(round((1 - share) * (len(days) + 2)), len(days))
        return bars[~bars.normalize().isin(days[np.arange(count) * len(days) // max(count, 1)])]

    def table(self, days: Any, zone: Any, early: "pd.Series[Any] | None" = None) -> pd.DataFrame:
        """Give each day its hours, in UTC. `early` says by how much some days close sooner."""
        table = pd.DataFrame({"open": days, "close": days + USUAL_CLOSE}, days)
        if self.is_intraday and len(days):
            parts = [self._hours(days[days.day_of_week == day]) for day in set(days.day_of_week)]
            table = pd.concat(parts).sort_values("open")
        if early is not None:
            ends = table["close"].groupby(level=0).max().reindex(early.index) - early
            table["close"] = np.fmin(table["close"], ends.reindex(table.index).to_numpy())
        table, summer = table[table["open"] < table["close"]], np.bool_(True)
        local = {name: table[name].dt.tz_localize(zone, summer, "shift_forward") for name in table}
        return pd.DataFrame({name: x.dt.tz_convert(None) for name, x in local.items()})

    def _hours(self, days: pd.DatetimeIndex) -> pd.DataFrame:
        """Give days of one weekday the hours of the last session of its usual length."""
        whole = self.sizes.iloc[1:-1] if len(self.sizes) > 2 else self.sizes
        alike = whole[pd.DatetimeIndex(whole.index).day_of_week == days[0].day_of_week].tail(5)
        size = (alike if len(alike) > 2 else whole).quantile(0.5, interpolation="higher")
        usual = whole.index[whole == size]
        times = (self.rows[self.dates == usual[-1]] - usual[-1]).to_numpy()
        # A whole session shows its own open, which daylight saving may have moved.
        firsts = self.rows[self.dates.searchsorted(days).clip(max=len(self.rows) - 1)]
        starts = np.where(days.isin(usual), firsts - times[0], days)
        pauses = np.flatnonzero(np.diff(times) != self.bar)
        opens, closes = times[np.append(0, pauses + 1)], times[np.append(pauses, -1)] + self.bar
        table = {"open": np.add.outer(starts, opens), "close": np.add.outer(starts, closes)}
        return pd.DataFrame({k: x.ravel() for k, x in table.items()}, days.repeat(len(opens)))


def _day_start(rows: pd.DatetimeIndex, bar: pd.Timedelta) -> pd.Timedelta:
    """When one session's date gives way to the next: in the night, or else when the week opens."""
    times: Any = (rows - rows.normalize())[rows > rows[-1] - 30 * DAY].unique().sort_values()
    pauses = times[1:].append(times[:1] + DAY) - times
    if pauses.max() > max(bar, _HOUR):
        start = times[pauses.argmax()] + pauses.max() / 2
    else:
        weeks = rows[1:][rows[1:] - rows[:-1] > 1.5 * DAY]
        start = weeks[-1] - weeks[-1].normalize() if len(weeks) else 0 * DAY
    nearest: pd.Timedelta = start - DAY if start > DAY / 2 else start
    return nearest


def long_bar_dates(
    rows: pd.DatetimeIndex, bar: pd.Timedelta, start: pd.Timestamp, end: pd.Timestamp
) -> tuple[pd.DatetimeIndex, bool]:
    """Return the dates of weeks or months after `start`, and whether they are their first days."""
    # The last row may be today's quote.
    past = (rows[:-1] if rows[-1] - rows[-2] < 0.75 * bar else rows)[-24:].normalize()
    if bar >= 27 * DAY:
        step = round(bar / _MONTH)
        is_first = bool(np.median(past.days_in_month - past.day) > _MONTH_END_SLACK)
        months = pd.period_range(start, end + bar, freq="M")
        months = months[(months.astype("int64") - past[-1].to_period("M").ordinal) % step == 0]
        day = np.minimum(months.days_in_month, int(np.median(past.day)) if is_first else 31)
        dates = months.to_timestamp() + pd.to_timedelta(day - 1, unit="D")
    else:
        step, dates = round(bar / DAY), pd.date_range(start.normalize(), end + 2 * bar)
        # A holiday moves a week's close off its usual weekday.
        usual = past[past.day_of_week == np.bincount(past.day_of_week).argmax()][-1]
        dates = dates[(dates - (past[-1] if step % 7 else usual)).days % step == 0]
        is_first = step % 7 == 0 and usual.day_of_week == 0
    # Those that are this near are the row at `start` itself.
    near = min(_MONTH_END_SLACK * DAY, 0.2 * bar) * int(start in rows)
    return dates[dates > start + near], is_first
