"""What a dividend or a split does to a plan, and the words that say so."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import pandas as pd

from ultimax._text.layout import counted
from ultimax.market._advise.position import tidy
from ultimax.market._labels import label
from ultimax.market._plan.record import Call, Record, Sale
from ultimax.market._plan.words import amount

# In logs: the largest rescaling that is taken for dividends, and how much of them may hide a split.
LARGEST_DIVIDEND, _SPLIT_SLACK = 0.15, 0.03
# Not 100, which is more often a change between pence and pounds.
_SPLITS = [Fraction(n) for n in (*range(2, 11), 12, 15, 20, 25, 30, 40, 50)]
_SPLITS += [Fraction(3, 2), Fraction(4, 3), Fraction(5, 4), Fraction(5, 2)]
# In logs. A smaller change is rounding, and is not worth a word.
_LEAST_CHANGE = 5e-5


def factor_of(record: Record, ratios: "pd.Series[float]") -> float:
    """By how much the file rescales the closes of the time when the shares were counted."""
    early = ratios[ratios.index <= record.made]
    near = early.iloc[-3:] if len(early) else ratios.iloc[:3]
    return float(near.median()) if len(near) else 1.0


def split_of(factor: float) -> Fraction | None:
    """The new shares for each old one, if the factor is that of a usual split."""
    nearest = min(_SPLITS, key=lambda split: abs(math.log(split) - abs(math.log(factor))))
    split = nearest if factor < 1 else 1 / nearest
    return split if abs(math.log(factor * split)) < _SPLIT_SLACK else None


def rescaled(record: Record, merged: Record, split: Fraction) -> Record:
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


def corrected(merged: Record, ratios: "pd.Series[float]", is_rescaled: bool) -> "pd.Index[Any]":
    """Return the dates of the closes that have changed alone."""
    # A rescaling moves a whole run of closes alike, up to the rounding of their prices.
    logs = ratios.map(math.log)
    slack = _LEAST_CHANGE + 10.0**-merged.decimals / merged.closes[ratios.index] * is_rescaled
    is_alone = (logs.diff().abs() > slack) & ~(logs.diff(-1).abs() <= slack)
    return ratios.index[is_alone & (logs.abs() > slack)]


def changes(record: Record, merged: Record, ratios: "pd.Series[float]", factor: float) -> list[str]:
    """Return a note of each change that a file made. `ratios` are of its closes to the plan's."""
    notes = []
    if split := split_of(factor):
        notes.append(
            f"The file shows a split of {split.numerator} for {split.denominator}, so the earlier "
            f"prices are rescaled, and the plan has {amount(merged, merged.left)} left. Check that "
            "against your account, and move your alerts."
        )
    elif abs(math.log(factor)) > _LEAST_CHANGE:
        why = ", as after a dividend" * (-LARGEST_DIVIDEND < math.log(factor) < 0)
        notes.append(
            f"The file's earlier closes are {abs(factor - 1):.2%} "
            f"{'lower' if factor < 1 else 'higher'} than the plan's{why}, so the plan's are "
            "rescaled, and the peak and the stops with them."
        )
    changed = corrected(merged, ratios, is_rescaled=factor != 1)
    if len(changed := changed[changed >= min(record.since, record.made)]):
        date = changed[-1]
        notes.append(
            f"The file corrects {counted(len(changed), 'close')}: that of {label(date)} was "
            f"{record.closes[date]:.8g}, and is now {merged.closes[date]:.8g}."
        )
    if dropped := [label(date) for date in record.typed if date not in merged.prices.index]:
        notes.append(f"The file has no close on {', '.join(dropped)}, so yours is dropped.")
    if not notes and len(merged.prices) == len(record.prices):
        notes.append(f"The file has no close after {label(record.prices.index[-1])}.")
    return notes
