"""Tries the rule on past prices, as someone who knew only the past could have followed it."""

import warnings
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ultimax._model import Model
from ultimax._support.arguments import as_count, as_number, as_threads
from ultimax._support.categories import ModelWarning
from ultimax._support.extras import require
from ultimax._support.tables import records
from ultimax._text.display import Displayed
from ultimax._text.sides import SIDES
from ultimax.market._audit.audit import audit_history
from ultimax.market._backtest.rules import rule_names
from ultimax.market._backtest.statistics import compare, tails
from ultimax.market._backtest.summary import describe_failures, summarise
from ultimax.market._backtest.trades import tabulate_trades
from ultimax.market._backtest.verdict import verdict
from ultimax.market._backtest.walk import Plan, walk_forward
from ultimax.market._reading.options import Returns
from ultimax.market._reading.prices import describe, read_prices
from ultimax.market._rule.belief import USUAL_TRAIN, mismatch
from ultimax.market._rule.strategy import DEFAULT_DRIFT, DEFAULT_REGIMES, choose_strategy
from ultimax.market._time import calendar

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEFAULT_TRAIN_IN_PERIODS = 3


class Backtest(Displayed):
    """The result of `backtest`.

    Attributes
    ----------
    trades : pandas.DataFrame
        A row for each period: its start, deadline and peak, and each rule's sale.
    comparison : pandas.DataFrame
        A row for each measure and rule: the `mean`, its `difference` from our rule's, that
        difference's 95% interval from `low` to `high`, and the number of periods `differing`.
    tails : pandas.DataFrame
        A row for each rule: its shortfall's `mean`, `rms_log`, `percentile_95` and `percentile_99`,
        and its mean `return`.
    models : list of Model or None
        The model in use in each period.
    """

    def __init__(
        self, prices: pd.DataFrame, plan: Plan, trades: pd.DataFrame, models: list[Model | None]
    ) -> None:
        self._name, self._reading = str(prices.attrs["name"]), describe(prices)
        self._closes, self._plan = prices["close"], plan
        self.trades, self.comparison, self.models = trades, compare(trades), models

    @property
    def tails(self) -> pd.DataFrame:
        return tails(self.trades, rule_names(self.trades, SIDES[self._plan.side]))

    def to_dict(self) -> dict[str, Any]:
        """The settings, the comparison and the trades, as plain Python data."""
        model = self._plan.model
        return {field.name: getattr(self._plan, field.name) for field in fields(Plan)} | {
            "model": None if model is None else model.to_dict(),
            "periods": len(self.trades),
            "comparison": records(self.comparison.reset_index()),
            "tails": records(self.tails.reset_index()),
            "trades": records(self.trades.reset_index()),
        }

    def summary(self) -> str:
        """Return the settings, each rule's results, and what can be concluded from them."""
        return summarise(self._reading, self._plan, self.trades, self.comparison)

    def verdict(self) -> str:
        """Say in everyday words what the rule did against holding and selling evenly.

        Three short paragraphs, not wrapped, give the gap to the peak on average and in the worst
        tenth of the periods, the cost in return, and which differences could be chance.
        """
        return "\n\n".join(verdict(self.trades, SIDES[self._plan.side]))

    def plot(self) -> "Figure":
        """Draw the sales, and the other rules' shortfall against ours. This needs Matplotlib."""
        require("matplotlib", "plot")
        from ultimax.market._backtest.plot import plot

        return plot(self._name, self._closes, self.trades, self.comparison, SIDES[self._plan.side])

    def __repr__(self) -> str:
        return f"<Backtest of {self._name!r}: periods={len(self.trades)}, bars={self._plan.bars}>"


