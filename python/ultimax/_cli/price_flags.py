"""The flags that say how to read a price file: one for each option of `read_prices`."""

import argparse
from typing import Any

_OPTIONS = ("column", "dayfirst", "ticker")


def add_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the price file")
    group.add_argument("--column", help="the heading or number of the price column")
    group.add_argument("--dayfirst", action=argparse.BooleanOptionalAction)
    group.add_argument("--ticker", help="which of several tickers to read")


def options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the keyword arguments of `read_prices` that the flags set."""
    return {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
