"""All that a plan remembers."""

import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from ultimax._model import Model
from ultimax.market._advise.position import less, shares_in, tidy
from ultimax.market._fit.fit import Estimates
from ultimax.market._time.period import span_of

# The attrs of the prices that a plan keeps.
SOURCE_KEYS = ("name", "column", "dropped", "dayfirst", "timezone", "utc_offsets")


@dataclass(frozen=True)
class Terms:
    """The arguments of `advise`. Dates are text, which keeps a whole day apart from midnight."""

    since: str | int
    deadline: str | int | None
    shares: float | None
    parts: int
    sold: int
    side: str
    blackouts: tuple[tuple[str | int, str | int], ...]
    drift: str | float | None
    regimes: int | None
    train: int | str | None
    model: Model | None
    calendar: str | None
    # After the close on which the plan was made.
    bars_left: int | None
    bars_per_year: float | None
    returns: str | None


class Sale(NamedTuple):
    """`price` times `adjustment` is on the scale of the closes, which dividends have moved."""

    date: Any
    shares: float
    price: float
    adjustment: float = 1.0


class Call(NamedTuple):
    """The first close after which this many shares in all were to have gone."""

    date: Any
    shares: float


@dataclass(frozen=True, eq=False)
class Record:
    """`made` is the last close when the plan was made, and `typed` holds those from no file."""

    terms: Terms
    prices: pd.DataFrame
    made: Any
    decimals: int
    estimates: Estimates | None = None
    typed: tuple[Any, ...] = ()
    sales: tuple[Sale, ...] = ()
    calls: tuple[Call, ...] = ()

    @property
    def closes(self) -> "pd.Series[float]":
        return self.prices["close"]

    @property
    def since(self) -> Any:
        return span_of("since", self.terms.since, self.prices).start

    @property
    def first(self) -> int:
        """The row of the period's first close, which may be still to come."""
        return int(self.prices.index.searchsorted(self.since))

    @property
    def has_begun(self) -> bool:
        return self.first < len(self.prices)

    @property
    def today(self) -> int:
        """The last row that is not after the deadline."""
        index, ends = self.prices.index, [len(self.prices)]
        if self.terms.deadline is not None:
            end = span_of("deadline", self.terms.deadline, self.prices).end
            ends.append(int(index.searchsorted(end, "right")))
        elif self.terms.bars_left is not None:
            ends.append(int(index.searchsorted(self.made, "right")) + self.terms.bars_left)
        return min(ends) - 1

    @property
    def whole(self) -> float:
        """The position. Without a number of shares, each part counts as one."""
        return self.terms.shares or self.terms.parts

    @property
    def parts(self) -> int:
        """As in `advise`, there are never more parts than whole shares."""
        whole = self.whole
        return min(self.terms.parts, whole) if isinstance(whole, int) else self.terms.parts

    @property
    def gone(self) -> float:
        return tidy(self.shares_of(self.terms.sold) + sum(sale.shares for sale in self.sales))

    @property
    def left(self) -> float:
        return less(self.whole, self.gone)

    @property
    def parts_gone(self) -> int:
        """The parts that have gone whole."""
        gone = self.gone
        return sum(less(self.shares_of(k + 1), gone) <= 0 for k in range(self.parts))

    def shares_of(self, parts: int) -> float:
        """Return the shares in the first parts."""
        return shares_in(0, parts, self.parts, self.whole)

    def missed(self) -> list[Call]:
        """Return what earlier closes called for and no sale has covered, close by close."""
        gone, last = self.gone, self.prices.index[-1]
        calls = [call for call in self.calls if call.date < last and less(call.shares, gone) > 0]
        totals = itertools.pairwise([gone, *(call.shares for call in calls)])
        return [Call(c.date, less(b, a)) for c, (a, b) in zip(calls, totals, strict=True)]


def written(moment: Any) -> str | int:
    """Return a row's date as the file has it."""
    if isinstance(moment, pd.Timestamp):
        return moment.isoformat(" ").removesuffix(" 00:00:00")
    return int(moment)


def frame_of(closes: "pd.Series[float]", attrs: dict[Any, Any]) -> pd.DataFrame:
    """Return closes in the form that `read_prices` gives."""
    index = closes.index
    is_dated = isinstance(index, pd.DatetimeIndex)
    index = pd.DatetimeIndex(index).as_unit("us") if is_dated else pd.Index(index.to_numpy())
    frame = pd.DataFrame(
        {"close": closes.to_numpy(float)}, index.rename("date" if is_dated else "bar")
    )
    frame.attrs = {key: attrs[key] for key in SOURCE_KEYS if key in attrs}
    return frame
