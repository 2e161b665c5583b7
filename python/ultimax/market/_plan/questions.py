"""What is asked before a doubtful entry is kept. The words name no argument and no flag."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ultimax._text.layout import counted
from ultimax.market._labels import label
from ultimax.market._plan.record import Record
from ultimax.market._reading.options import ChoiceError
from ultimax.market._time.calendar import is_intraday
from ultimax.market._time.moments import DAY
from ultimax.market._time.sessions import Sessions

# A move is unlikely beyond this many standard deviations of the recent ones, and this size.
_DEVIATIONS, _LEAST_MOVE = 6, 0.02
# However wild the prices, a move as large as a split of 3 for 2 is worth a look.
_SPLIT = math.log(1.45)
_RECENT = 60
_COMMON_HOLIDAYS = ("01-01", "12-25")


def ask(doubts: list[str], confirm: bool) -> None:
    """Raise all the doubts at once, so that confirming one hides no other."""
    if not isinstance(confirm, bool | np.bool_):
        raise TypeError(f"confirm must be True or False, not {confirm!r:.40}")
    if doubts and not confirm:
        error = ChoiceError(f"{'; '.join(doubts)}. If it is right, confirm it", "confirm", [True])
        error.add_note("To confirm it, give confirm=True.")
        raise error


def expected_closes(record: Record, start: Any, end: Any) -> "pd.Index[Any]":
    """Return the closes to expect after `start`, up to `end`."""
    if not isinstance(index := record.prices.index, pd.DatetimeIndex):
        return pd.RangeIndex(start + 1, end + 1)
    sessions = Sessions(index, record.prices.attrs, record.terms.calendar)
    if sessions.is_intraday:
        return sessions.bars(start, end)
    return sessions.bars(start.normalize(), end.normalize())


def skipped_closes(record: Record, date: Any) -> list[str]:
    """Return a doubt if closes are missing between the plan's last and this one."""
    last = record.prices.index[-1]
    expected = expected_closes(record, last, date)
    skipped = expected[expected < day_of(record, date)]
    if record.terms.calendar is None and isinstance(skipped, pd.DatetimeIndex):
        # Only a market that never shuts is sure to be open on these, whatever the rows suggest.
        is_always_open = pd.DatetimeIndex(record.prices.index[-14:]).day_of_week.nunique() == 7
        skipped = skipped[is_always_open | ~skipped.strftime("%m-%d").isin(_COMMON_HOLIDAYS)]
    if not len(skipped):
        return []
    which = f"the close of {label(skipped[0])} is"
    if len(skipped) > 1:
        which = (
            f"{counted(len(skipped), 'close')}, {label(skipped[0])} to {label(skipped[-1])}, are"
        )
    return [f"{which} missing before {label(date)}: unless the market was shut, add that first"]


def shut_day(record: Record, date: Any) -> list[str]:
    """Return a doubt if the market is not expected to close then."""
    if not isinstance(date, pd.Timestamp):
        return []
    last = min(record.prices.index[-1], date - DAY)
    if day_of(record, date) in expected_closes(record, last, date):
        return []
    return [f"no close is expected on {date.day_name()} {label(date)}: check the date"]


def unlikely_price(record: Record, date: Any, price: float, bars: int = 1) -> list[str]:
    """Return a doubt if a price is far from the last close up to its date."""
    known = record.closes.iloc[: max(1, int(record.prices.index.searchsorted(date, "right")))]
    moves = np.diff(np.log(known.to_numpy()[-_RECENT - 1 :]))
    usual = math.sqrt(float(np.mean(moves**2)) * max(bars, 1)) if moves.size else math.inf
    last = float(known.iloc[-1])
    move = math.log(price) - math.log(last)
    if abs(move) <= min(max(_DEVIATIONS * usual, _LEAST_MOVE), _SPLIT):
        return []
    size = f"{abs(price / last - 1):.0%} {'above' if move > 0 else 'below'}"
    size = f"{price / last:.3g} times" if price > 3 * last else size
    split = ", and after a split add a file of adjusted prices first" * (abs(move) > _SPLIT)
    return [
        f"{price:.10g} is {size} the close of {label(known.index[-1])}, "
        f"{last:,.{record.decimals}f}, which is an unlikely move: check the price{split}"
    ]


def day_of(record: Record, date: Any) -> Any:
    """Return a date as the calendar has it: daily rows may bear a time, which it leaves out."""
    index = record.prices.index
    return (
        date.normalize() if isinstance(index, pd.DatetimeIndex) and not is_intraday(index) else date
    )
