"""What to do about each stop, in words that cannot be taken for orders to leave with a broker.

A limit order to sell at a stop would fill at once, and a stop order on a move between closes.
"""

import math
from itertools import groupby

import pandas as pd

from ultimax._text.layout import tabulate, wrap
from ultimax._text.sides import SIDES
from ultimax.market._advise import plan
from ultimax.market._advise.findings import Findings
from ultimax.market._advise.plan import Sale, quoted
from ultimax.market._advise.position import shares_text
from ultimax.market._labels import label
from ultimax.market._spacing import usual_bar
from ultimax.market._time.calendar import is_intraday

# More parts than this are listed across the page.
_MOST_ROWS = 5
_WIDEST_ROW = 80


def alerts(advice: Findings, left: list[Sale], whole: bool) -> str:
    """Return what to do with the parts that are `left`. `whole` gives each a row, however many."""
    if not left:
        return ""
    side, kinds = SIDES[advice.side], {sale.kind for sale in left}
    everything = "the rest" if advice.holding < 1 else "it all"
    if kinds == {plan.AT_THE_END}:
        return wrap(_first_stop(advice))
    if kinds == {plan.AT_ANY_PRICE}:
        return wrap(f"{side.verb.capitalize()} {everything} by {_close(advice)}, at any price.")
    opening = "For the rest, place" if advice.parts_today else "Place"
    if advice.parts == 1:
        (sale,) = left
        price = f"{quoted(advice, sale.price)} ({_distance(advice, sale.price)})"
        size, worth = everything, ""
        if sale.shares:
            size, worth = shares_text(sale.shares), f", for about {money(sale.amount)}"
        return wrap(f"{opening} no order: set an alert. {_step(advice, price, size)}{worth}.")
    step = _step(advice, "a part's price", "that part")
    if plan.AT_STOP not in kinds:
        caption = f'{side.verb.capitalize()} each part at "any price" by {_close(advice)}'
    else:
        caption = f"{opening} no order: set an alert at each price. {step}"
    if whole or len(left) <= _MOST_ROWS:
        return _table(advice, f"{caption}:", left)
    if plan.AT_STOP in kinds:
        caption += f" (% {plan.beyond(advice)} the {side.extreme})"
    return "\n".join([wrap(f"{caption}:"), *_across(advice, left)])


def money(amount: float) -> str:
    """Return an amount, which has the file's currency."""
    return format(amount, ",.0f" if amount >= 1000 else ".2f" if amount >= 1 else ".2g")


def _close(advice: Findings) -> str:
    """The close that the stops are for."""
    if not plan.is_open_next(advice):
        return f"the close of {label(plan.next_open_close(advice))}"
    if not (bar := _short_bar(advice)):
        return "the next close"
    units = {"hour": 3600, "minute": 60, "second": 1}
    seconds = round(bar.total_seconds())
    unit = next(name for name, length in units.items() if seconds % length == 0)
    # The day's close is not the one that counts.
    return f"the next {seconds // units[unit]}-{unit} close" if seconds else "the next close"


def _short_bar(advice: Findings) -> pd.Timedelta | None:
    index = advice._prices.index
    return usual_bar(index) if isinstance(index, pd.DatetimeIndex) and is_intraday(index) else None


def _step(advice: Findings, price: str, size: str) -> str:
    """When to trade. A stop is judged on a close, but a blackout may leave no chance after it."""
    trade, way = f"{SIDES[advice.side].verb} {size}", plan.beyond(advice)
    if plan.is_before_blackout(advice):
        return (
            f"A blackout follows {_close(advice)}, so go by the price just before it: if that is "
            f"{way} {price}, {trade} at once"
        )
    is_daily = isinstance(advice.date, pd.Timestamp) and not _short_bar(advice)
    when = "the next morning" if is_daily else "right after it"
    return f"If {_close(advice)} is {way} {price}, {trade} {when}"


def _percent(fall: float) -> str:
    return format(fall, "z.1%" if abs(fall) >= 0.01 else "z.2%")


def _distance(advice: Findings, price: float) -> str:
    side, fall = SIDES[advice.side], plan.fall_to(advice, price)
    way = "below" if (fall >= 0) == (side.sign > 0) else "above"
    return f"{_percent(abs(fall))} {way} the {side.extreme}"


def _table(advice: Findings, caption: str, left: list[Sale]) -> str:
    rows = []
    for sale in left:
        has_stop = sale.kind == plan.AT_STOP
        row = [_price(advice, sale), _distance(advice, sale.price) if has_stop else "-"]
        if sale.shares:
            row = [
                shares_text(sale.shares),
                *row,
                f"about {money(sale.amount)}" if has_stop else "-",
            ]
        rows.append([f"part {sale.part}", *row])
    text = tabulate(caption, rows)
    if len(text.splitlines()[-1]) > _WIDEST_ROW:
        return tabulate(caption, [row[:-1] for row in rows])
    return text


def _across(advice: Findings, left: list[Sale]) -> list[str]:
    lines = []
    for shares, group in groupby(left, lambda sale: sale.shares):
        prices = []
        for price, same in groupby(group, lambda sale: _price(advice, sale)):
            first, *others = same
            notes = [_percent(plan.fall_to(advice, first.price))] * (first.kind == plan.AT_STOP)
            notes += [f"{len(others) + 1} parts"] * bool(others)
            prices.append(f"{price} ({', '.join(notes)})" if notes else price)
        each = f"{shares_text(shares)} each: " if shares else ""
        lines.append(wrap(each + "; ".join(prices), "  ", "  "))
    return lines


def _price(advice: Findings, sale: Sale) -> str:
    words = {plan.AT_ANY_PRICE: "any price", plan.AT_THE_END: "none yet"}
    return words.get(sale.kind) or quoted(advice, sale.price)


def _first_stop(advice: Findings) -> str:
    """What would call for a trade, for someone who has no stop at the next open close."""
    side, (date, price) = SIDES[advice.side], plan.first_stop(advice)
    text = f"As things stand, no price calls for a {side.trade} before"
    if date == advice.last_chance:
        return f"{text} the last day."
    text += f" {label(date)}. On that date,"
    if not 0 < price < math.inf:
        return f"{text} any close would."
    level = f"{plan.beyond(advice)} {quoted(advice, price)}"
    return f"{text} a close {level} would ({_distance(advice, price)})."
