"""The sentences of an advice's summary, apart from its layout for a terminal.

The page words no advice of its own, so that it cannot differ from the command's.
"""

import re
from typing import NamedTuple

from ultimax import market


class Sentences(NamedTuple):
    """`urgent` is how many of the advice's cautions, the first ones, are about today's date."""

    order: str
    urgent: int
    standing: str
    steps: str
    dates: str


def of(advice: market.Advice) -> Sentences:
    """Return what to do now, where the price stands, what to do at a stop, and by when."""
    opening, *blocks = map(_prose, advice.summary(details=True).split("\n\n"))
    order, *urgent, standing = re.split(r" (?=Caution: |The last close, on )", opening)
    steps = re.sub(r":(?= [A-Z]|$)", ".", blocks.pop(0)) if advice.holding else ""
    return Sentences(order, len(urgent), standing, steps, blocks[0])


def _prose(block: str) -> str:
    """A table's rows are indented."""
    return " ".join(line for line in block.splitlines() if not line.startswith(" "))
