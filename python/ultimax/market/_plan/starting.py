"""Turns the arguments of `advise` into the terms that a plan keeps."""

from typing import Any

import pandas as pd

from ultimax._support.arguments import as_count, as_number
from ultimax.market._advise.position import check_position
from ultimax.market._advise.rounding import decimals_of
from ultimax.market._labels import label
from ultimax.market._plan.record import Record, Terms, frame_of, written
from ultimax.market._reading.prices import read_prices
from ultimax.market._rule.belief import USUAL_TRAIN
from ultimax.market._rule.blackouts import read_windows
from ultimax.market._rule.strategy import DEFAULT_DRIFT, DEFAULT_REGIMES, choose_strategy
from ultimax.market._spacing import RECENT_BARS
from ultimax.market._time.exchange import open_calendar
from ultimax.market._time.period import find_period, span_of
from ultimax.market._traded import as_traded, traded_closes


def new_record(source: Any, as_of: Any, given: Any) -> Record:
    """Return the record of a new plan. `given` has an attribute for each of the `Terms`."""
    strategy = choose_strategy(given.regimes, given.model, given.drift, given.parts, given.side)
    _, sold, shares, _ = check_position(strategy, given.sold, given.shares)
    prices = read_prices(source, returns=given.returns)
    period = find_period(prices, None, given.deadline, as_of, given.calendar, given.bars_left)
    prices = as_traded(prices.iloc[: period.today + 1])
    since = period.since if given.since is None else span_of("since", given.since, prices).start
    last = period.closes[-1] if len(period.closes) else prices.index[-1]
    if since > last:
        raise ValueError(
            f"the plan would start on {label(since)}, after its last close, of {label(last)}: "
            "give an earlier start, or a later deadline"
        )
    train = given.train
    terms = Terms(
        since=written(since),
        deadline=_as_text(period.end.start, period.end.end) if period.end else None,
        shares=shares,
        parts=strategy.parts,
        sold=sold,
        side=strategy.side,
        blackouts=tuple(
            (_as_text(start.start, start.end), _as_text(end.start, end.end))
            for start, end in read_windows(given.blackouts, prices)
        ),
        drift=None if given.drift is DEFAULT_DRIFT or strategy.model else strategy.drift,
        regimes=None if given.regimes is DEFAULT_REGIMES or strategy.model else strategy.regimes,
        train=train if train is None or isinstance(train, str) else as_count("train", train),
        model=strategy.model,
        calendar=_calendar_name(given.calendar, prices),
        bars_left=None if given.bars_left is None else len(period.closes),
        bars_per_year=given.bars_per_year and as_number("bars_per_year", given.bars_per_year),
        returns=given.returns,
    )
    # Older rows reach neither the model nor the guess of the calendar.
    first = int(prices.index.searchsorted(since))
    fitted = first if terms.train is None else USUAL_TRAIN if isinstance(train, str) else train
    start = max(0, min(first - int(fitted) - 1, len(prices) - RECENT_BARS))
    kept = frame_of(prices["close"].iloc[start:], prices.attrs)
    return Record(terms, kept, kept.index[-1], decimals_of(traded_closes(prices)))


def _as_text(start: Any, end: Any) -> str | int:
    if not isinstance(start, pd.Timestamp):
        return int(start)
    return start.isoformat(" ") if start == end else str(start.date())


def _calendar_name(calendar: Any, prices: pd.DataFrame) -> str | None:
    if calendar is None or isinstance(calendar, str):
        return calendar
    last = prices.index[-1]
    try:
        if type(open_calendar(calendar.name, last, last)) is type(calendar):
            return str(calendar.name)
    except ValueError:
        pass
    raise ValueError(
        "a plan keeps its calendar by name, and this one is not known by its name: register it "
        "with exchange_calendars, or give bars_left"
    )
