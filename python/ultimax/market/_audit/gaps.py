"""Bars that are missing from a period, any of which may have been its peak."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ultimax._support.categories import PriceWarning
from ultimax._text.layout import counted
from ultimax.market._audit.caution import Caution
from ultimax.market._labels import label
from ultimax.market._time.calendar import trading_week
from ultimax.market._time.holidays import LONGEST_CLOSURE
from ultimax.market._time.moments import DAY
from ultimax.market._time.sessions import Sessions

# Without a calendar, fewer days than this pass for a holiday, and fewer bars for a lull.
_FEWEST = 3
# Easter and the lunar holidays move by up to this many days from year to year.
_SEASON, _YEAR = 35, 365.25
# No market takes this share of a period's days off, one or two at a time.
_MOST_SHUT = 0.2
# An early close leaves a day more than this share of its bars: 5 of 11 in Hong Kong.
_HALF_DAY = 0.4

# The position of the row before a gap, and how many bars it lacks.
Gaps = dict[int, int]


def missing_bars(
    index: pd.DatetimeIndex, since: pd.Timestamp, today: int, sessions: Sessions
) -> Iterator[Caution]:
    """Yield a caution if bars are missing from `since` up to the row `today`."""
    if sessions.is_long:
        steps = np.diff(index.to_numpy()) / sessions.bar.to_timedelta64()
        lacking = np.flatnonzero(steps > 1.7)
        gaps = {at: round(steps[at]) - 1 for at in lacking.tolist()}
        gaps = {at: n for at, n in gaps.items() if index[at + 1] - 0.8 * sessions.bar >= since}
    elif sessions.calendar is not None:
        gaps = _days_by_calendar(index[: today + 1], since, sessions)
    else:
        gaps = _unusual_closures(index, since, today)
    if sessions.is_intraday:
        gaps = _holes_in_days(index, since, sessions) | gaps
    if not (gaps := {at: size for at, size in gaps.items() if at < today}):
        return
    at = max(gaps, key=lambda row: index[row + 1] - index[row])
    more = f", and in {counted(len(gaps) - 1, 'other gap')}" * (len(gaps) > 1)
    unless = ", unless the market was shut" * (sessions.calendar is None)
    yield Caution(
        f"prices are missing between {label(index[at])} and {label(index[at + 1])}{more}, so the "
        f"period's high or low may be missing too: add those rows{unless}",
        PriceWarning,
    )


def _days_by_calendar(past: pd.DatetimeIndex, since: pd.Timestamp, sessions: Sessions) -> Gaps:
    start = max(since - pd.Timedelta(1, "us"), past[0])
    expected = sessions.bars(start, past[-1])
    absent = expected[~expected.normalize().isin(past.normalize())]
    rows, sizes = np.unique(past.searchsorted(absent) - 1, return_counts=True)
    # Within a day, a bar or two beyond midnight may only be stamped in another way.
    least = _FEWEST if sessions.is_intraday and sessions.bar < DAY / 12 else 1
    return {at: n for at, n in zip(rows.tolist(), sizes.tolist(), strict=True) if n >= least}


def _unusual_closures(index: pd.DatetimeIndex, since: pd.Timestamp, today: int) -> Gaps:
    """Runs of trading days with no row, unless another year has the like at that season."""
    days = index.to_numpy().astype("M8[D]")
    numbers, start = days.view(np.int64), np.datetime64(since.date())
    recent = days[numbers >= min(numbers[today], start.view(int)) - 60]
    week = trading_week(pd.DatetimeIndex(np.unique(recent)))
    rows = np.flatnonzero(np.diff(numbers) > 1)
    after, until = days[rows] + np.timedelta64(1, "D"), days[rows + 1]
    sizes = np.busday_count(after, until, weekmask=week.tolist())
    inside = np.busday_count(np.maximum(after, start), until, weekmask=week.tolist()) * (
        rows < today
    )
    chosen = inside > 0
    shut = inside[chosen & (sizes < _FEWEST)].sum()
    traded = np.unique(days[: today + 1][days[: today + 1] >= start]).size
    if shut < max(2 * _FEWEST, _MOST_SHUT * (shut + traded)):
        # A market that trades at weekends takes no holidays.
        chosen &= sizes >= (1 if week.all() else _FEWEST)
    gaps = {}
    for at, size in zip(rows[chosen].tolist(), sizes[chosen].tolist(), strict=True):
        apart = np.abs(numbers[rows[sizes >= max(2, size - 2)]] - numbers[at])
        is_yearly = ((apart > _YEAR / 2) & ((apart + _SEASON) % _YEAR < 2 * _SEASON)).any()
        if not is_yearly or week.all() or days[at + 1] - days[at] > LONGEST_CLOSURE:
            gaps[at] = size
    return gaps


def _holes_in_days(index: pd.DatetimeIndex, since: pd.Timestamp, sessions: Sessions) -> Gaps:
    """Runs of bars with no row, unless they are as common as breaks or lulls are."""
    guess, bar, start = sessions.guess, sessions.bar, sessions.rows[0]
    dates = (index - guess.day_start).normalize()
    is_same_day = dates[1:] == dates[:-1]
    expected = sessions.bars(start, index[-1])
    if sessions.calendar is None:
        # A session with no row at all may be a holiday.
        expected = expected[(expected - guess.day_start).normalize().isin(dates)]
    lacking = expected.searchsorted(index[1:]) - expected.searchsorted(index[:-1], "right")
    # The sessions are learnt from the recent rows. Before those, only the clock can tell.
    steps = np.diff(index.to_numpy()) // bar.to_timedelta64() - 1
    sizes = np.where(index[:-1] >= start, lacking, steps * is_same_day)
    a_day, week = guess.sizes.median(), guess.dates.day_of_week.nunique()
    may_close_early = sessions.calendar is None and (a_day * bar < DAY or week < 7)
    is_sure = is_same_day | (sizes > (1 - _HALF_DAY) * a_day * may_close_early)
    rows = np.flatnonzero((sizes >= _FEWEST) & is_sure)
    often = max(_FEWEST, dates.nunique() // 20)
    # A break ends at the same time each day, however early it began.
    ends = pd.Series(index[rows + 1] - dates[rows + 1])
    rows = rows[(ends.map(ends.value_counts()) < often).to_numpy()]
    if rows.size >= often:
        rows = rows[sizes[rows] > 2 * np.sort(sizes[rows])[-often]]
    return {at: int(sizes[at]) for at in rows[index[rows + 1] - bar >= since].tolist()}
