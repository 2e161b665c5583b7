"""A date that the user writes, in any form that a price file may have."""

import datetime

import numpy as np

from ultimax.market._reading.dates.forms import Form, date_form
from ultimax.market._reading.dates.parsing import read_dates, shape_kind
from ultimax.market._reading.options import option
from ultimax.market._reading.table import Cells, pack, shape_of


def read_written(text: str, dayfirst: bool | None) -> datetime.date:
    """Return a day, or a `datetime` if the text has a time. `dayfirst` settles only a doubt.

    A ValueError's message is what to add after quoting the text.
    """
    for read in (datetime.date.fromisoformat, datetime.datetime.fromisoformat):
        try:
            return read(text.strip())
        except ValueError:
            continue
    # A bare number may be a row, and only a whole column shows that it is a date.
    form = date_form(shape := shape_of(text))
    if form is None or shape_kind(shape) != "date" or "\0" in text:
        raise ValueError("")
    if not form.parts.keys() & {"day", "first"}:
        raise ValueError(": give a day, a month and a year")
    readings = {order: date for order in (True, False) if (date := _read(text, form, order))}
    if dayfirst is not None and dayfirst in readings:
        return readings[dayfirst]
    if not readings:
        raise ValueError(": there is no such day")
    if "last" in form.parts and True in readings:
        raise ValueError(", whose year could be at either end: write it in full")
    first, *others = dict.fromkeys(readings.values())
    if others:
        raise ValueError(
            f", which could be {first} or {others[0]}: write one of those, or read the prices "
            f"with {option('dayfirst', True, False)}"
        )
    return first


def _read(text: str, form: Form, dayfirst: bool) -> datetime.date | None:
    stamps = read_dates(Cells.from_batches([pack([text])]), dayfirst)
    clock, offset = stamps.clock[0], stamps.offset[0]
    if np.isnat(clock):
        return None
    moment: datetime.datetime = clock.item()
    if "first" in form.parts:
        # Where month first fails, the reader tries year first, which one date cannot confirm.
        first = int("".join(filter(str.isdecimal, text))[form.parts["first"]])
        if first != moment.month and not dayfirst:
            return None
    if "hour" not in form.parts:
        return moment.date()
    return moment if np.isnat(offset) else moment.replace(tzinfo=datetime.timezone(offset.item()))
