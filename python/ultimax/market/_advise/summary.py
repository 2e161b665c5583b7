"""The plan in everyday words, on one screen."""

import math
from itertools import groupby

from ultimax._text.layout import counted, tabulate, wrap
from ultimax._text.sides import SIDES
from ultimax.market._advise import plan
from ultimax.market._advise.cautions import short_cautions
from ultimax.market._advise.findings import Findings
from ultimax.market._advise.plan import Sale, quoted
from ultimax.market._labels import label

_MOST_LINES = 20
# More parts than this are listed across the page.
_MOST_ROWS = 5
_MOST_BLACKOUTS = 2
_FOOTER = "This is a model's output and promises no profit."


def summarise(advice: Findings, whole: bool = False) -> str:
    """Return the plan. Unless it is to be `whole`, it is cut to fit."""
    left = [sale for sale in plan.sales(advice) if sale.kind != plan.NOW]
    opening, dates = [wrap(_order(advice)), wrap(_standing(advice))], [wrap(_last_day(advice))]
    stops = [_stops(advice, left, whole)]
    footer = [_FOOTER if whole else f"{_FOOTER} For more, use --details."]
    is_unsure = bool(advice.doubts)
    # Each takes what room is left, in this order. All but the first two give way to cautions.
    notes = [
        (dates, _blackouts(advice)),
        (dates, _next_time(advice)),
        (stops, _stop_in_reach(advice, left)),
        (stops, _other_triggers(advice)),
        (
            opening,
            "It is a close call: a slightly different model would advise otherwise." * is_unsure,
        ),
    ]
    cautions: list[str] = []
    sections = [opening, stops, dates, cautions, footer]

    def room() -> int:
        used = sum(len(text.splitlines()) for part in sections for text in part)
        return _MOST_LINES - (0 if whole else used)

    for rank, (section, note) in enumerate(notes):
        kept = min(len(advice.cautions), 3) if rank < 2 else 2 * len(advice.cautions)
        if len(wrap(note).splitlines()) <= room() - kept:
            section.append(wrap(note))
    in_full = (wrap(f"Caution: {caution}.") for caution in advice.cautions)
    cautions += in_full if whole else short_cautions(advice.cautions, room())
    blocks = [text for part in sections if (text := "\n".join(filter(None, part)))]
    return ("\n\n" if room() >= len(blocks) - 1 else "\n").join(blocks)


def headline(advice: Findings) -> str:
    """Return the action, with how much it is for."""
    parts = advice.parts_today or advice.parts - advice.sold
    count = "all" if parts == advice.parts else f"{parts} of"
    size = f"{count} {advice.parts} parts" if advice.parts > 1 else ""
    if advice.shares is not None:
        shares = advice.shares_today or sum(sale.shares or 0 for sale in plan.sales(advice))
        size = counted(shares, "share") + (f" ({size})" if size else "")
    if advice.action == "wait":
        return f"wait to buy {size}".strip()
    return f"{advice.action} {size or 'everything'}"


def _money(amount: float) -> str:
    """Return an amount, which has the file's currency."""
    return format(amount, ",.0f" if amount >= 1000 else ".2f" if amount >= 1 else ".2g")


def _order(advice: Findings) -> str:
    action, _, size = headline(advice).partition(" ")
    text, reopens = f"{action.upper()} {size}", plan.next_open_close(advice)
    if not advice.parts_today:
        if plan.is_open_next(advice):
            is_last = advice._is_open[1:].sum() == 1
            return f"{text}, but only until the next close." if is_last else f"{text} for now."
        return f"{text}: a blackout allows no {SIDES[advice.side].trade} before {label(reopens)}."
    worth = f", for about {_money(plan.sales(advice)[0].amount)}" if advice.shares else ""
    if plan.is_open_next(advice):
        return f"{text} at the next chance to trade{worth}."
    if not advice.bars_left:
        return f"{text} now{worth}: the time is up."
    later = "" if reopens is None else f" If it is too late, ask again on {label(reopens)}."
    return f"{text} now{worth}, if you still can: a blackout comes next.{later}"


def _standing(advice: Findings) -> str:
    side = SIDES[advice.side]
    text = f"The last close, on {label(advice.date)}, was {quoted(advice, advice.price)}"
    if advice._first == len(advice._prices) - 1:
        return f"{text}. The {side.extreme} counts from there."
    if not advice.fall:
        return f"{text}, which is the {side.extreme} so far."
    fall = f"{advice.fall:.1%}" if advice.fall >= 1e-3 else "just"
    return (
        f"{text}. That is {fall} {plan.beyond(advice)} the {side.extreme} of "
        f"{quoted(advice, advice.peak)}, on {label(advice.peak_date)}."
    )


