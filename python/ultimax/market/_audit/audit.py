"""The one audit, of a period for `advise` and `signals`, or of all the periods of a backtest."""

import warnings
from collections.abc import Iterable

import pandas as pd

from ultimax.market._audit import bars_left, gaps, jumps, price
from ultimax.market._audit.caution import Caution
from ultimax.market._time.period import Period
from ultimax.market._time.sessions import Sessions


def audit_period(
    prices: pd.DataFrame, period: Period, seen_from: int, known: Iterable[Caution] = ()
) -> list[Caution]:
    """Warn of each doubt, and return them, with those about today's date first.

    The decision reads the rows from `seen_from` on. `known` are the caller's own doubts.
    """
    seen = prices.iloc[seen_from : period.today + 1]
    found = [*known, *jumps.cautions(seen, period.first - seen_from)]
    if (sessions := period.sessions) is not None:
        index = pd.DatetimeIndex(prices.index)
        wrong = [*bars_left.contradicted_calendar(sessions)]
        # By a wrong calendar, bars would seem to be missing or unfinished that are not.
        sessions = Sessions(index, prices.attrs, None) if wrong else sessions
        found += gaps.missing_bars(index, period.since, period.today, sessions)
        found += price.out_of_date(index, period, sessions)
        found += price.not_closed(index, period, sessions)
        found += [*wrong, *bars_left.cautions(index, period, sessions)]
    else:
        found += price.out_of_date(prices.index, period, None)
    found += bars_left.disputed_count(prices.index, period)
    return _warn(sorted(found, key=lambda caution: not caution.overtaken_by))


def audit_history(prices: pd.DataFrame, first: int, last: int) -> None:
    """Warn of each doubt about the rows from `first` to `last`, on which a backtest trades."""
    prices = prices.iloc[: last + 1]
    found = [*jumps.cautions(prices, first)]
    if isinstance(index := prices.index, pd.DatetimeIndex):
        found += gaps.missing_bars(index, index[first], last, Sessions(index, prices.attrs, None))
    _warn(found)


def _warn(cautions: Iterable[Caution]) -> list[Caution]:
    distinct = list({caution.text: caution for caution in cautions}.values())
    for text, category, _ in distinct:
        if category:
            warnings.warn(text, category, stacklevel=4)
    return distinct
