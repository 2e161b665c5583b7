"""Reads the command line's numbers, lists and matrices."""

import argparse
import json
import math
import re
from typing import Any, NoReturn, TypeAlias

from ultimax._support.model_file import check_numbers

Commands: TypeAlias = "argparse._SubParsersAction[Parser]"  # noqa: SLF001

# In a time, a colon comes before just two digits, which do not go on to a month and a year.
_PARTING_COLON = r":(?!\d\d(?!\d|[-./ ]+(?:\d\d?|[^\W\d]+)[-./, ]+\d))"


class UsageError(Exception):
    """The command line is wrong in itself, whatever the files hold."""


class Parser(argparse.ArgumentParser):
    """A parser whose help starts with an example, and whose errors are one line."""

    def __init__(self, example: str = "", **options: Any) -> None:
        self._example = example
        # An abbreviation would stop working on the day that a similar flag is added.
        super().__init__(allow_abbrev=False, **options)
        # argparse's own pattern takes -1e-3 and -2,2 for flags, and has no public setting.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan)", re.IGNORECASE)

    def format_help(self) -> str:
        start = f"example: ultimax {self._example}\n\n" if self._example else ""
        return start + super().format_help()

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def number(text: str) -> float:
    """Read one number. The solvers check its range, and whether it must be whole."""
    try:
        # Text copied from a paper has the typographic minus.
        return float(text.replace("−", "-"))
    except ValueError:
        hint = ": write a fraction, such as 0.3 for 30%" if "%" in text else ""
        hint = hint or ": write it with no comma, as in 1200 or 0.3" * ("," in text)
        raise argparse.ArgumentTypeError(f"{text!r:.40} is not a number{hint}") from None


def share(text: str) -> float:
    """Read a positive share, as 10% or as 0.1."""
    digits = text.strip().removesuffix("%")
    value, is_percent = number(digits), digits != text.strip()
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r:.40} must be above 0 and finite, such as 10%")
    if value >= 1 and not is_percent:
        raise argparse.ArgumentTypeError(
            f"{text!r:.40} would mean {100 * value:g}%: write {value:g}% with its sign, or the "
            f"fraction {value / 100:g}"
        )
    # Dividing by 100 would turn 0.7% into 0.006999999999999999.
    return float(f"{value / 100:.15g}") if is_percent else value


def numbers(text: str) -> list[float]:
    """Read numbers parted by commas or spaces, with or without brackets around them."""
    entries = text.strip().removeprefix("[").removesuffix("]").strip().removesuffix(",")
    return [number(entry) for entry in re.split(r"\s*,\s*|\s+", entries)]


def window(text: str) -> tuple[str, str]:
    """Read FROM:TO. Either may have a time of day, with colons of its own."""
    ends = re.split(_PARTING_COLON if text.count(":") > 1 else ":", text)
    if len(ends) != 2 or not all(end.strip() for end in ends):
        raise argparse.ArgumentTypeError(
            f"{text!r:.60} is not FROM:TO, such as 2024-12-14:2025-01-31 (for one day, give its "
            "date twice)"
        )
    return ends[0].strip(), ends[1].strip()


def matrix(text: str) -> Any:
    """Read rows parted by semicolons, or a JSON list of rows."""
    if not re.match(r"\s*\[\s*\[", text):
        return [numbers(row) for row in text.strip().removesuffix(";").split(";")]
    try:
        rows = json.loads(text.replace("−", "-"))
        check_numbers("generator", rows, depth=2)
    except (ValueError, RecursionError) as error:
        raise argparse.ArgumentTypeError(f"not a JSON list of rows of numbers: {error}") from None
    return rows
