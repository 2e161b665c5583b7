"""What a plan says beyond its advice: its sales, those that were missed, and how it ended."""

from typing import Any

import numpy as np

from ultimax._text.layout import tabulate, wrap
from ultimax._text.sides import SIDES
from ultimax.market._advise.position import shares_text, tidy
from ultimax.market._labels import label
from ultimax.market._plan.record import Record


def amount(record: Record, shares: float) -> str:
    """Return a number of shares with its noun, or of parts if the plan has no shares."""
    text = shares_text(shares)
    return text if record.terms.shares else text.replace("share", "part")


def result_of(record: Record) -> dict[str, Any] | None:
    """Return `Plan.result`."""
    closes = record.closes.iloc[record.first : record.today + 1]
    if not record.sales or closes.empty:
        return None
    side = SIDES[record.terms.side]
    top = int((side.sign * closes.to_numpy()).argmax())
    shares, prices, adjustments = np.array([sale[1:] for sale in record.sales], float).T
    peak, adjusted = (
        float(closes.iloc[top]),
        float(np.average(prices * adjustments, weights=shares)),
    )
    return {
        "shares": tidy(float(shares.sum())),
        "amount": float(shares @ prices) if record.terms.shares else None,
        "price": float(np.average(prices, weights=shares)),
        "adjusted_price": adjusted,
        "peak": peak,
        "peak_date": closes.index[top],
        "shortfall": float(side.ratio_of(peak, adjusted)) - 1,
    }


def waiting(record: Record) -> str:
    """Return what to do before the start."""
    side = SIDES[record.terms.side]
    return (
        f"WAIT: the plan for {amount(record, record.left)} starts on {label(record.since)}. The "
        f"{side.extreme} counts from then. After that day's close, add the newer prices."
    )


def done(record: Record) -> str:
    """Return the first line of a plan that has nothing left."""
    return f"DONE: nothing is left to {SIDES[record.terms.side].verb}."


def outcome(record: Record, is_over: bool) -> str:
    """Return what was got against the peak, or nothing before the first sale."""
    if (result := result_of(record)) is None:
        return ""
    side, form = SIDES[record.terms.side], f",.{record.decimals}f"
    price, adjusted, peak = result["price"], result["adjusted_price"], result["peak"]
    text = (
        f"You have {side.done} {amount(record, result['shares'])} at an average of {price:{form}}"
    )
    text += f", for {result['amount']:,.2f}" if result["amount"] else ""
    if f"{price:{form}}" != f"{adjusted:{form}}":
        text += f". Adjusted as the closes are, the average is {adjusted:{form}}"
    text += (
        f". That is {abs(adjusted / peak - 1):.1%} {'above' if adjusted > peak else 'below'} the "
        f"{side.extreme}{'' if is_over else ' so far'}, {peak:{form}} on "
        f"{label(result['peak_date'])}."
    )
    if not record.left and not is_over:
        text += " Add the prices up to the deadline to see the final figure."
    return text


def missed(record: Record) -> list[str]:
    """Return a note of the advised sales that are not recorded, if there are any."""
    if not (calls := record.missed()):
        return []
    side = SIDES[record.terms.side]
    each = [f"{amount(record, shares)} after the close of {label(date)}" for date, shares in calls]
    listed = " and ".join(filter(None, [", ".join(each[:-1]), each[-1]]))
    return [
        f"An advised {side.trade} was not made, or is not recorded: {listed}. If you made it, "
        "record it before you act on this advice, which counts that as still to be "
        f"{side.done}."
    ]


def sales_table(record: Record) -> str:
    """Return the sales as a table, or nothing if there are none."""
    if not record.sales:
        return ""
    rows = [
        [
            label(sale.date),
            amount(record, sale.shares).split()[0],
            f"{sale.price:,.{record.decimals}f}",
        ]
        for sale in sorted(record.sales)
    ]
    heading = ["date", "shares" if record.terms.shares else "parts", "price"]
    return tabulate(f"{SIDES[record.terms.side].trade.capitalize()}s so far:", [heading, *rows])


def terms_line(record: Record, deadline: Any) -> str:
    """Return the terms, which stay as they are from day to day."""
    size = amount(record, record.whole)
    size += f" in {record.parts} parts" if record.terms.shares and record.parts > 1 else ""
    return wrap(
        f"Plan for {record.prices.attrs['name']}: {record.terms.side} {size}, from "
        f"{label(record.since)} to {label(deadline)}."
    )
