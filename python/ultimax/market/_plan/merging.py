"""Joins a newer file to a plan's closes, through dividends, splits and corrections."""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from ultimax._text.layout import counted
from ultimax.market._advise.rounding import decimals_of
from ultimax.market._labels import label
from ultimax.market._plan import questions
from ultimax.market._plan.record import Record, frame_of
from ultimax.market._plan.rescaling import LARGEST_DIVIDEND, changes, factor_of, rescaled, split_of
from ultimax.market._reading.checks import split_warning
from ultimax.market._reading.options import ChoiceError
from ultimax.market._reading.prices import read_prices
from ultimax.market._spacing import usual_bar
from ultimax.market._traded import as_traded, traded_closes

# Two files of one share move alike, but for dividends and corrections on this share of bars.
_MOST_UNLIKE = 0.3
# In logs. Closes within the first are equal, and within the second may be two vendors'.
_EQUAL, _NEAR = 1e-6, 0.005
# Two vendors' moves differ by at most this share of a usual move.
_MOST_NOISE = 0.25
# Fewer closes in common cannot tell a rescaling from another share.
_FEWEST_COMMON = 3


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
    if not len(trusted) and len(ratios) >= _FEWEST_COMMON:
        # One typed close may be a slip, but several that differ alike show a rescaling.
        trusted = ratios
    doubts = _check_same_share(record, new, trusted if len(trusted) else ratios)

    factor = factor_of(record, trusted)
    # What the file does not reach moves with the nearest closes that it does.
    before = old[old.index < new.index[0]] * (trusted.iloc[:3].median() if len(trusted) else 1)
    within = filed[(filed.index > new.index[0]) & ~filed.index.isin(common)]
    within = within * trusted.reindex(within.index, method="bfill").fillna(factor)
    after = old[old.index > new.index[-1]]
    pieces = [before, within, new, after]
    closes = pd.concat([piece for piece in pieces if len(piece)]).sort_index()
    merged = replace(
        record,
        prices=frame_of(closes, record.prices.attrs | _clock(prices)),
        typed=tuple(d for d in record.typed if not new.index[0] <= d <= new.index[-1]),
        decimals=decimals_of(traded_closes(prices)) if len(new) > 20 else record.decimals,
    )
    split = split_of(factor)
    if not split and abs(math.log(factor)) > LARGEST_DIVIDEND:
        doubts.append(
            f"the file's closes are {factor:.4g} times the plan's, which is no usual dividend or "
            "split, and the number of shares would stay as it is: check the file and its currency"
        )
    if len(after) and factor != 1:
        # Nothing shows whether these were typed before the rescaling or after it.
        filed_only = replace(merged, prices=merged.prices.iloc[: -len(after)])
        if questions.unlikely_price(filed_only, after.index[0], float(after.iloc[0])):
            doubts.append(
                f"the closes typed from {label(after.index[0])} on do not fit the file's rescaled "
                f"ones: give a file that reaches {label(after.index[-1])}"
            )
    questions.ask(doubts + _doubts_of_new_rows(record, merged, new, len(common)), confirm)
    merged = rescaled(record, merged, split or Fraction(1))
    return merged, changes(record, merged, ratios, factor)


def _read(record: Record, source: Any) -> pd.DataFrame:
    """A choice that the first file needed is made in the same way again."""
    attrs, returns = record.prices.attrs, record.terms.returns
    earlier = {
        "column": attrs["column"],
        "ticker": attrs["name"],
        "dayfirst": attrs.get("dayfirst"),
    }
    options: dict[str, Any] = {"returns": returns} if returns and not _was_read(source) else {}
    if "timezone" in attrs and not isinstance(source, pd.DataFrame | pd.Series):
        options["timezone"] = attrs["timezone"]
    start = source.tell() if hasattr(source, "seekable") and source.seekable() else None
    can_repeat = start is not None or not hasattr(source, "read")

    def read(**choices: Any) -> pd.DataFrame:
        if start is not None:
            source.seek(start)
        return read_prices(source, **options | choices)

    while True:
        try:
            prices = read()
            break
        except ChoiceError as error:
            choice = earlier.get(error.argument)
            if error.argument in options or choice not in error.choices or not can_repeat:
                raise
            options[error.argument] = choice
    if can_repeat and not _was_read(source) and prices.attrs["column"] != attrs["column"]:
        # Another source's file need not have that column.
        with suppress(ValueError):
            return read(column=attrs["column"])
    return prices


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
    date = ratios.index[-1] if abs(logs[-1]) > _EQUAL else ratios.index[int(np.abs(logs).argmax())]
    example = f"on {label(date)} it has {new[date]:.6g}, and the plan {old[date]:.6g}"
    if logs.size < _FEWEST_COMMON:
        return [
            f"the file differs from the plan ({example}), and is too short to show why: give "
            "a longer one"
        ]
    # Each file has rounded its closes.
    ticks = [10.0 ** -decimals_of(np.asarray(x, np.float64)) / x.to_numpy() for x in (old, new)]
    slack = np.minimum(ticks[0] + ticks[1], _NEAR)[1:] + _EQUAL
    is_unlike = np.abs(np.diff(logs)) > slack
    # A long past in common does not excuse the weeks that matter.
    if max(is_unlike.mean(), is_unlike[-30:].mean()) <= _MOST_UNLIKE:
        return []
    noise, moves = (np.abs(np.diff(x[-30:])).mean() for x in (logs, np.log(old.to_numpy())))
    is_near = np.abs(logs[-30:]).max() < _NEAR and noise < _MOST_NOISE * moves
    if is_near or np.count_nonzero(np.abs(logs) > _EQUAL) == 1:
        return [
            f"the file's closes differ from the plan's ({example}), as another source's may: "
            "check the file"
        ]
    raise ValueError(
        f"this looks like another share: its closes do not move as the plan's do ({example}). "
        f"Give newer prices of {record.prices.attrs['name']}, or start another plan"
    )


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
        moves = merged.closes.map(math.log).diff().iloc[-len(later) :]
        date = moves.index[int(moves.abs().argmax())]
        doubts.append(
            f"the close of {label(date)} is {math.exp(moves[date]):.2f} times the one before, as "
            "after a split: if there was one, give a file of adjusted prices"
        )
    return doubts
