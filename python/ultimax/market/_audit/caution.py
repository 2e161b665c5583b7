"""A doubt about a fact, in words that say what to do."""

from typing import NamedTuple

from ultimax._support.categories import UltimaxWarning


class Caution(NamedTuple):
    """`category` is that of its warning, or None if the reader has already given one."""

    text: str
    category: type[UltimaxWarning] | None
