"""The advice at every bar of a period."""

from typing import Any

import numpy as np
import pandas as pd

from ultimax._model import Model
from ultimax._text.sides import SIDES
from ultimax.market._audit.audit import audit_period
from ultimax.market._fit.estimation import parameter_count
from ultimax.market._reading.dates.clock import local_times
from ultimax.market._reading.dates.parsing import read_dates
from ultimax.market._reading.options import Returns
from ultimax.market._reading.prices import read_prices
from ultimax.market._rule.belief import form_belief, window_before
from ultimax.market._rule.blackouts import Blackouts, place_blackouts
from ultimax.market._rule.rule import solve_rule
from ultimax.market._rule.strategy import DEFAULT_DRIFT, DEFAULT_REGIMES, choose_strategy
from ultimax.market._time.moments import Moment
from ultimax.market._time.period import find_period


def signals(
    prices: Any,
    since: Moment,
    deadline: Moment | None = None,
    *,
    parts: int = 1,
    blackouts: Blackouts | None = None,
    side: str = "sell",
    drift: str | float = DEFAULT_DRIFT,
    regimes: int = DEFAULT_REGIMES,
    train: int | str | None = None,
    model: Model | None = None,
    calendar: Any = None,
    bars_left: int | None = None,
    bars_per_year: float | None = None,
    returns: Returns | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """Give the advice at every close of a period, from one fit and one solve.

    No row depends on a later price. With the same `train` or `model`, each has the decision that
    `advise` gives as of its date, and that `backtest` makes.

    Parameters
    ----------
    train : int or "before", optional
        Fit on this many bars before `since`, as for `advise`. The default is all of them.
    bars_left : int, optional
        The number of closes after the last row, if the prices end before the deadline.
    prices, since, deadline, parts, blackouts, side, drift, regimes, model, calendar
        As for `advise`.
    bars_per_year, returns, threads
        As for `advise`.

    Returns
    -------
    DataFrame
        A row for each close from `since` up to the deadline, or to the last row. `action` and
        `keep`, the most to keep as a share of the whole, are for someone who has sold nothing.
        `trade` and `holding` are the shares sold at that close and left after it by someone who
        has followed the rule. With them come `close`, `peak`, `fall`, `bars_left`, and
        `probability_0` and so on. If `prices` is a pandas object whose dates have a time zone, the
        index has those same stamps. Its prices stay adjusted, if they were. In a blackout, `keep`
        is 1.

    Warns
    -----
    PriceWarning, CalendarWarning
        Of what `advise` would put in its `cautions`.
    """
    strategy = choose_strategy(regimes, model, drift, parts, side)
    source, prices = prices, read_prices(prices, returns=returns)
    period = find_period(prices, since, deadline, None, calendar, bars_left, so_far=True)
    shut = np.flatnonzero(~place_blackouts(blackouts, prices, period, period.first)[1]).tolist()
    left = len(period.closes) + np.arange(period.today - period.first, -1, -1)
    if model is None and period.first < parameter_count(strategy.regimes):
        raise ValueError(
            f"signals fits on the prices up to since, but there are only {period.first + 1}: give "
            "a longer history, a later since, or a model"
        )
    window = (
        slice(0, period.first + 1)
        if train is None
        else window_before(period.first, train, strategy)
    )
    audit_period(prices, period, window.start)
    prices = prices.iloc[: period.today + 1]
    belief = form_belief(prices, window, strategy, bars_per_year, threads)
    rule = solve_rule(
        belief.model, strategy, max(int(left[0]), 1), belief.bars_per_year, threads, shut
    )

    words, closes = SIDES[side], prices["close"].to_numpy()[period.first :]
    peaks, probabilities = words.extremes(closes), belief.probabilities()[-len(closes) :]
    keep = rule.parts_to_keep(left, words.ratio_of(peaks, closes), probabilities)
    held = np.minimum.accumulate(keep)
    columns = {
        "close": closes,
        "peak": peaks,
        "fall": np.abs(closes / peaks - 1),
        "bars_left": left,
        "action": np.where(keep < rule.parts, words.verb, words.idle),
        "keep": keep / rule.parts,
        "trade": (np.append(rule.parts, held[:-1]) - held) / rule.parts,
        "holding": held / rule.parts,
    }
    columns |= {f"probability_{j}": column for j, column in enumerate(probabilities.T)}
    return pd.DataFrame(columns, _as_given(prices.index[period.first :], source))


def _as_given(rows: "pd.Index[Any]", source: Any) -> "pd.Index[Any]":
    """Return the source's own stamps for these rows if they have a zone, so that the two align."""
    if not isinstance(source, pd.DataFrame | pd.Series):
        return rows
    levels: Any = map(source.index.get_level_values, range(source.index.nlevels))
    columns: Any = (column for _, column in pd.DataFrame(source).items())
    for column in (*levels, *columns):
        if isinstance(column.dtype, pd.DatetimeTZDtype) and column.notna().any():
            stamps = pd.DatetimeIndex(column).dropna().sort_values()
            times = pd.Index(local_times(read_dates(stamps), None, {})[0])
            is_last = ~times.duplicated("last")
            if (places := times[is_last].get_indexer(rows)).min() >= 0:
                return stamps[is_last][places].rename(rows.name)
    return rows
