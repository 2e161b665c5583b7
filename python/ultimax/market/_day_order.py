"""Whether the day comes before the month, which travels in the `attrs` of prices."""

import re
from typing import Any

import pandas as pd

_KEY = "dayfirst"
_DAY_AND_MONTH = re.compile(r"\D*(\d\d?)[-./ ]+(\d\d?)[-./ ]+\d\d")
_SAMPLE = 50


def order_attrs(
    given: bool | None, earlier: dict[Any, Any], cells: Any, rows: Any, dates: "pd.Index[Any]"
) -> dict[Any, bool]:
    """Return the attrs of the order given, or else of the one in which these rows were written."""
    order = earlier.get(_KEY) if given is None else given
    if order is None and isinstance(dates, pd.DatetimeIndex):
        orders = {True, False}
        for k in range(0, len(rows), len(rows) // _SAMPLE + 1):
            if not (found := _DAY_AND_MONTH.match(str(cells[rows[k]]))):
                return {}
            pair, date = (int(found[1]), int(found[2])), dates[k]
            readings = {True: (date.day, date.month), False: (date.month, date.day)}
            orders &= {first for first, reading in readings.items() if reading == pair}
        order = orders.pop() if len(orders) == 1 else None
    return {} if order is None else {_KEY: bool(order)}


def day_order(attrs: dict[Any, Any]) -> bool | None:
    """Return whether the day comes first, or None if nothing has shown it."""
    return attrs.get(_KEY)
