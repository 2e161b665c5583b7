"""Puts a plan's terms to `advise` and `signals`. No decision is made here."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pandas as pd

from ultimax._support.categories import UltimaxWarning
from ultimax.market._advise.advise import Advice, advise
from ultimax.market._advise.position import less
from ultimax.market._advise.signals import signals
from ultimax.market._plan.record import Call, Record, written
from ultimax.market._plan.rescaling import corrected
from ultimax.market._time.calendar import is_intraday
from ultimax.market._time.moments import DAY
from ultimax.market._time.period import find_period


@contextmanager
def quietly() -> Iterator[None]:
    """The advice lists its cautions, and a plan need not warn of them again every day."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UltimaxWarning)
        yield


def advice_of(record: Record, threads: int | None = None) -> Advice:
    """Return the advice for what is left. If nothing is, it is for the last part."""
    sold, today = min(record.parts_gone, record.parts - 1), record.today
    as_of = _instant(record, today) if today < len(record.prices) - 1 else None
    terms = _arguments(record, today)
    terms.update(as_of=as_of, threads=threads)
    advice = advise(record.prices, shares=record.terms.shares, sold=sold, **terms)
    ahead = less(record.gone, record.shares_of(sold)) if record.left else 0
    advice = replace(advice, _is_kept=True, _shares_ahead=ahead)
    # Rescaled closes no longer show the decimals that are traded.
    vars(advice)["_decimals"] = record.decimals
    return advice


def followed(record: Record, after: Any, threads: int | None = None) -> tuple[Record, Advice]:
    """Return the advice, and the record with its fit and what the closes `after` called for."""
    if not record.has_begun:
        # Its cautions would be about a blackout that nobody gave.
        with quietly():
            return record, advice_of(record, threads)
    if after is not None and after < record.prices.index[record.first]:
        # A later start has come, or one of the closes that led up to it has been corrected.
        record = replace(record, estimates=None)
    advice = advice_of(record, threads)
    if record.estimates is None and advice.fit is not None:
        record = replace(record, estimates=advice.fit._estimates())
    wanted = [(advice.date, advice.sold + advice.parts_today)] * bool(advice.parts_today)
    if after is not None and record.prices.index[record.today - 1] > after:
        terms = _arguments(record, len(record.prices) - 1)
        # With one share, a ladder is one part that keeps the ladder's drift.
        if record.parts < record.terms.parts:
            terms.update(parts=record.parts, drift=advice._strategy.drift)
        keep = signals(record.prices, **terms)["keep"].iloc[:-1]
        wanted[:0] = [
            (date, round((1 - x) * record.parts)) for date, x in keep.items() if date > after
        ]
    # A close that has been corrected no longer calls for what it did.
    calls = [call for call in record.calls if call.date <= after]
    for date, parts in wanted:
        if (shares := record.shares_of(parts)) > max((call.shares for call in calls), default=0):
            calls.append(Call(date, shares))
    return replace(record, calls=tuple(calls)), advice


def last_unchanged(old: Record, new: Record) -> Any:
    """Return the last close whose advice stands: none up to it was missing, or is corrected."""
    index = new.prices.index
    ratios = new.closes / old.closes.reindex(index)
    suspects = [*old.typed, *new.typed, *corrected(new, ratios.dropna(), is_rescaled=True)]
    is_corrected = index.isin(suspects) & (ratios != 1).to_numpy()
    changed = (ratios.isna().to_numpy() | is_corrected) & (index > new.made)
    return index[changed.argmax() - 1] if changed.any() else index[-1]


def _arguments(record: Record, today: int) -> dict[str, Any]:
    terms, first = record.terms, record.first
    since, blackouts, train = terms.since, list(terms.blackouts), terms.train
    if not record.has_begun:
        since, train = _instant(record, today), "before"
        blackouts.append((since, _just_before(record)))
    elif train is None and terms.model is None:
        train = first
    given = {"drift": terms.drift, "regimes": terms.regimes}
    return (
        {name: value for name, value in given.items() if value is not None}
        | {
            "since": since,
            "deadline": terms.deadline,
            "parts": terms.parts,
            "side": terms.side,
            "blackouts": blackouts,
            "train": train,
            "model": terms.model or record.estimates,
            "calendar": terms.calendar,
            "bars_left": _bars_left(record, today),
            "bars_per_year": terms.bars_per_year,
        }
        | _end_by_count(record)
    )


def _end_by_count(record: Record) -> dict[str, Any]:
    """Once later closes are in, a count of bars has become a date."""
    if record.today == len(record.prices) - 1:
        return {}
    return {"deadline": record.terms.deadline or _instant(record, record.today), "bars_left": None}


def _bars_left(record: Record, today: int) -> int | None:
    if (count := record.terms.bars_left) is None:
        return None
    count -= today + 1 - int(record.prices.index.searchsorted(record.made, "right"))
    if record.terms.deadline is None or record.today < len(record.prices) - 1:
        return max(count, 0)
    try:
        find_period(record.prices, None, record.terms.deadline, bars_left=count)
    except ValueError:
        # The closes have overtaken the count, or can no longer reach it, so the dates decide.
        return None
    return count


def _instant(record: Record, row: int) -> str | int:
    date = record.prices.index[row]
    return date.isoformat(" ") if _has_times(record) else written(date)


def _just_before(record: Record) -> str | int:
    since = record.since
    if _has_times(record):
        return str((since - pd.Timedelta(seconds=1)).isoformat(" "))
    return str((since - DAY).date()) if isinstance(since, pd.Timestamp) else int(since - 1)


def _has_times(record: Record) -> bool:
    return isinstance(index := record.prices.index, pd.DatetimeIndex) and is_intraday(index)
