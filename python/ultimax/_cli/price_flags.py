"""The flags that say how to read a price file: one for each option of `read_prices`."""

import argparse
from typing import Any

_FLAGS: dict[str, dict[str, Any]] = {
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


def add_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the price file")
    for name, settings in _FLAGS.items():
        group.add_argument(f"--{name.replace('_', '-')}", default=None, **settings)


def options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the keyword arguments of `read_prices` that the flags set."""
    return {name: value for name in _FLAGS if (value := getattr(arguments, name)) is not None}
