"""A plan: the terms of a sale, kept with its model, its closes and its sales."""

import io
import os
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import IO, TYPE_CHECKING, Any, Literal, Self, cast

import pandas as pd

from ultimax._model import Model
from ultimax._support.files import FilePath, as_path, write_whole
from ultimax._support.tables import records
from ultimax._text.display import Displayed
from ultimax._text.layout import wrap
from ultimax.market._advise.advise import Advice
from ultimax.market._labels import label
from ultimax.market._plan import file as plan_file
from ultimax.market._plan import words
from ultimax.market._plan.advising import advice_of, followed, last_unchanged, quietly
from ultimax.market._plan.entries import with_close, with_sale
from ultimax.market._plan.merging import with_prices
from ultimax.market._plan.record import Record, written
from ultimax.market._plan.starting import new_record
from ultimax.market._reading.options import Returns
from ultimax.market._rule.blackouts import Blackouts
from ultimax.market._rule.strategy import DEFAULT_DRIFT, DEFAULT_REGIMES
from ultimax.market._time.moments import Moment

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Displayed):
    """A sale that is followed from day to day. `Plan.start` makes one, and `Plan.load` resumes it.

    It keeps the terms, the model that was fitted once before the start, the closes and the sales.
    It has no rule of its own: its advice is what `advise` gives for those terms. A plan never
    changes: each method that adds to it returns a new one. For a buyer, a sale is a purchase.

    A doubtful entry raises a `ChoiceError` whose `argument` is "confirm". Its message names no
    argument or flag, so it can be shown as it is. To keep the entry, repeat with `confirm=True`.
    """

    _record: Record
    _advice: Advice
    _changes: tuple[str, ...] = ()

    @classmethod
    def start(
        cls,
        prices: Any,
        deadline: Moment | None = None,
        *,
        since: Moment | None = None,
        as_of: Moment | None = None,
        shares: float | None = None,
        parts: int = 4,
        sold: int = 0,
        blackouts: Blackouts | None = None,
        side: str = "sell",
        drift: str | float = DEFAULT_DRIFT,
        regimes: int = DEFAULT_REGIMES,
        train: int | str | None = "before",
        model: Model | None = None,
        calendar: Any = None,
        bars_left: int | None = None,
        bars_per_year: float | None = None,
        returns: Returns | None = None,
        threads: int | None = None,
    ) -> Self:
        """Make a plan. The arguments are those of `advise`, but for these.

        Parameters
        ----------
        since : date or str, optional
            The start, from which the peak counts. The default is the last close. It may be later,
            as after a lock-up: the plan then waits, and fits its model when that day's close is in.
        as_of : date or str, optional
            Leave out the rows after this.
        shares : int or float, optional
            The whole position. Without it, sales are counted in parts.
        parts : int
            The default is 4.
        train : int, "before" or None
            The bars before the start to fit on. "before" is up to 756, and None is all of them.
        """
        given = SimpleNamespace(**locals())
        record, advice = followed(new_record(prices, as_of, given), None, threads)
        return cls(record, advice)

    def add_prices(self, prices: Any, *, confirm: bool = False) -> Self:
        """Return the plan with the closes of a newer file, or of anything that `read_prices` takes.

        If the earlier closes have been adjusted for a dividend or a split, the plan's are rescaled,
        and `notes` says so. A split changes the number of shares too.

        Raises
        ------
        ValueError
            If the prices look like those of another share.
        ChoiceError
            If they leave a gap or make an unlikely jump, unless `confirm` is given.
        """
        record, notes = with_prices(self._record, prices, confirm)
        return self._moved(record, notes)

    def add_close(self, date: Moment, price: float, *, confirm: bool = False) -> Self:
        """Return the plan with one more close.

        Raises
        ------
        ChoiceError
            Unless `confirm` is given: if a trading day is skipped, the market is shut on that date,
            the price is unlikely, or it would replace another.
        """
        return self._moved(with_close(self._record, date, price, confirm), [])

    def add_sale(self, date: Moment, shares: float, price: float, *, confirm: bool = False) -> Self:
        """Return the plan with a sale of any size, which may be dated after the last close.

        Raises
        ------
        ValueError
            If fewer shares are left.
        ChoiceError
            Unless `confirm` is given: if the price or the date is unlikely, or the same sale is
            recorded already.
        """
        return self._traded(with_sale(self._record, date, shares, price, confirm))

    def undo_sale(self) -> Self:
        """Return the plan without the sale that was recorded last."""
        if not self._record.sales:
            raise ValueError("the plan has no sale to undo")
        return self._traded(replace(self._record, sales=self._record.sales[:-1]))

    @property
    def status(self) -> Literal["waiting", "running", "due", "done"]:
        """Where the plan stands.

        It is "waiting" before the start, then "running", and "due" from the last close up to the
        deadline. It is "done" as soon as nothing is left.
        """
        if not self._record.left:
            return "done"
        if not self._record.has_begun:
            return "waiting"
        return "running" if self._advice.bars_left else "due"

    @property
    def advice(self) -> Advice | None:
        """The `Advice` as of the last close up to the deadline, or None once nothing is left.

        Its numbers of shares allow for a part that is only partly sold. While the plan is waiting,
        it holds as in a blackout, and its peak and stops are not yet those of the plan.
        """
        return self._advice if self._record.left else None

    @property
    def message(self) -> str:
        """Where a plan stands that is waiting or done, in words. Otherwise it is empty."""
        if self.status == "waiting":
            return words.waiting(self._record)
        return f"{words.done(self._record)} {self._outcome()}".strip() * (self.status == "done")

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences to show above the advice: what the last file changed, and any missed sale."""
        return (*self._changes, *words.missed(self._record))

    @property
    def changes(self) -> tuple[str, ...]:
        """Those notes that are about the last file. They are not saved, and a close clears them."""
        return self._changes

    @property
    def missed(self) -> pd.DataFrame:
        """The `date` of each earlier close that advised a sale, and its unsold `shares`."""
        return pd.DataFrame(self._record.missed(), columns=["date", "shares"])

    @property
    def sales(self) -> pd.DataFrame:
        """The `date`, `shares` and `price` of each sale, in the order in which they were added."""
        rows = [sale[:3] for sale in self._record.sales]
        return pd.DataFrame(rows, columns=["date", "shares", "price"])

    @property
    def result(self) -> dict[str, Any] | None:
        """What the sales have got against the peak so far, or None before the first.

        It has their `shares`, `amount` and mean `price`; that mean as `adjusted_price`, on the
        scale of closes that dividends have moved; the `peak` and `peak_date`; and the `shortfall`,
        which is the peak over the adjusted price, less 1.
        """
        return words.result_of(self._record)

    @property
    def terms(self) -> dict[str, Any]:
        """The arguments of `start` that the plan keeps. Dates are text, and None is the default."""
        return dict(vars(self._record.terms))

    @property
    def prices(self) -> pd.DataFrame:
        """The closes, as `read_prices` gives them. `attrs["name"]` is that of the first file."""
        return self._record.prices.copy()

    @property
    def shares_left(self) -> float:
        """What is still to be sold."""
        return self._record.left

    @property
    def next_close(self) -> Any:
        """The date on which the next close is expected, or None if the deadline allows no more."""
        return self._advice._closes[0] if self._advice.bars_left else None

    def summary(self, details: bool = False) -> str:
        """The notes, what to do now, and the sales so far. `details` adds the advice's reasons."""
        blocks = [wrap(note) for note in self.notes]
        if self.message:
            blocks += [wrap(self.message), words.sales_table(self._record)]
        else:
            blocks += [self._advice.summary(details), words.sales_table(self._record)]
            blocks += [wrap(self._outcome())]
        return "\n\n".join(
            filter(None, [*blocks, words.terms_line(self._record, self._advice.deadline)])
        )

    def plot(self) -> "Figure":
        """Draw the advice, as `Advice.plot` does. A plan that is waiting or done has none."""
        if self.status in ("waiting", "done"):
            raise ValueError(f"the plan is {self.status}, so it has no stops to draw")
        return self._advice.plot()

    def to_dict(self) -> dict[str, Any]:
        """Where the plan stands, as plain Python data. `to_json` gives its file."""
        model, result, next_close = self._record.terms.model, self.result, self.next_close
        blackouts = [list(window) for window in self._record.terms.blackouts]
        return {
            "status": self.status,
            "date": written(self._record.prices.index[-1]),
            "next_close": None if next_close is None else written(next_close),
            "shares_left": self.shares_left,
            "notes": list(self.notes),
            "advice": self.advice and self.advice.to_dict(),
            "missed": records(self.missed),
            "sales": records(self.sales),
            "result": result and result | {"peak_date": written(result["peak_date"])},
            "terms": self.terms | {"model": model and model.to_dict(), "blackouts": blackouts},
        }

    def to_json(self) -> str:
        """The text of the plan's file."""
        return plan_file.encode(self._record)

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Resume a plan from the contents of its file.

        Raises
        ------
        ValueError
            If it is damaged, or has a newer format version.
        """
        if not isinstance(text, str | bytes):
            raise TypeError(
                f"text must be the contents of a plan's file, not {type(text).__name__}"
            )
        try:
            record = plan_file.decode(text.encode() if isinstance(text, str) else text)
            if record.left < 0:
                raise ValueError("its sales come to more than its shares")
            with quietly():
                return cls(record, advice_of(record))
        except plan_file.LaterVersionError as error:
            raise ValueError(str(error)) from None
        except (ValueError, TypeError, LookupError, OverflowError) as error:
            raise ValueError(
                f"this is not a plan, or it is damaged: {error}. Mend it, go back to a copy, or "
                "start the plan again with its first date"
            ) from None

    def save(self, file: FilePath | IO[Any]) -> None:
        """Write the plan as JSON, to an open file or a path, which gets it whole or not at all."""
        text = self.to_json()
        if isinstance(file, str | os.PathLike) or not hasattr(file, "write"):
            with write_whole(cast(FilePath, file)) as whole:
                whole.write(text.encode())
        else:
            is_text = isinstance(file, io.TextIOBase) or hasattr(file, "encoding")
            file.write(text if is_text else text.encode())

    @classmethod
    def load(cls, file: FilePath | IO[Any]) -> Self:
        """Resume a plan from a path or an open file. It fails as `from_json` does, or `open`."""
        if not isinstance(file, str | os.PathLike) and hasattr(file, "read"):
            return cls.from_json(file.read(plan_file.MOST_BYTES + 1))
        with open(name := as_path(cast(FilePath, file)), "rb") as opened:
            try:
                return cls.load(opened)
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None

    def _moved(self, record: Record, notes: list[str]) -> Self:
        with quietly():
            record, advice = followed(record, last_unchanged(self._record, record))
        return type(self)(record, advice, tuple(notes))

    def _traded(self, record: Record) -> Self:
        with quietly():
            return type(self)(*followed(record, record.prices.index[-1]), self._changes)

    def _outcome(self) -> str:
        return words.outcome(self._record, is_over=not self._advice.bars_left)

    def __reduce__(self) -> tuple[Any, ...]:
        # The file's format is versioned, so a pickle need not name any other class.
        return type(self).from_json, (self.to_json(),)

    def __repr__(self) -> str:
        record = self._record
        left, last = words.amount(record, record.left), label(record.prices.index[-1])
        return f"<Plan {self.status}, with {left} left after the close of {last}>"
