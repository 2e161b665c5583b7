"""What is to be traded: equal parts, and the whole shares in each."""

from dataclasses import replace

from ultimax._support.arguments import as_count
from ultimax._text.layout import counted
from ultimax.market._rule.strategy import Strategy

# A float holds every whole number up to here, so an amount is as good as its price.
_MOST_SHARES = 2**53


def check_position(
    strategy: Strategy, sold: int, shares: int | None
) -> tuple[Strategy, int, int | None, list[str]]:
    """Return the strategy with no more parts than shares, `sold`, `shares`, and any caution."""
    cautions, whole = [], f"the {counted(strategy.parts, 'part')}"
    if shares is not None:
        shares = as_count("shares", shares, most=_MOST_SHARES)
        if shares < strategy.parts:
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


def shares_in(first: int, end: int, parts: int, shares: int) -> int:
    """Return the shares in the parts from `first` up to `end`. The odd ones go first."""
    each, odd = divmod(shares, parts)
    return each * (end - first) + min(end, odd) - min(first, odd)
