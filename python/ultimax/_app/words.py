"""Rewords the library's messages, which name arguments and flags, to name the page's fields."""

import math
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

FIELDS = {
    "column": "Column of the prices",
    "date_column": "Column of the dates",
    "ticker": "Ticker",
    "sheet": "Sheet",
    "dayfirst": "Order of the dates",
    "decimal": "Decimal mark",
    "duplicates": "Of a date's two prices, keep",
    "returns": "Kind of returns",
    "timezone": "The market's time zone",
    "skip_bad_rows": "Skip bad rows",
}
ANSWERS: dict[str, dict[object, str]] = {
    "dayfirst": {True: "Day first: 01/02 is 1 February", False: "Month first: 01/02 is 2 January"},
    "decimal": {".": "A point: 1.5", ",": "A comma: 1,5"},
    "duplicates": {"first": "The first", "last": "The last"},
    "returns": {"simple": "1% is 0.01", "percent": "1% is 1", "log": "Log returns"},
}

_VALUE = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[\w.+-]*\w)"""
# A shell's word may be several quoted pieces, with brackets in them.
_FLAG = r""" \(--[a-z-]+(?:[ =](?:'[^']*'|"[^"]*"|[^'")])*)?\)"""
_OPTION = re.compile(
    rf"\b({'|'.join(FIELDS)})=({_VALUE})(?:{_FLAG})?((?: or \1={_VALUE}(?:{_FLAG})?)*)"
)
# In order. A remedy that the page has no field for is left out.
_REWORDINGS = [
    (r",? or (?:bars_left|the closes left|their number) \(--bars-left\)", ""),
    (r": if they are only missing, give the closes left \(--bars-left\)", ""),
    (r", or use as_of \(--as-of\) to see the advice on an earlier day", ""),
    (r", or (?:set|leave out) drift \(--drift\) (?:to 0|for a typical one)", ""),
    (r", or try a simpler model \(--regimes\)|: a simpler model \(--regimes 1\) may do", ""),
    (r"(?: \(see Model\.\w+\))?, and check the number of closes a year \(--bars-per-year\)", ""),
    (r", and that bars_per_year is right", ""),
    (r"\. exchange_calendars\.get_calendar_names\(\) lists them", ""),
    (r"\bcalendar \(--calendar\)", "the exchange"),
    (r"\btimezone \(--timezone\)", "time zone"),
    (r"^timezone must\b", "the market's time zone must"),
    (r"\bregimes=(\d+)", r"\1 regimes"),
    (r"\bparts=(\d+)", r"\1 parts"),
    (r"\bshares=([\d.]*\d)", r"a holding of \1"),
    (r"\b(?:train|bars)=(\d+)(?: bars)?", r"\1 closes"),
    (r"^prices has\b", "the file has"),
    (r"^prices have\b", "the prices have"),
    (r"^shares must\b", "the number of shares must"),
    (r"^since\b", "the start"),
    (r"\b(before|after) since\b", r"\1 the start"),
    (r"\btrain is ([\d,]+) bars", r"the model needs \1 closes"),
    (r"\blower train, or ", ""),
    (r"^deadline\b", "the deadline"),
    (r"\bas_of\b", "today"),
    (r"\bbars_left\b", "the number of closes left"),
    (r"\bbars_per_year\b", "the number of closes a year"),
    (_FLAG, ""),
]


def plainly(message: str) -> str:
    """Return a message of the library's as a sentence with no flag and no argument in it."""
    message = _OPTION.sub(_field, message)
    for pattern, words in _REWORDINGS:
        message = re.sub(pattern, words, message)
    # A file's name keeps its case.
    if re.match(r"[a-z]+,? ", message):
        message = message[0].upper() + message[1:]
    return message if message.endswith((".", "?")) else f"{message}."


def _field(found: re.Match[str]) -> str:
    name, value, others = found.groups()
    field = f"“{FIELDS[name]}”"
    if others or value in ("True", "False", "'NAME'"):
        return field if name == "skip_bad_rows" else f"the setting {field}"
    answer = ANSWERS.get(name, {}).get(value[1:-1])
    return f"{field} set to {f'“{answer}”' if answer else value}"


def day(moment: object) -> str:
    """Return a date, with its time if it has one, or a row's number."""
    if not isinstance(moment, pd.Timestamp):
        return f"row {moment}"
    return f"{moment:%Y-%m-%d %H:%M:%S}".removesuffix(":00").removesuffix(" 00:00")


def number(value: float) -> str:
    """Return a count of shares, which may be a fraction, without needless zeros."""
    return f"{value:,.8f}".rstrip("0").rstrip(".")


def prices(values: Iterable[float]) -> list[str]:
    """Return prices with the same number of decimals, and "" for what is not one."""
    values = list(values)
    digits = (np.format_float_positional(x, 10, fractional=False, trim="-") for x in values)
    decimals = max((len(text.partition(".")[2]) for text in digits), default=0)
    form = f",.{2 if decimals == 1 else decimals}f"
    return [format(x, form) if 0 < x < math.inf else "" for x in values]
