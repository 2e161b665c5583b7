"""A doubt about a fact, in words that say what to do."""

from typing import NamedTuple

from ultimax._support.categories import UltimaxWarning

# What may have overtaken the advice since its close.
DEADLINE, BLACKOUT, NEWER_PRICES = "deadline", "blackout", "newer prices"


class Caution(NamedTuple):
    """`category` is that of its warning, or None if it has none.

    One with `overtaken_by` is about today's date, and is said before any other.
    """

    text: str
    category: type[UltimaxWarning] | None
    overtaken_by: str = ""
