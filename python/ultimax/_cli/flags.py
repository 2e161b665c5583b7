"""Every flag that stands for an argument of a function, under that argument's name."""

import argparse
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from ultimax._cli.parsing import number, share, window


def _flag(metavar: str, meaning: str, **more: Any) -> dict[str, Any]:
    return {"metavar": metavar, "help": meaning, **more}


def _word_or_number(text: str) -> str | float:
    return text if text.isalpha() else number(text)


_number = partial(_flag, type=number)

# Those of `read_prices`.
READING: dict[str, dict[str, Any]] = {
    "column": _flag("NAME", "a heading, or a number from 1 (default: adjusted close, or close)"),
    "date_column": _flag("NAME", "the heading or number of the dates"),
    "ticker": _flag("NAME", "which instrument to read, if there are several"),
    "sheet": _flag("NAME", "the name or number of a workbook's sheet"),
    "dayfirst": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether 01/02/2024, in the file or a flag, is in February",
    },
    "decimal": _flag("MARK", "a point or a comma, if no cell shows it", choices=(".", ",")),
    "timezone": _flag("ZONE", "the market's time zone, such as Asia/Tokyo, for times given in UTC"),
    "duplicates": {"choices": ("first", "last"), "help": "which to keep of a date's prices"},
    "skip_bad_rows": {"action": "store_true", "help": "drop damaged rows, and prices of 0 or less"},
    "returns": {
        "choices": ("simple", "percent", "log"),
        "help": "the file holds returns, not prices",
    },
}

_FLAGS: dict[str, dict[str, Any]] = READING | {
    "since": _flag("DATE", "the peak counts from this day (default: the last row)"),
    "deadline": _flag("DATE", "the last day to sell"),
    "blackouts": _flag(
        "FROM:TO",
        "days on which you may not trade, both included; repeat it for more",
        type=window,
        action="append",
    ),
    "as_of": _flag("DATE", "take this as today, and ignore later rows"),
    "calendar": _flag("NAME", "the exchange, such as XNYS (default: guessed from the dates)"),
    "bars_left": _number("N", "the closes after today's, up to the deadline"),
    "shares": _number("N", "the whole position, such as 1200 or 0.75, with any parts gone"),
    "parts": _number("N", "sell in this many equal parts, up to 20 (default: 1)"),
    "sold": _number("N", "how many of the parts have gone (default: 0)"),
    "drift": _flag(
        "X", "typical (the default: 0.05), fitted, or a log drift a year", type=_word_or_number
    ),
    "bars": _number("N", "the length of a period (default: 63)"),
    "delay": _number("BARS", "sell this long after the signal (default: 0)"),
    "cost": _number("FRACTION", "of each sale: 0.001 for 0.1%%"),
    "regimes": _number("N", "how many to fit: up to 6 for fit, else up to 3 (default: 2)"),
    "model": {"metavar": "MODEL.json", "help": "use this model, and fit none"},
    "train": _flag(
        "BARS",
        "fit on this many before the period (default: 756). advise fits on all rows by default, "
        "and takes the word before for up to 756",
        type=_word_or_number,
    ),
    "refit": _number("PERIODS", "between fits (default: 1, more after 200)"),
    "bars_per_year": _number("N", "the default is inferred from the dates"),
    "steps": _number("N", "use the paper's recursions, on N equal steps"),
    "tol": _number("ERROR", "the relative error, in continuous time"),
    "side": {
        "choices": ("sell", "buy"),
        "help": "near the peak (the default), or the low",
    },
    "power": _number("P", "minimise the mean of (peak / sale price)^P, to the 1/P (default: 1)"),
    "within": _flag(
        "SHARE", "maximise the chance of selling this near the peak: 10%% or 0.1", type=share
    ),
    "threads": _number("N", "the most threads to use on each problem"),
}


def add(group: Any, names: Iterable[str], meanings: Mapping[str, str] | None = None) -> None:
    """Add flags to a group. Those named together, as in "steps|tol", exclude each other.

    `meanings` holds the help of any whose default is not the usual one.
    """
    for choice in names:
        owner = group.add_mutually_exclusive_group() if "|" in choice else group
        for name in choice.split("|"):
            # A flag that is repeated gives one item of its argument each time.
            is_repeated = _FLAGS[name].get("action") == "append"
            flag = (name.removesuffix("s") if is_repeated else name).replace("_", "-")
            meaning = {"help": meanings[name]} if meanings and name in meanings else {}
            owner.add_argument(f"--{flag}", dest=name, default=None, **_FLAGS[name] | meaning)


def options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the keyword arguments that the flags set."""
    return {name: value for name in _FLAGS if (value := getattr(arguments, name, None)) is not None}
