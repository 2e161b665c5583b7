"""The decimals to which a file gives its prices."""

import math

import numpy as np

from ultimax._support.arguments import Floats

# Recent closes show today's tick, and have seldom been divided by a split.
_RECENT = 30
# Fewer different prices than this may all be round by chance.
_FEWEST_PRICES = 5
# No market quotes more figures: such prices were computed.
_MOST_FIGURES = 9


def decimals_of(closes: Floats) -> int:
    """Return the decimals of the recent closes, or enough for five figures if they show none."""
    closes = np.unique(closes[-_RECENT:])
    figures = 1 + math.floor(math.log10(closes[-1]))
    usual = max(2, 5 - figures)
    for decimals in range(_MOST_FIGURES - figures + 1):
        rounded = closes.round(decimals)
        is_round = np.isclose(rounded, closes, rtol=1e-12, atol=0)
        # Some vendors keep single precision, and write six decimals of it: 127.629997.
        if figures + decimals <= 7:
            single = rounded.astype(np.float32).astype(float)
            is_round |= np.isclose([single, single.round(6)], closes, rtol=1e-12, atol=0).any(0)
        if is_round.all():
            return decimals if len(closes) >= _FEWEST_PRICES else max(decimals, usual)
    return usual
