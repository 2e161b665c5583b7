"""The reader's options and limits, and how its messages name them."""

import numbers
import shlex
import zoneinfo
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

Returns: TypeAlias = Literal["simple", "percent", "log"]
_LIMITS = {"rows": 10**7, "columns": 20_000, "cells": 2 * 10**8, "bytes": 2 * 10**9}


class ReadError(ValueError):
    """A fault in the prices. `read_prices` adds the name of their source."""


class ChoiceError(ReadError):
    """A `ValueError` from `read_prices` that is settled by picking one of a few values.

    Attributes
    ----------
    argument : str
        The argument of `read_prices` to give, such as "column", "ticker" or "dayfirst".
    choices : tuple
        The values to pick from, each of which can be passed as it is.
    """

    def __init__(self, message: str, argument: str = "", choices: Sequence[str | int] = ()) -> None:
        super().__init__(message)
        self.argument, self.choices = argument, tuple(dict.fromkeys(choices))


@dataclass(frozen=True)
class Options:
    column: str | int | None = None
    date_column: str | int | None = None
    ticker: str | None = None
    sheet: str | int | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    timezone: str | None = None
    duplicates: str | None = None
    skip_bad_rows: bool = False
    returns: str | None = None

    def __post_init__(self) -> None:
        for name in ("column", "date_column", "ticker", "sheet"):
            value = getattr(self, name)
            if isinstance(value, bool) or not isinstance(value, str | numbers.Integral | None):
                raise TypeError(f"{name} must be a name or a whole number, not {value!r:.40}")
        for name, allowed in (
            ("dayfirst", (True, False, None)),
            ("decimal", (".", ",", None)),
            ("duplicates", ("first", "last", None)),
            ("skip_bad_rows", (True, False)),
            ("returns", ("simple", "percent", "log", None)),
        ):
            if (value := getattr(self, name)) not in allowed:
                raise ValueError(f"{name} must be one of {allowed}, not {value!r:.40}")
        if self.timezone is not None:
            try:
                zoneinfo.ZoneInfo(self.timezone)
            except (KeyError, ValueError, TypeError, OSError):
                raise ReadError(
                    f"timezone must be a name such as 'Europe/Paris', not {self.timezone!r:.40}"
                ) from None


def option(name: str, value: str | int, *others: str | int) -> str:
    """Spell an option both as an argument and as a flag, and then any other values to choose."""
    flag, more = name.replace("_", "-"), f" or {option(name, *others)}" if others else ""
    if isinstance(value, bool):
        return f"{name}={value} (--{'' if value else 'no-'}{flag}){more}"
    # After a space, a value that starts with a dash would pass for a flag.
    gap = "=" if str(value).startswith("-") else " "
    word = shlex.quote(str(value)) if str(value).isprintable() else f"${value!r}"
    return f"{name}={value!r} (--{flag}{gap}{word}){more}"


def listing(names: Sequence[str | int]) -> str:
    """Quote the first few names, in full so that they can be pasted back."""
    more = f" and {len(names) - 12:,} more" if len(names) > 12 else ""
    return ", ".join(map(repr, names[:12])) + more


def check_limit(count: int, unit: str) -> None:
    if count > _LIMITS[unit]:
        raise ReadError(
            f"there are more than {_LIMITS[unit]:,} {unit}, which is the limit: "
            "keep a shorter period, coarser bars or fewer columns"
        )
