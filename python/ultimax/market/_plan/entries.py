"""A close or a sale that is typed in."""

import math
from dataclasses import replace
from typing import Any

import pandas as pd

from ultimax._support.arguments import as_number
from ultimax._text.sides import SIDES
from ultimax.market._advise.position import less, tidy
from ultimax.market._labels import label
from ultimax.market._plan import questions
from ultimax.market._plan.record import Record, Sale, frame_of
from ultimax.market._plan.words import amount
from ultimax.market._time.calendar import is_intraday
from ultimax.market._time.moments import DAY
from ultimax.market._time.period import span_of

# A sale that is dated this long after the last close may have the wrong month or year.
_LONG_AFTER = 14 * DAY


def with_close(record: Record, moment: Any, price: Any, confirm: bool) -> Record:
    """Return the record with one more close, or with one corrected."""
    date, price = _row_date(record, moment), _positive("the close", price)
    closes = record.closes.copy()
    if date < closes.index[0]:
        raise ValueError(
            f"{label(date)} is before the plan's first close, of {label(closes.index[0])}: check "
            "the date"
        )
    if date in closes.index:
        if math.isclose(old := closes[date], price, rel_tol=1e-7):
            return record
        doubts = [f"the plan has {old:.8g} for {label(date)}, and {price:.10g} would replace it"]
    else:
        bars = (
            len(questions.expected_closes(record, closes.index[-1], date))
            if date > closes.index[-1]
            else 1
        )
        doubts = questions.skipped_closes(record, date) if date > closes.index[-1] else []
        doubts += questions.shut_day(record, date)
        doubts += questions.unlikely_price(record, date, price, bars)
    questions.ask(doubts, confirm)
    closes.loc[date] = price
    prices = frame_of(closes.sort_index(), record.prices.attrs)
    return replace(record, prices=prices, typed=tuple(sorted({*record.typed, date})))


def with_sale(record: Record, moment: Any, shares: Any, price: Any, confirm: bool) -> Record:
    """Return the record with one more sale."""
    side, last = SIDES[record.terms.side], record.prices.index[-1]
    date = span_of("the date", moment, record.prices).start
    sale = Sale(
        date, tidy(_positive("the number of shares", shares)), _positive("the price", price)
    )
    if less(sale.shares, record.left) > 0:
        raise ValueError(
            f"the {side.trade} is of {amount(record, sale.shares)}, but the plan has "
            f"{amount(record, record.left)} left: check the number, and the {side.trade}s so far"
        )
    bars = len(questions.expected_closes(record, last, date)) if date > last else 1
    doubts = questions.unlikely_price(record, date, sale.price, bars)
    is_dated = isinstance(date, pd.Timestamp)
    if date < (record.since.normalize() if is_dated else record.since):
        doubts.append(
            f"{label(date)} is before the plan's start, {label(record.since)}: check the date"
        )
    elif is_dated and date - last > _LONG_AFTER and bars > 1:
        doubts.append(
            f"{label(date)} is long after the last close, of {label(last)}: check the date"
        )
    if any(sale[:3] == other[:3] for other in record.sales):
        doubts.append(f"the same {side.trade} is recorded already, and this would be a second one")
    questions.ask(doubts, confirm)
    return replace(record, sales=(*record.sales, sale))


def _row_date(record: Record, moment: Any) -> Any:
    """Daily rows may bear a time, and a day still has only one."""
    date, index = span_of("the date", moment, record.prices).start, record.prices.index
    if not isinstance(index, pd.DatetimeIndex) or is_intraday(index):
        return date
    same_day = index[index.normalize() == date.normalize()]
    return same_day[0] if len(same_day) else date.normalize() + (index[-1] - index[-1].normalize())


def _positive(name: str, value: Any) -> float:
    if not 0 < (number := as_number(name, value)) < math.inf:
        raise ValueError(f"{name} must be a number above 0, not {number:g}")
    return number
