"""Joins a newer file to a plan's closes, through dividends, splits and corrections."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from ultimax._text.layout import counted
from ultimax.market._advise.position import tidy
from ultimax.market._advise.rounding import decimals_of
from ultimax.market._labels import label
from ultimax.market._plan import questions
from ultimax.market._plan.record import Call, Record, Sale, frame_of
from ultimax.market._plan.words import amount
from ultimax.market._reading.checks import split_warning
from ultimax.market._reading.options import ChoiceError
from ultimax.market._reading.prices import read_prices
from ultimax.market._spacing import usual_bar
from ultimax.market._traded import as_traded, traded_closes

# Two files of one share move alike, but for dividends and corrections on this share of bars.
_MOST_UNLIKE = 0.3
# In logs. Closes within the first are equal, and within the second may be two vendors'.
_EQUAL, _NEAR = 1e-6, 0.005
# Fewer closes in common cannot tell a rescaling from another share.
_FEWEST_COMMON = 3
# In logs: the largest rescaling that is taken for dividends, and how much of them may hide a split.
_LARGEST_DIVIDEND, _SPLIT_SLACK = 0.15, 0.03
# Not 100, which is more often a change between pence and pounds.
_SPLITS = [Fraction(n) for n in (*range(2, 11), 12, 15, 20, 25, 30, 40, 50)]
_SPLITS += [Fraction(3, 2), Fraction(4, 3), Fraction(5, 4), Fraction(5, 2)]


def with_prices(record: Record, source: Any, confirm: bool) -> tuple[Record, list[str]]:
    """Return the record with a file's closes, and a note of each change to what it had."""
    prices = as_traded(_read(record, source))
    _check_kind(record, prices)
    old, new = record.closes, frame_of(prices["close"], {})["close"]
    filed = old[~old.index.isin(record.typed)]
    if new.index[-1] < (filed if len(filed) else old).index[-1]:
        return record, [
            f"The file ends on {label(new.index[-1])}, before the plan's last close, so nothing "
            "has changed."
        ]
    if record.terms.returns:
        new = _continued(old, new)
    new = new[new.index >= old.index[0]]
    common = old.index.intersection(new.index)
    ratios = new[common] / old[common]
    trusted = ratios[~common.isin(record.typed)]
    doubts = _check_same_share(record, new, trusted if len(trusted) else ratios)

    factor = _factor(record, trusted)
    # What the file does not reach moves with the nearest closes that it does.
    before = old[old.index < new.index[0]] * (trusted.iloc[:3].median() if len(trusted) else 1)
    within = filed[(filed.index > new.index[0]) & ~filed.index.isin(common)]
    within = within * trusted.reindex(within.index, method="bfill").fillna(factor)
    pieces = [before, within, new, old[old.index > new.index[-1]]]
    closes = pd.concat([piece for piece in pieces if len(piece)]).sort_index()
    merged = replace(
        record,
        prices=frame_of(closes, record.prices.attrs | _clock(prices)),
        typed=tuple(d for d in record.typed if not new.index[0] <= d <= new.index[-1]),
        decimals=decimals_of(traded_closes(prices)) if len(new) > 20 else record.decimals,
    )
    split = _split(factor)
    if not split and abs(math.log(factor)) > _LARGEST_DIVIDEND:
        doubts.append(
            f"the file's closes are {factor:.4g} times the plan's, which is no usual dividend or "
            "split, and the number of shares would stay as it is: check the file and its currency"
        )
    questions.ask(doubts + _doubts_of_new_rows(record, merged, new, len(common)), confirm)
    merged = _rescaled(record, merged, split or Fraction(1))
    return merged, _notes(record, merged, ratios, factor, split)


def _read(record: Record, source: Any) -> pd.DataFrame:
    """A choice that the first file needed is made in the same way again."""
    attrs, returns = record.prices.attrs, record.terms.returns
    earlier = {
        "column": attrs["column"],
        "ticker": attrs["name"],
        "dayfirst": attrs.get("dayfirst"),
    }
    options: dict[str, Any] = {"returns": returns} if returns and not _was_read(source) else {}
    start = source.tell() if hasattr(source, "seekable") and source.seekable() else None
    while True:
        try:
            return read_prices(source, **options)
        except ChoiceError as error:
            choice = earlier.get(error.argument)
            can_repeat = start is not None or not hasattr(source, "read")
            if error.argument in options or choice not in error.choices or not can_repeat:
                raise
            options[error.argument] = choice
            if start is not None:
                source.seek(start)


