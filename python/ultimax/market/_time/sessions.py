"""One table of a market's sessions on the prices' own clock, and the bars that are cut from it."""

import itertools
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ultimax.market._spacing import RECENT_BARS
from ultimax.market._time.exchange import exchange_table, open_calendar
from ultimax.market._time.guess import Guess, long_bar_dates
from ultimax.market._time.holidays import LONGEST_CLOSURE
from ultimax.market._time.moments import DAY, zone_of

# Far more than a rule can be solved for.
_MOST_BARS = 2_000_000
# A layout is checked on rows that span a change of clocks, which tells local time from UTC.
_EVIDENCE = 240 * DAY


class _Layout(NamedTuple):
    """How a vendor makes rows of an exchange's sessions. The defaults suit a guessed table."""

    zone: Any
    # A row bears its bar's "start" or "end", or else it follows the file's own dates and hours.
    stamp: str = ""
    breaks: bool = True
    # Bars are counted from the open, or else from midnight.
    from_open: bool = True
    # A bar that overhangs the session is stamped at the open or the close.
    clipped: bool = True


class Sessions:
    """When the market of these rows is open: by a calendar's name or object, or else by a guess.

    Moments are naive and on the prices' clock, as the rows are. `bar` is the length of a bar.
    """

    def __init__(self, rows: pd.DatetimeIndex, attrs: dict[Any, Any], calendar: Any) -> None:
        self.rows, self.attrs, self.calendar = rows[-RECENT_BARS:].as_unit("us"), attrs, calendar
        self.guess = guess = Guess(self.rows)
        self.bar, self.is_intraday, self.is_long = guess.bar, guess.is_intraday, guess.is_long
        self._since = max(self.rows[0], self.rows[-1] - _EVIDENCE)

    def bars(self, start: pd.Timestamp, end: pd.Timestamp) -> pd.DatetimeIndex:
        """Return the rows to expect after `start`, up to `end`, where the calendar covers them."""
        if not self.is_long:
            return self._cut(start, end, self._layout)
        dates, is_first_day = long_bar_dates(self.rows, self.bar, start, end)
        days = self._table(start, reach := end + LONGEST_CLOSURE, self._layout).index.unique()
        dates = dates[(dates >= days.min()) & (dates <= self.known(start, reach)[1])]
        places = days.get_indexer(dates, "bfill" if is_first_day else "ffill")
        bars = pd.DatetimeIndex(days[np.unique(places[places >= 0])])
        return bars[(bars > start) & (bars <= end)]

    def close_of(self, row: pd.Timestamp) -> pd.Timestamp:
        """Return when a row's bar closes. With no calendar, an intraday row is taken as its end."""
        layout, stamp = self._layout, self._layout.stamp
        last = row + DAY * (2 if self.is_intraday else int(stamp == "start"))
        if self.is_long:
            dates, is_first_day = long_bar_dates(self.rows, self.bar, row, row + 2 * self.bar)
            last = dates[0] - DAY if is_first_day else row
        closes = _wall(self._table(row - LONGEST_CLOSURE, last, layout)["close"], layout)
        if self.is_intraday:
            return min([row + self.bar, *closes[closes > row]]) if stamp == "start" else row
        return max([row, *(closes[closes < row + DAY] if stamp == "end" else closes)])

    def known(self, start: pd.Timestamp, end: pd.Timestamp) -> tuple[pd.Timestamp, pd.Timestamp]:
        """Return the part of a span of days that the calendar covers."""
        if self.calendar is None:
            return start, end
        # The days off at its ends count too.
        days, step = (exchange := self._open(start, end)).sessions, exchange.day
        return max(start, days[0] - step + DAY), min(end, days[-1] + step - DAY)

    def _open(self, start: pd.Timestamp, end: pd.Timestamp) -> Any:
        return open_calendar(self.calendar, min(start, self._since - 2 * DAY), end)

    @cached_property
    def _layout(self) -> _Layout:
        """The layout that best gives the recent rows. Of equals, the first is the likeliest."""
        last, zone = self.rows[-1], zone_of(self.attrs)
        if self.calendar is None:
            return _Layout(zone or "UTC")
        local = self._open(last, last + 2 * DAY).tz
        zones = [zone] if "timezone" in self.attrs else [local, zone or "UTC"]
        flags = [[True, False]] * 3 * self.is_intraday
        ways: Any = itertools.product(*flags, zones, ["start", "end"])
        layouts = [_Layout(zone, stamp, *rest) for *rest, zone, stamp in ways]
        layouts.insert(len(layouts) * self.is_intraday, _Layout(zones[0]))
        start, misses = self._since, []
        rows = self.rows[self.rows > start].to_numpy()
        for layout in layouts:
            misses.append(np.setxor1d(self._cut(start, last, layout).to_numpy(), rows).size)
            if self.is_long or not misses[-1]:
                break
        return layouts[np.argmin(misses)]

    def _table(self, start: pd.Timestamp, end: pd.Timestamp, layout: _Layout) -> pd.DataFrame:
        """In UTC, where no hour is skipped or repeated."""
        start, end = start.normalize(), end.normalize()
        if self.calendar is None:
            return self.guess.table(self.guess.days(start, end), layout.zone)
        exchange = self._open(start, end)
        schedule = exchange.schedule.loc[start:end]
        if layout.stamp or not self.is_intraday:
            return exchange_table(schedule, layout.breaks and self.is_intraday)
        # The file has hours of its own, such as extended ones, which an early close shortens too.
        lengths = exchange.closes - exchange.opens
        early = lengths.median() - lengths[exchange.early_closes]
        return self.guess.table(schedule.index, layout.zone, early)

    def _cut(self, start: pd.Timestamp, end: pd.Timestamp, layout: _Layout) -> pd.DatetimeIndex:
        # A session may open on the evening before its date, or close on the morning after.
        table = self._table(start - 2 * DAY, end + 2 * DAY, layout)
        opens, closes = table["open"].to_numpy(), table["close"].to_numpy()
        if self.is_intraday:
            bar, firsts = self.bar.asm8, opens
            if not layout.from_open:
                firsts = opens - (_wall(opens, layout).to_numpy() - np.datetime64(0, "s")) % bar
            counts = -((firsts - closes) // bar)
            if counts.sum() > _MOST_BARS:
                raise ValueError(f"the deadline is over {_MOST_BARS:,} bars away: use a nearer one")
            steps = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
            times = firsts.repeat(counts) + (steps + (layout.stamp == "end")) * bar
            if layout.clipped:
                times = times.clip(opens.repeat(counts), closes.repeat(counts))
            bars = _wall(times, layout).sort_values()
        else:
            times = opens if layout.stamp == "start" else closes
            days = _wall(times, layout) if layout.stamp else pd.DatetimeIndex(table.index)
            bars = days.normalize().unique()
        return bars[(bars > start) & (bars <= end)].as_unit("us").rename(None)


def _wall(utc: Any, layout: _Layout) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(utc, tz="UTC").tz_convert(layout.zone).tz_localize(None)