def backtest(
    prices: Any,
    bars: int = 63,
    *,
    parts: int = 1,
    side: str = "sell",
    drift: str | float = DEFAULT_DRIFT,
    regimes: int = DEFAULT_REGIMES,
    train: int | None = None,
    refit: int | None = None,
    delay: int = 0,
    cost: float = 0.0,
    bars_per_year: float | None = None,
    model: Model | None = None,
    progress: bool | None = None,
    returns: Returns | None = None,
    threads: int | None = None,
) -> Backtest:
    """Walk forward through past prices, selling in each period.

    The rule is that of `advise`, for a model fitted on the bars before the period. It is compared
    with selling at once, holding to the deadline, a trailing stop tuned on the same bars, and
    selling evenly through the period. Later rows change no earlier decision or trade.

    Parameters
    ----------
    prices
        Anything that `read_prices` takes.
    bars : int
        The length of a period. The first starts after `train` bars, and each deadline is the next
        period's start. An unfinished last period is left out.
    parts, side, drift, regimes
        As for `advise`.
    train : int, optional
        How many past bars each fit sees. The default is 756, or three periods if that is more.
    refit : int, optional
        The number of periods from one fit to the next. The default is 1 for the first 200 periods,
        and then a hundredth of the periods so far, which keeps millions of rows affordable.
    delay : int
        Sell this many bars after the signal, but no later than the deadline.
    cost : float
        The fraction of the price that a sale costs, under every rule: 0.001 for 0.1%.
    bars_per_year : float, optional
        The default is inferred from the dates of the first `train` bars.
    model : Model, optional
        Use this model throughout, instead of fitting one with `regimes`.
    progress : bool, optional
        Whether to show a progress bar. The default is to show it on a terminal.
    returns : {"simple", "percent", "log"}, optional
        `prices` holds returns of this kind, as for `read_prices`.
    threads : int, optional
        The most threads to use. Results do not depend on it.

    Returns
    -------
    Backtest

    Raises
    ------
    ValueError
        If the history is too short for one period. The message says how many prices are needed.

    Warns
    -----
    ModelWarning
        If a window cannot be fitted, as with flat prices. Its periods keep the last model, or hold
        to the deadline if there is none yet, and have a `note` in the trades.
    PriceWarning
        If the periods have missing bars, or a spike that is undone at once.
    """
    bars = as_count("bars", bars)
    train = _checked_train(train, bars)
    refit = None if refit is None else as_count("refit", refit)
    delay, cost = _checked_fills(delay, cost, bars)
    strategy = choose_strategy(regimes, model, drift, parts, side)
    as_threads(threads)
    prices = read_prices(prices, returns=returns)
    _check_length(len(prices), train, bars)
    per_year = calendar.bars_per_year(prices.index[: train + 1], bars_per_year)
    plan = Plan(
        bars,
        train=train,
        refit=refit,
        delay=delay,
        cost=cost,
        bars_per_year=per_year,
        **{name: value for name, value in vars(strategy).items() if name != "estimates"},
    )
    audit_history(prices, train, len(prices) - 1 - (len(prices) - 1 - train) % bars)
    if model is not None:
        for caution in mismatch(model, np.diff(np.log(prices["close"].to_numpy())), per_year):
            warnings.warn(caution, ModelWarning, stacklevel=2)

    stretches = walk_forward(prices["close"].to_numpy(), plan, threads, progress)
    if stretches[-1].model is None:
        raise ValueError(f"no window of train={train} bars gave a rule: {stretches[-1].failure}")
    trades = tabulate_trades(prices["close"], plan, stretches)
    if failures := describe_failures(trades):
        warnings.warn(failures, ModelWarning, stacklevel=2)
    return Backtest(prices, plan, trades, [s.model for s in stretches for _ in s.periods])


def _checked_train(train: int | None, bars: int) -> int:
    if train is None:
        return max(USUAL_TRAIN, _DEFAULT_TRAIN_IN_PERIODS * bars)
    if (train := as_count("train", train)) < bars:
        raise ValueError(
            f"train must be at least bars={bars}, not {train}: the trailing stop is tuned on "
            "whole periods of the past"
        )
    return train


def _checked_fills(delay: int, cost: float, bars: int) -> tuple[int, float]:
    if (delay := as_count("delay", delay, least=0)) > bars:
        raise ValueError(f"delay must be at most bars={bars}, not {delay}: 1 is the next close")
    if not 0 <= (cost := as_number("cost", cost)) < 1:
        raise ValueError(
            f"cost must be a fraction of the price, from 0 to below 1, not {cost:g}: "
            "write 0.001 for 0.1%"
        )
    return delay, cost


def _check_length(rows: int, train: int, bars: int) -> None:
    if rows <= train + bars:
        raise ValueError(
            f"the history is too short: a backtest needs at least {train + bars + 1:,} prices, but "
            f"there are {rows:,}. Give more rows, or lower train ({train:,} bars to learn from) or "
            f"bars ({bars:,} in a period)"
        )