def _was_read(source: Any) -> bool:
    return isinstance(source, pd.DataFrame) and "dropped" in source.attrs


def _clock(prices: pd.DataFrame) -> dict[Any, Any]:
    return {key: prices.attrs[key] for key in ("utc_offsets",) if key in prices.attrs}


def _check_kind(record: Record, prices: pd.DataFrame) -> None:
    old, new = record.prices.index, prices.index
    if isinstance(old, pd.DatetimeIndex) != isinstance(new, pd.DatetimeIndex):
        raise ValueError(
            "of the plan's closes and the file's, only one has dates: give a file like the one "
            "that the plan started from"
        )
    if isinstance(old, pd.DatetimeIndex) and isinstance(new, pd.DatetimeIndex) and len(new) > 4:
        ours, theirs = usual_bar(old), usual_bar(new)
        if not 0.67 < ours / theirs < 1.5:
            raise ValueError(
                f"the file's rows are {_span(theirs)} apart, and the plan's {_span(ours)}: give a "
                "file like the one that the plan started from"
            )
    if not isinstance(old, pd.DatetimeIndex) or not isinstance(new, pd.DatetimeIndex):
        return
    if new[0] < old[-1] and new[-1] > old[0] and len(new) > 4 and not len(old.intersection(new)):
        raise ValueError(
            f"the file's rows, such as {label(new[0])}, fall between the plan's, such as "
            f"{label(old[-1])}: give a file with the same times of day and time zone as before"
        )


def _span(bar: pd.Timedelta) -> str:
    return counted(bar.days, "day") if bar.days else f"{bar.total_seconds() / 60:g} minutes"


def _continued(old: "pd.Series[float]", new: "pd.Series[float]") -> "pd.Series[float]":
    """Returns compound from an arbitrary level, so they go on from the plan's."""
    if not len(common := old.index.intersection(new.index)):
        return new / 100 * float(old.iloc[-1])
    return new * float(old[common[0]] / new[common[0]])


def _check_same_share(
    record: Record, new: "pd.Series[float]", ratios: "pd.Series[float]"
) -> list[str]:
    """Refuse a file whose moves are not the plan's, and return a doubt if it is hard to tell."""
    logs = np.log(ratios.to_numpy())
    if not logs.size or np.abs(logs).max() <= _EQUAL:
        return []
    old, new = record.closes[ratios.index], new[ratios.index]
    date = ratios.index[-1] if abs(logs[-1]) > _EQUAL else ratios.index[np.abs(logs).argmax()]
    example = f"on {label(date)} it has {new[date]:.6g}, and the plan {old[date]:.6g}"
    if logs.size < _FEWEST_COMMON:
        return [
            f"the file differs from the plan ({example}), and is too short to show why: give a longer one"
        ]
    # Each file has rounded its closes.
    ticks = [10.0 ** -decimals_of(x.to_numpy()) / x.to_numpy() for x in (old, new)]
    slack = np.minimum(ticks[0] + ticks[1], _NEAR)[1:] + _EQUAL
    is_unlike = np.abs(np.diff(logs)) > slack
    # A long past in common does not excuse the weeks that matter.
    if max(is_unlike.mean(), is_unlike[-30:].mean()) <= _MOST_UNLIKE:
        return []
    if np.abs(logs[-30:]).max() < _NEAR or np.count_nonzero(np.abs(logs) > _EQUAL) == 1:
        return [
            f"the file's closes differ from the plan's ({example}), as another source's may: check the file"
        ]
    raise ValueError(
        f"this looks like another share: its closes do not move as the plan's do ({example}). "
        f"Give newer prices of {record.prices.attrs['name']}, or start another plan"
    )


def _factor(record: Record, ratios: "pd.Series[float]") -> float:
    """By how much the file rescales the closes of the time when the shares were counted."""
    early = ratios[ratios.index <= record.made]
    near = early.iloc[-3:] if len(early) else ratios.iloc[:3]
    return float(near.median()) if len(near) else 1.0


def _split(factor: float) -> Fraction | None:
    """The new shares for each old one, if the factor is that of a usual split."""
    nearest = min(_SPLITS, key=lambda split: abs(math.log(split) - abs(math.log(factor))))
    split = nearest if factor < 1 else 1 / nearest
    return split if abs(math.log(factor * split)) < _SPLIT_SLACK else None


