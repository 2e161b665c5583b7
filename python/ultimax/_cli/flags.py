"""Every flag that stands for an argument of a function, under that argument's name."""

import argparse
from collections.abc import Iterable
from typing import Any

from ultimax._cli.parsing import number


def _number(metavar: str, meaning: str) -> dict[str, Any]:
    return {"type": number, "metavar": metavar, "help": meaning}


# Those of `read_prices`.
READING: dict[str, dict[str, Any]] = {
    "column": {
        "metavar": "NAME",
        "help": "the heading of the prices, or their column's number from 1 "
        "(default: the adjusted close, or else the close)",
    },
    "date_column": {"metavar": "NAME", "help": "the heading or number of the dates"},
    "ticker": {"metavar": "NAME", "help": "which instrument to read, if there are several"},
    "sheet": {"metavar": "NAME", "help": "the name or number of a workbook's sheet"},
    "dayfirst": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether 01/02/2024 is in February, if no other date shows it",
    },
    "decimal": {
        "choices": (".", ","),
        "metavar": "MARK",
        "help": "the decimal mark, a point or a comma, if no cell shows it",
    },
    "timezone": {
        "metavar": "ZONE",
        "help": "the market's time zone, such as Asia/Tokyo, for times given in UTC",
    },
    "duplicates": {
        "choices": ("first", "last"),
        "help": "which row to keep when a date has two different prices",
    },
    "skip_bad_rows": {
        "action": "store_true",
        "help": "drop rows that are damaged or have a price of zero or less",
    },
}

_FLAGS: dict[str, dict[str, Any]] = READING | {
    "since": {"required": True, "metavar": "DATE", "help": "the peak counts from this day"},
    "deadline": {"required": True, "metavar": "DATE", "help": "the last day to sell: 2024-03-29"},
    "as_of": {"metavar": "DATE", "help": "take this as today, and ignore later rows"},
    "bars": _number("N", "the length of a period (default: 63)"),
    "delay": _number("BARS", "sell this long after the signal (default: 0)"),
    "cost": _number("FRACTION", "of each sale: 0.001 for 0.1%%"),
    "regimes": _number("N", "how many to fit: up to 6 for fit, else up to 3 (default: 2)"),
    "model": {"metavar": "MODEL.json", "help": "use this model, and fit none"},
    "train": _number("BARS", "the past that a fit sees (default: 756)"),
    "refit": _number("PERIODS", "between fits (default: 1, more after 200)"),
    "bars_per_year": _number("N", "the default is inferred from the dates"),
    "steps": _number("N", "use the paper's recursions, on N equal steps"),
    "tol": _number("ERROR", "the relative error, in continuous time"),
    "side": {
        "choices": ("sell", "buy"),
        "help": "sell near the peak (default) or buy near the low",
    },
    "threads": _number("N", "the most threads to use on each problem"),
}


def add(group: Any, names: Iterable[str]) -> None:
    """Add flags to a group. Those named together, as in "steps|tol", exclude each other."""
    for choice in names:
        owner = group.add_mutually_exclusive_group() if "|" in choice else group
        for name in choice.split("|"):
            owner.add_argument(f"--{name.replace('_', '-')}", default=None, **_FLAGS[name])


def options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the keyword arguments that the flags set."""
    return {name: value for name in _FLAGS if (value := getattr(arguments, name, None)) is not None}
