"""An exchange's sessions, from exchange_calendars."""

from typing import Any

import numpy as np
import pandas as pd

from ultimax._support.extras import require


def open_calendar(calendar: Any, start: pd.Timestamp, end: pd.Timestamp) -> Any:
    """Return an ExchangeCalendar. One that is named covers as much of the span as it can."""
    require("exchange_calendars", "market")
    import exchange_calendars as exchanges

    if isinstance(calendar, exchanges.ExchangeCalendar):
        return calendar
    if not isinstance(calendar, str):
        raise TypeError(
            f'calendar must be a name such as "XNYS", or an ExchangeCalendar, not {calendar!r:.60}'
        )
    names = {name.lower(): name for name in exchanges.get_calendar_names()}
    if (name := names.get(calendar.lower())) is None:
        raise ValueError(
            f"calendar {calendar!r:.40} is not known: give an exchange's code, such as XNYS, "
            "XLON or XTKS, or 24/7. exchange_calendars.get_calendar_names() lists them"
        )
    # Whole years, so that the library's cache answers most calls.
    start, end = pd.Timestamp(start.year, 1, 1), pd.Timestamp(end.year, 12, 31)
    try:
        return exchanges.get_calendar(name, start, end)
    except ValueError:
        usual = exchanges.get_calendar(name)
        start, end = max(start, usual.bound_min() or start), min(end, usual.bound_max() or end)
        return type(usual)(start, end) if start < end else usual


def exchange_table(schedule: pd.DataFrame, breaks: bool) -> pd.DataFrame:
    """Return the `open` and `close` of each session in UTC, or of each side of its lunch break."""
    names = ["open", "break_start", "break_end", "close"] if breaks else ["open", "close"]
    edges = np.column_stack([schedule[name].to_numpy("M8[us]") for name in names])
    days = schedule.index.repeat((~np.isnat(edges)).sum(axis=1) // 2)
    return pd.DataFrame(edges[~np.isnat(edges)].reshape(-1, 2), days, ["open", "close"])