def _stops(advice: Findings, left: list[Sale], whole: bool) -> str:
    if not left:
        return ""
    side, way, date = SIDES[advice.side], plan.beyond(advice), plan.next_open_close(advice)
    verb = f"Then {side.verb}" if advice.parts_today else side.verb.capitalize()
    close = "the next close" if plan.is_open_next(advice) else f"the close of {label(date)}"
    what, kinds = "the rest" if advice.parts_today else "it all", {sale.kind for sale in left}
    if kinds == {plan.AT_THE_END}:
        return wrap(f"No price calls for a {side.trade} at {close}, as things stand.")
    if kinds == {plan.AT_ANY_PRICE}:
        return wrap(f"{verb} {what} by {close}, at any price.")
    if advice.parts == 1:
        worth = f", for about {_money(left[0].amount)}" if advice.shares else ""
        return wrap(f"{verb} {what} if {close} is {way} {quoted(advice, left[0].price)}{worth}.")
    caption = f"{verb} each part if {close} is {way} its price:"
    if whole or len(left) <= _MOST_ROWS:
        return tabulate(caption, [_row(advice, sale) for sale in left])
    lines = [wrap(caption)]
    for shares, group in groupby(left, lambda sale: sale.shares):
        prices = []
        for price, same in groupby(group, lambda sale: _price(advice, sale)):
            count = len([*same])
            prices.append(f"{price} ({count} parts)" if count > 1 else price)
        each = f"{counted(shares, 'share')} each: " if shares else ""
        lines.append(wrap(each + "; ".join(prices), "  ", "  "))
    return "\n".join(lines)


def _row(advice: Findings, sale: Sale) -> list[str]:
    if sale.shares is None:
        return [f"part {sale.part}", _price(advice, sale)]
    worth = f"about {_money(sale.amount)}" if sale.kind == plan.AT_STOP else "-"
    return [f"part {sale.part}", counted(sale.shares, "share"), _price(advice, sale), worth]


def _price(advice: Findings, sale: Sale) -> str:
    words = {plan.AT_ANY_PRICE: "any price", plan.AT_THE_END: "none yet"}
    return words.get(sale.kind) or quoted(advice, sale.price)


def _stop_in_reach(advice: Findings, left: list[Sale]) -> str:
    """Why a part is kept today, although today's close is beyond its stop."""
    side = SIDES[advice.side]
    if not advice._is_open[0] or not any(side.sign * (x.price - advice.price) > 0 for x in left):
        return ""
    way = plan.beyond(advice)
    return f"The last close is already {way} such a price, but only a later one counts."


def _other_triggers(advice: Findings) -> str:
    """Where a large move makes the next close's answer differ from what its stop says."""
    side = SIDES[advice.side]
    if not advice.holding or advice.trigger_probability < plan.NEGLIGIBLE:
        return ""
    # A plain stop's range has only one end. These are the other ends, nearest first.
    ends = [pair[side.sign < 0] for pair in advice.triggers]
    ends = sorted((x for x in ends if 0 < x < math.inf), key=lambda x: abs(x - advice.price))
    moves = [
        f"{way} {quoted(advice, found[0])}"
        for way, sign in (("below", -1), ("above", 1))
        if (found := [x for x in ends if sign * (x - advice.price) > 0])
    ]
    if not moves:
        return ""
    return f"A close {' or '.join(moves)} would change the plan: then ask again first."


def _next_time(advice: Findings) -> str:
    if not advice.holding or advice._is_open[1:].sum() < 2:
        return ""
    # Without these, the next answer would start the plan afresh.
    settings = [f"since={label(advice.date)}"] * (advice._first == len(advice._prices) - 1)
    settings += [f"sold={advice.sold + advice.parts_today}"] * bool(advice.parts_today)
    when = "after each close" if plan.is_open_next(advice) else "when the blackout ends"
    given = f", with {' and '.join(settings)}" if settings else ""
    return f"The plan keeps moving: ask again {when}{given}."


def _last_day(advice: Findings) -> str:
    is_guessed = advice._calendar_is_guessed and advice.last_chance != advice.date
    unless = ", or sooner if the market is shut" * is_guessed
    text = f"Last day to act: {label(advice.last_chance)}{unless}."
    if advice.holding:
        text += f" {SIDES[advice.side].verb.capitalize()} all by then."
    return text


def _blackouts(advice: Findings) -> str:
    if advice._is_open.all():
        return ""
    today = advice.date.normalize() if hasattr(advice.date, "normalize") else advice.date
    windows = sorted(w for w in advice.blackouts if w[1] >= today and w[0] <= advice.last_close)
    spans = [
        label(start) if start == end else f"{label(start)} to {label(end)}"
        for start, end in windows[:_MOST_BLACKOUTS]
    ]
    if more := len(windows) - len(spans):
        spans.append(f"{more} more")
    text = f"No trading: {', and '.join(spans)}."
    if advice.holding and plan.is_open_next(advice) and not advice._is_open[2:3].all():
        text += " A blackout follows the next close, so act just ahead of it."
    return text
