"""What kind of value a cell holds, by its shape."""

from functools import lru_cache

from ultimax.market._reading.dates.parsing import is_time_of_day, is_written_date
from ultimax.market._reading.numbers import number_form


@lru_cache(maxsize=4096)
def shape_kind(shape: str) -> str:
    if number_form(shape):
        return "number"
    return "date" if is_written_date(shape) else "time" if is_time_of_day(shape) else ""