def _doubts_of_new_rows(
    record: Record, merged: Record, new: "pd.Series[float]", common: int
) -> list[str]:
    last, doubts = record.prices.index[-1], []
    if not len(later := new[new.index > last]):
        return []
    if not common:
        date, price = later.index[0], float(later.iloc[0])
        bars = len(questions.expected_closes(record, last, date))
        doubts = questions.unlikely_price(record, date, price, bars)
    if not common or record.terms.calendar:
        doubts += questions.skipped_closes(record, later.index[0])
    recent = merged.prices.iloc[-len(later) - 250 :]
    if not doubts and split_warning(recent) and not split_warning(recent.iloc[: -len(later)]):
        moves = np.log(merged.closes).diff().iloc[-len(later) :]
        date = moves.abs().idxmax()
        doubts.append(
            f"the close of {label(date)} is {math.exp(moves[date]):.2f} times the one before, as "
            "after a split: if there was one, give a file of adjusted prices"
        )
    return doubts


def _rescaled(record: Record, merged: Record, split: Fraction) -> Record:
    """Put the holding and its sales on the scale of the new closes."""

    def times(shares: float) -> float:
        return tidy(float(Fraction(str(shares)) * split))

    def moved(sale: Sale) -> Sale:
        filed = record.closes[~record.prices.index.isin(record.typed)]
        row = max(0, int(filed.index.searchsorted(sale.date, "right")) - 1)
        ratio = float(merged.closes[filed.index[row]] / filed.iloc[row])
        if sale.date > filed.index[-1]:
            # It may have come after the dividend or the split, which the next closes show.
            if sale.date in record.typed and sale.date in merged.prices.index:
                ratio = float(merged.closes[sale.date] / record.closes[sale.date])
            now = float(merged.closes[merged.prices.index <= sale.date].iloc[-1])
            if split != 1 and abs(math.log(sale.price / now)) < abs(
                math.log(sale.price * ratio / now)
            ):
                ratio = 1.0
        if split == 1 or abs(math.log(ratio)) < abs(math.log(ratio * split)):
            return sale._replace(adjustment=sale.adjustment * ratio)
        adjustment = sale.adjustment * ratio * float(split)
        return Sale(sale.date, times(sale.shares), sale.price / float(split), adjustment)

    merged = replace(merged, sales=tuple(map(moved, record.sales)))
    if split == 1:
        return merged
    if record.terms.shares is None:
        # These count parts, which a split leaves as they are.
        pairs = zip(merged.sales, record.sales, strict=True)
        return replace(merged, sales=tuple(new._replace(shares=old.shares) for new, old in pairs))
    terms = replace(record.terms, shares=times(record.terms.shares), parts=record.parts)
    return replace(merged, terms=terms, calls=tuple(Call(d, times(n)) for d, n in record.calls))


def _notes(
    record: Record,
    merged: Record,
    ratios: "pd.Series[float]",
    factor: float,
    split: Fraction | None,
) -> list[str]:
    notes, is_rescaled = [], abs(math.log(factor)) > _EQUAL
    if split:
        notes.append(
            f"The file shows a split of {split.numerator} for {split.denominator}, so the earlier "
            f"prices are rescaled, and the plan has {amount(merged, merged.left)} left. Check that "
            "against your account, and move your alerts."
        )
    elif is_rescaled:
        why = ", as after a dividend" * (-_LARGEST_DIVIDEND < math.log(factor) < 0)
        notes.append(
            f"The file's earlier closes are {abs(factor - 1):.2%} {'lower' if factor < 1 else 'higher'} "
            f"than the plan's{why}, so the plan's are rescaled, and the peak and the stops with them."
        )
    logs = np.log(ratios)
    slack = 1e-3 if is_rescaled else _EQUAL
    changed = ratios.index[(logs.abs() > _EQUAL) & ((logs - math.log(factor)).abs() > slack)]
    if len(changed := changed[changed >= min(record.since, record.made)]):
        date = changed[-1]
        notes.append(
            f"The file corrects {counted(len(changed), 'close')}: that of {label(date)} was "
            f"{record.closes[date]:.8g}, and is now {merged.closes[date]:.8g}."
        )
    if dropped := [date for date in record.typed if date not in merged.prices.index]:
        notes.append(
            f"The file has no close on {', '.join(map(label, dropped))}, so what was typed for then is dropped."
        )
    if not notes and len(merged.prices) == len(record.prices):
        notes.append(
            f"The file has no close after {label(record.prices.index[-1])}, so nothing has changed."
        )
    return notes
