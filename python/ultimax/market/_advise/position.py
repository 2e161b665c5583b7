"""What is to be traded: equal parts, and the shares in each."""

import math
import numbers
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from ultimax._support.arguments import as_count, as_number
from ultimax._support.categories import CalendarWarning
from ultimax._text.layout import counted
from ultimax._text.sides import SIDES
from ultimax.market._audit.caution import Caution
from ultimax.market._rule.strategy import Strategy

# A float holds every whole number up to here, so an amount is as good as its price.
_MOST_SHARES = 2**53
# Less than anything is traded in, and still short enough to print.
_FEWEST_SHARES = 1e-12
# A fractional holding gains decimals until a part has this many steps, to keep the parts even.
_STEPS_IN_A_PART = 1000
# A bitcoin divides no further.
_MOST_DECIMALS = 8


def check_position(
    strategy: Strategy, sold: int, shares: float | None
) -> tuple[Strategy, int, float | None, list[str]]:
    """Return the strategy, cut to the whole shares there are, `sold`, `shares`, and any caution."""
    cautions, whole = [], f"the {counted(strategy.parts, 'part')}"
    if shares is not None:
        shares = _as_holding(shares)
        if isinstance(shares, int) and shares < strategy.parts:
            whole = f"the {counted(shares, 'part')} that shares={shares} allows"
            cautions = [
                f"{counted(shares, 'share')} cannot make {strategy.parts} parts, so the plan has "
                f"{counted(shares, 'part')}"
            ]
            # Even one part keeps the ladder's drift, since a ladder was asked for.
            drift = 0.0 if strategy.model is None else strategy.drift
            strategy = replace(strategy, parts=shares, drift=drift)
    if (sold := as_count("sold", sold, least=0)) >= strategy.parts:
        raise ValueError(
            f"sold is {sold}, so none of {whole} is left: it counts the parts that have gone, not "
            "the shares, and parts is how many there were at the start"
        )
    return strategy, sold, shares, cautions


def restarted(strategy: Strategy, sold: int, since: object) -> Iterator[Caution]:
    """Yield a caution if parts have gone, but the period is taken to begin today."""
    if sold and since is None:
        yield Caution(
            f"sold is given without since, so the {SIDES[strategy.side].extreme} so far is "
            "forgotten and the plan starts afresh: give the day that it began (--since)",
            CalendarWarning,
        )


def shares_in(first: int, end: int, parts: int, shares: float) -> float:
    """Return the shares in the parts from `first` up to `end`. The odd ones go first.

    A whole holding gives an int.
    """
    steps, decimals = (shares, 0) if isinstance(shares, int) else _in_steps(shares, parts)
    each, odd = divmod(steps, parts)
    taken = each * (end - first) + min(end, odd) - min(first, odd)
    return float(taken / 10**decimals) if decimals else taken


def shares_text(shares: float) -> str:
    """Return a holding with its noun, such as "1,200 shares" or "0.1875 shares"."""
    if shares == int(shares):
        return counted(int(shares), "share")
    return f"{_written(shares):,f} shares"


def tidy(shares: float) -> float:
    """Return a number of shares without the noise of sums, and as an int if it is whole."""
    number = shares if isinstance(shares, int) else float(f"{shares:.15g}")
    return int(number) if number == int(number) else number


def less(shares: float, others: float) -> float:
    """Return a difference of shares, to the figures that the larger one has."""
    if isinstance(shares, int) and isinstance(others, int):
        return shares - others
    exponent = int(f"{max(shares, others):e}".partition("e")[2])
    return tidy(round(shares - others, 13 - exponent))


def _as_holding(shares: float) -> float:
    """Return an int if the holding is whole."""
    number = as_number("shares", shares)
    if not _FEWEST_SHARES <= number < math.inf:
        least = f"at least {_FEWEST_SHARES:g}" if 0 < number < 1 else "a finite number above 0"
        raise ValueError(f"shares must be {least}, such as 1200 or 0.75, not {number:g}")
    if isinstance(shares, numbers.Integral) or number.is_integer():
        return as_count("shares", shares, most=_MOST_SHARES)
    number = float(_written(number))
    return int(number) if number.is_integer() else number


def _written(shares: float) -> Decimal:
    """The number as it was typed, without the noise of a sum such as 0.1 + 0.2."""
    return Decimal(f"{shares:.15g}")


def _in_steps(shares: float, parts: int) -> tuple[int, int]:
    """A fractional holding as a whole number of steps, and the decimals of a step."""
    _, digits, exponent = _written(shares).as_tuple()
    steps, decimals = int("".join(map(str, digits))), -int(exponent)
    while steps < parts or (steps < _STEPS_IN_A_PART * parts and decimals < _MOST_DECIMALS):
        steps, decimals = 10 * steps, decimals + 1
    return steps, decimals
