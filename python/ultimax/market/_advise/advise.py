"""Sell or hold today, by the best rule for a seller who sees only closes."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ultimax._hidden import HiddenSolution, solve_hidden
from ultimax._model import Model, check_model
from ultimax._support.arguments import Floats, plain
from ultimax._support.extras import require
from ultimax.market._advise.findings import Findings
from ultimax.market._advise.summary import summarise
from ultimax.market._advise.tomorrow import Tomorrow
from ultimax.market._fit.estimation import filter_probabilities
from ultimax.market._fit.fit import fit
from ultimax.market._reading.prices import read_prices
from ultimax.market._time import calendar
from ultimax.market._time.labels import label
from ultimax.market._time.period import Moment, find_period

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Advice(Findings):
    """What `advise` returns. A shortfall is the period's highest close over the sale price, less 1.

    Attributes
    ----------
    action : {"sell", "hold"}
    date, price
        Today's date and close: those of the last row.
    peak, peak_date
        The highest close so far in the period.
    fall : float
        The fall from the peak, as a fraction of it.
    deadline, bars_left
        The deadline, and the number of closes after today's up to it.
    probabilities : array
        Of each regime on today's bar, from the closes up to today.
    shortfall_if_sold, shortfall_if_held : float
        The expected shortfall of selling today; and of holding, then following the rule.
    triggers : list of (low, high)
        The ranges of the next close at which the rule would sell. They may reach 0 and inf.
    trigger_probability : float
        The model's chance that the next close is in one of them.
    doubts : tuple of str
        The changes of one standard error to the fit that would reverse the advice.
    model : Model
    fit : Fit or None
        None when the model was given.
    """

    def to_dict(self) -> dict[str, Any]:
        """The attributes but for `fit`, and what was read, as plain Python data."""
        figures = {name: value for name, value in vars(self).items() if name[0] != "_"}
        del figures["fit"]
        dates = {name: label(figures[name]) for name in ("date", "peak_date", "deadline")}
        read = {name: self._prices.attrs.get(name) for name in ("column", "dropped")}
        return plain(**figures | dates | read | {"model": self.model.to_dict()})

    def summary(self) -> str:
        """The advice and its reasons, in words."""
        return summarise(self)

    def plot(self) -> "Figure":
        """Draw the price, the peak, the regime probabilities and the rule."""
        require("matplotlib", "plot")
        from ultimax.market._advise.plot import plot

        return plot(self)

    def __repr__(self) -> str:
        return f"<Advice to {self.action} at {self.price:g}, with {self.bars_left} bars left>"


def advise(
    prices: Any,
    since: Moment,
    deadline: Moment,
    *,
    as_of: Moment | None = None,
    regimes: int = 2,
    model: Model | None = None,
    bars_per_year: float | None = None,
    threads: int | None = None,
) -> Advice:
    """Say whether to sell at the last close, to come closest to the highest close of a period.

    Parameters
    ----------
    prices
        Anything that `read_prices` takes. The model is fitted on all rows up to today.
    since, deadline : date or str
        The period's first and last day, such as "2024-03-29". If the prices have no dates, they
        are row numbers.
    as_of : date or str, optional
        Take this as today, and ignore later rows. The default is the last row.
    regimes : int
        The number of regimes to fit, from 1 to 3.
    model : Model, optional
        Use this model, and fit none.
    bars_per_year : float, optional
        The default is inferred from the dates.
    threads : int, optional
        The most threads to use.

    Returns
    -------
    Advice
    """
    prices = read_prices(prices)
    period = find_period(prices.index, since, deadline, as_of)
    prices = prices.iloc[: period.today + 1]
    fitted = None
    if model is None:
        if regimes not in (1, 2, 3):
            raise ValueError(f"regimes must be 1, 2 or 3 for advice, not {regimes!r}")
        fitted = fit(prices, regimes, bars_per_year=bars_per_year, threads=threads)
        model, bars_per_year = fitted.model, fitted.bars_per_year
    check_model(model)
    a_year = calendar.bars_per_year(prices.index, bars_per_year)
    closes = prices["close"].to_numpy()
    returns = np.diff(np.log(closes))
    top = period.first + int(closes[period.first :].argmax())
    price, peak = float(closes[-1]), float(closes[top])
    a = peak / price

    def weigh(candidate: Model) -> tuple[HiddenSolution, Floats, bool]:
        steps = period.bars_left
        try:
            rule = solve_hidden(candidate, steps / a_year, steps, threads=threads)
        except ValueError as error:
            raise ValueError(
                f"cannot solve for the {steps:,} bars up to the deadline (try a nearer one, or "
                f"longer bars): {error}"
            ) from None
        filtered = filter_probabilities(candidate, returns, a_year)
        return rule, filtered, bool(rule.should_stop(0, a, filtered[-1]))

    if period.bars_left == 0:
        rule, filtered, sells = None, filter_probabilities(model, returns, a_year), True
        sold, held, ranges, chance, doubts = a, a, [], 0.0, []
    else:
        rule, filtered, sells = weigh(model)
        sold = rule.stop_value(0, a, filtered[-1])
        held = rule.continuation_value(0, a, filtered[-1])
        tomorrow = Tomorrow(rule, a, filtered[-1])
        ranges = tomorrow.selling_returns()
        chance = tomorrow.chance(ranges)
        others = fitted._plausible_models() if fitted else []
        doubts = [change for change, other in others if weigh(other)[2] != sells]

    return Advice(
        action="sell" if sells else "hold",
        date=prices.index[-1],
        price=price,
        peak=peak,
        peak_date=prices.index[top],
        fall=1 - price / peak,
        deadline=period.deadline,
        bars_left=period.bars_left,
        probabilities=filtered[-1].copy(),
        shortfall_if_sold=sold - 1,
        shortfall_if_held=held - 1,
        triggers=[(price * math.exp(low), price * math.exp(high)) for low, high in ranges],
        trigger_probability=chance,
        doubts=tuple(doubts),
        model=model,
        fit=fitted,
        _prices=prices,
        _first=period.first,
        _filtered=filtered,
        _rule=rule,
    )
