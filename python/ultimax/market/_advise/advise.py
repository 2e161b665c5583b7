"""Sell or hold today, by the best rule for a seller who sees only closes."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ultimax._hidden import HiddenSolution
from ultimax._model import Model
from ultimax._simulate import ladder_shortfall
from ultimax._support.arguments import Floats, plain
from ultimax._support.extras import require
from ultimax._support.tables import records
from ultimax._text.display import Displayed
from ultimax._text.sides import SIDES
from ultimax.market._advise.details import details as explain
from ultimax.market._advise.doubts import find_doubts
from ultimax.market._advise.findings import Findings
from ultimax.market._advise.orders import Tomorrow, schedule
from ultimax.market._advise.plan import quoted, table
from ultimax.market._advise.position import check_position, restarted
from ultimax.market._advise.summary import headline, summarise
from ultimax.market._audit import today
from ultimax.market._audit.audit import audit_period
from ultimax.market._labels import exact_label, label
from ultimax.market._reading.options import Returns
from ultimax.market._reading.prices import read_prices
from ultimax.market._rule.belief import form_belief, window_before
from ultimax.market._rule.blackouts import Blackouts, place_blackouts
from ultimax.market._rule.rule import Rule, solve_rule
from ultimax.market._rule.strategy import DEFAULT_DRIFT, DEFAULT_REGIMES, choose_strategy
from ultimax.market._time.moments import Moment
from ultimax.market._time.period import find_period
from ultimax.market._traded import as_traded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DERIVED = ("side", "parts", "parts_today", "holding", "log_drift", "last_close", "last_chance")
_DATES = ("date", "peak_date", "deadline", "last_close", "last_chance")


@dataclass(frozen=True, eq=False, repr=False)
class Advice(Findings, Displayed):
    """What `advise` returns: `plan` is its table of sales, and `summary` its words.

    The gap to the peak, or shortfall, is the period's highest close over the sale price, less 1.
    For a buyer, the peak is the lowest close, a fall is a rise from it, and the gap is the price
    paid over the period's lowest close, less 1.

    Attributes
    ----------
    action : {"sell", "hold", "buy", "wait"}
    side, shares, parts, sold
        As they were given, except that there are never more parts than whole shares.
    parts_today, shares_today, holding
        How many parts and shares today's close says to sell, and the fraction that is then left.
    date, price
        Today's date and close: those of the last row. Beside an adjusted close, this is the traded
        one, and the peak and the stops are on its scale.
    peak, peak_date
        The highest close so far in the period.
    fall : float
        The fall from the peak, as a fraction of it.
    deadline, bars_left, last_close
        The deadline, the number of closes after today's up to it, and the last of those.
    blackouts, last_chance
        The (from, to) pairs that were given, and the last close that they leave open.
    bars : int
        The length of the whole period, as `backtest` takes it.
    probabilities : array
        Of each regime on today's bar, from the closes up to today.
    shortfall_if_sold, shortfall_if_held : float
        The expected gap to the peak from selling all that is left today; and from keeping it
        today, then following the rule. For a ladder they are simulated. If today is in a blackout,
        the first is of selling at the next open close.
    triggers : list of (low, high)
        The ranges of the next close at which the rule would sell the next part. They may reach 0
        and inf.
    trigger_probability : float
        The model's chance that the next close is in one of them.
    stops : tuple of float
        For each part that is left after today: sell it if the next close is below this.
    schedule : DataFrame or None
        Those parts' stops at a few open closes, if the peak and the probabilities stay as they are.
        For the next close, go by `stops`, which allow for what that close reveals.
    log_drift : float or None
        The one that is assumed for every regime, unless each has its own.
    doubts : tuple of str
        The changes to the assumptions that would change the advice.
    cautions : tuple of str
        What else is doubtful in the prices, the dates or the model. Those about today's date come
        first: a deadline that has passed, a blackout that is in force, and old prices.
    model : Model
        The one that was acted on.
    fit : Fit or None
        None when the model was given.
    """

    @property
    def plan(self) -> pd.DataFrame:
        """A row for each sale: the one that is due, if any, and then each part that is left.

        `when` says what sets it off, and `date` is the close that this is for. `parts` and `shares`
        are its size. `price` is the last close for a sale that is due, and otherwise the stop,
        rounded as the file's prices are, or NaN if there is none. `amount` is shares times price.
        Whatever is left goes by `last_day`. Without `shares`, that column and `amount` are empty.
        `fall` is how far `price` is below the peak, as a fraction of it, or above a buyer's low.
        The stops are prices for alerts, and not for orders: trade only after a close beyond one.
        """
        return table(self)

    def to_dict(self) -> dict[str, Any]:
        """The attributes but for `fit`, and what was read, as plain Python data."""
        names = [name for name in self.__dataclass_fields__ if name[0] != "_" and name != "fit"]
        data = {name: getattr(self, name) for name in (*names, *_DERIVED)}
        data |= {name: exact_label(data[name]) for name in _DATES}
        data |= {name: self._prices.attrs.get(name) for name in ("column", "dropped")}
        data["blackouts"] = [list(map(exact_label, window)) for window in self.blackouts]
        data |= {"shares_today": self.shares_today, "plan": records(self.plan)}
        rows = [] if self.schedule is None else records(self.schedule.reset_index())
        return plain(**data | {"model": self.model.to_dict(), "schedule": rows})

    def summary(self, details: bool = False) -> str:
        """The plan in at most 20 lines of everyday words. `details` adds the reasons."""
        return f"{summarise(self, whole=True)}\n\n{explain(self)}" if details else summarise(self)

    def plot(self) -> "Figure":
        """Draw the price, the peak, the stops and, with several regimes, their probabilities."""
        require("matplotlib", "plot")
        from ultimax.market._advise.plot import plot

        return plot(self)

    def __repr__(self) -> str:
        close = f"{quoted(self, self.price)} on {label(self.date)}"
        return f"<Advice to {headline(self)}, after a close of {close}>"


def advise(
    prices: Any,
    since: Moment | None = None,
    deadline: Moment | None = None,
    *,
    as_of: Moment | None = None,
    shares: float | None = None,
    parts: int = 1,
    sold: int = 0,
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
) -> Advice:
    """Say how much to sell now, and at what prices later, to come closest to a period's peak.

    Parameters
    ----------
    prices
        Anything that `read_prices` takes.
    since, deadline : date or str
        The period's first and last day, such as "2024-03-29". If the prices have no dates, they
        are row numbers. The peak counts from `since`, which by default is today: give that same
        day when you ask again. With `bars_left`, the deadline may be left out.
    as_of : date or str, optional
        Take this as today, and use only the dates of later rows. The default is the last row,
        and then the deadline and the blackouts are checked against the clock too.
    shares : int or float, optional
        The whole position, with any parts that have gone. A whole number is split into whole
        shares, and the first parts take the odd ones. With fewer shares than parts, each share is
        a part. Any other number, such as 0.75 of a coin, is split into fractions.
    parts, sold : int
        Sell in this many equal parts, from 1 to 20, of which `sold` have gone. Several parts follow
        `solve_ladder`, which takes the log drift as zero. With `sold`, give `since` too.
    blackouts : list of (from, to), optional
        Dates, both ends included, on which nothing can be traded, while the peak still counts.
        All goes by the last close that is open. Beside intraday bars, they may have times.
    side : {"sell", "buy"}
        Sell near the period's highest close, or buy near its lowest.
    drift : {"typical", "fitted"} or float
        The log drift a year of every regime: 0 suits a currency, and "typical" is 0.05. "fitted"
        keeps each regime's estimate, which is mostly noise.
    regimes : int
        The number of regimes to fit, from 1 to 3.
    train : int or "before", optional
        Fit on this many bars before `since`, as `backtest` does, so that later prices do not change
        the model. "before" is 756, or as many as there are. The default is all rows up to today.
    model : Model, optional
        Use this model as it is, and fit none.
    calendar : str or ExchangeCalendar, optional
        The market's calendar in exchange_calendars, such as "XNYS". Without it, the closes after
        the last row are guessed from the dates.
    bars_left : int, optional
        Instead of a calendar: the number of closes after today's, up to the deadline.
    bars_per_year : float, optional
        The default is inferred from the dates.
    returns : {"simple", "percent", "log"}, optional
        `prices` holds returns of this kind, as for `read_prices`.
    threads : int, optional
        The most threads to use.

    Returns
    -------
    Advice
    """
    strategy = choose_strategy(regimes, model, drift, parts, side)
    strategy, sold, shares, fewer_parts = check_position(strategy, sold, shares)
    held = strategy.parts - sold
    prices = read_prices(prices, returns=returns)
    period = find_period(prices, since, deadline, as_of, calendar, bars_left)
    windows, is_open = place_blackouts(blackouts, prices, period, period.today)
    shut = np.flatnonzero(~is_open).tolist()
    has_choice = is_open[0] and is_open[1:].any()
    rows, left = period.today + 1, len(period.closes)
    window = slice(0, rows) if train is None else window_before(period.first, train, strategy)
    known = [*today.cautions(prices, period, windows), *restarted(strategy, sold, since)]
    cautions = audit_period(prices, period, window.start, known)
    prices = prices.iloc[:rows]
    belief = form_belief(prices, window, strategy, bars_per_year, threads)

    prices = as_traded(prices)
    seen = prices.iloc[belief.start :]
    words, closes = SIDES[side], prices["close"].to_numpy()
    top = period.first + int((words.sign * closes[period.first :]).argmax())
    price, peak = float(closes[-1]), float(closes[top])
    a, filtered = words.ratio_of(peak, price), belief.probabilities()

    def decide(model: Model, probabilities: Floats) -> tuple[Rule, int]:
        rule = solve_rule(model, strategy, left, belief.bars_per_year, threads, shut)
        return rule, min(held, int(rule.parts_to_keep(left, a, probabilities)))

    def differs(other: Model) -> bool:
        return decide(other, belief.probabilities(other)[-1])[1] != keep

    rule, keep = decide(belief.model, filtered[-1]) if left else (None, 0)
    if_sold, if_held = _shortfalls(rule, a, filtered[-1], held, threads)
    return Advice(
        action=words.verb if keep < held else words.idle,
        date=prices.index[-1],
        price=price,
        peak=peak,
        peak_date=prices.index[top],
        fall=abs(price / peak - 1),
        deadline=period.deadline,
        bars_left=left,
        probabilities=filtered[-1].copy(),
        shortfall_if_sold=if_sold,
        shortfall_if_held=if_held,
        doubts=tuple(find_doubts(belief, strategy, differs)) if has_choice else (),
        cautions=(*(caution.text for caution in cautions), *fewer_parts, *belief.cautions),
        model=belief.model,
        fit=belief.fit,
        sold=sold,
        shares=shares,
        **_orders(rule, price, peak, filtered[-1], belief.pace, period.closes, is_open[1:], keep),
        _prices=seen,
        _first=period.first - belief.start,
        _filtered=filtered,
        _rule=rule.solution if rule else None,
        _strategy=strategy,
        _closes=period.closes,
        _calendar_is_guessed=period.is_guessed,
        _parts_today=held - keep,
        blackouts=windows,
        _open=is_open,
        _overtaken_by=tuple(x.overtaken_by for x in cautions if x.overtaken_by),
    )


def _shortfalls(
    rule: Rule | None, a: float, probabilities: Floats, held: int, threads: int | None
) -> tuple[float, float]:
    """Of selling today, and of following the rule from the next close."""
    if rule is None:
        return a - 1, a - 1
    if isinstance(solution := rule.solution, HiddenSolution):
        state = 0, a, probabilities
        return solution.stop_value(*state) - 1, solution.continuation_value(*state) - 1
    start = solution, a, probabilities, rule.parts - held
    if_held = ladder_shortfall(*start, "optimal", threads, waits=True)
    return ladder_shortfall(*start, "now", threads), if_held


def _orders(
    rule: Rule | None,
    price: float,
    peak: float,
    probabilities: Floats,
    pace: float,
    closes: "pd.Index[Any]",
    is_open: NDArray[np.bool_],
    keep: int,
) -> dict[str, Any]:
    if rule is None:
        return {"triggers": [], "trigger_probability": 0.0}
    tomorrow = Tomorrow(rule, rule.side.ratio_of(peak, price), probabilities, pace)
    # Someone who is told to sell everything may still want to know what tomorrow holds.
    ranges = tomorrow.triggers(max(keep, 1))
    return {
        "triggers": [(price * math.exp(low), price * math.exp(high)) for low, high in ranges],
        "trigger_probability": tomorrow.chance(ranges),
        "stops": tuple(price * math.exp(tomorrow.stop(k)) for k in range(keep, 0, -1)),
        "schedule": schedule(rule, closes, is_open, peak, probabilities, keep) if keep else None,
    }
