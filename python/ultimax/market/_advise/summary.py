"""The plan in everyday words, on one screen."""

import math
import shlex

from ultimax._text.layout import counted, wrap
from ultimax._text.sides import SIDES
from ultimax.market._advise import plan
from ultimax.market._advise.alerts import alerts, money
from ultimax.market._advise.cautions import cut_to_fit
from ultimax.market._advise.findings import Findings
from ultimax.market._advise.plan import Sale, quoted
from ultimax.market._advise.position import shares_text
from ultimax.market._audit.caution import BLACKOUT, DEADLINE
from ultimax.market._labels import label

_MOST_LINES = 20
_MOST_BLACKOUTS = 2
# Keeps flags on one line, so that they can be copied.
_NO_BREAK = "\N{NO-BREAK SPACE}"
_KEEPING = "To keep a plan, use ultimax plan start PLAN PRICES ... or market.Plan.start."
_FOOTER = "This is a model's output and promises no profit."


def summarise(advice: Findings, whole: bool = False) -> str:
    """Return the plan. Unless it is to be `whole`, it is cut to fit."""
    left = [sale for sale in plan.sales(advice) if sale.kind != plan.NOW]
    opening, dates = [wrap(_order(advice)), wrap(_standing(advice))], [wrap(_last_day(advice))]
    stops = [alerts(advice, left, whole)]
    keeping = _KEEPING * bool(left and not advice._is_kept)
    footer = [keeping, _FOOTER if whole else f"{_FOOTER} For more, use --details."]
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

    in_full = [wrap(f"Caution: {caution}.") for caution in advice.cautions]
    needed = sum(len(text.splitlines()) for text in in_full)
    urgent = len(advice._overtaken_by)
    least = sum(len(text.splitlines()) for text in in_full[:urgent]) + bool(in_full[urgent:])
    for rank, (section, note) in enumerate(notes):
        kept = max(min(needed, 3), least) if rank < 2 else needed
        if len(wrap(note).splitlines()) <= room() - kept:
            section.append(wrap(note).replace(_NO_BREAK, " "))
    shown = in_full if whole else cut_to_fit(in_full, max(room(), 1))
    # Scripts read the first word, so even these come after the first sentence.
    opening[1:1] = shown[:urgent]
    cautions += shown[urgent:]
    blocks = [text for part in sections if (text := "\n".join(filter(None, part)))]
    return ("\n\n" if room() >= len(blocks) - 1 else "\n").join(blocks)


def headline(advice: Findings) -> str:
    """Return the action, with how much it is for."""
    parts = advice.parts_today or advice.parts - advice.sold
    count = "all" if parts == advice.parts else f"{parts} of"
    size = f"{count} {advice.parts} parts" if advice.parts > 1 else ""
    if (shares := advice._shares_in(advice.sold, advice.sold + parts)) is not None:
        size = shares_text(shares) + (f" ({size})" if size else "")
    if advice.action == "wait":
        return f"wait to buy {size}".strip()
    return f"{advice.action} {size or 'everything'}"


def _order(advice: Findings) -> str:
    action, _, size = headline(advice).partition(" ")
    text, reopens = f"{action.upper()} {size}", plan.next_open_close(advice)
    if DEADLINE in advice._overtaken_by:
        return f"{text} was the advice, but the deadline has passed."
    if BLACKOUT in advice._overtaken_by and (advice.parts_today or plan.is_open_next(advice)):
        return f"{text} was the advice, but there is a blackout today."
    if not advice.parts_today:
        if plan.is_open_next(advice):
            return f"{text}{_for_how_long(advice)}."
        return f"{text}: a blackout allows no {SIDES[advice.side].trade} before {label(reopens)}."
    worth = f", for about {money(plan.sales(advice)[0].amount)}" if advice.shares else ""
    if plan.is_open_next(advice):
        return f"{text} at the next chance to trade{worth}."
    if not advice.bars_left:
        return f"{text} now{worth}: the time is up."
    later = "" if reopens is None else f" If it is too late, ask again on {label(reopens)}."
    return f"{text} now{worth}, if you still can: a blackout comes next.{later}"


def _for_how_long(advice: Findings) -> str:
    """One who reads only the first line must not miss a trade that is certain at the next close."""
    left = plan.sales(advice)
    certain = [sale for sale in left if sale.kind == plan.AT_ANY_PRICE]
    if len(certain) == len(left):
        return ", but only until the next close"
    if not certain:
        return " for now"
    size = counted(len(certain), "part")
    return f" for now, but {SIDES[advice.side].verb} {size} by the next close"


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
    if advice._is_kept:
        return "The stops keep moving: add each close to the plan, and record each trade."
    side, words, flags = SIDES[advice.side], [], []
    # Without these, the next answer would start the plan afresh.
    if advice._first == len(advice._prices) - 1 and not advice.sold:
        words += [f"the {side.extreme} counted since {label(advice.date)}"]
        flags += ["--since", label(advice.date).removeprefix("row ")]
    if advice.parts_today and not plan.is_open_next(advice):
        # It may have been too late for today's trade.
        words += [f"the number of parts {side.done}"]
        flags += ["--sold", "N"]
    elif gone := advice.sold + advice.parts_today:
        words += [f"{counted(gone, 'part')} {side.done}"]
        flags += ["--sold", str(gone)]
    typed = shlex.join(flags).replace(" ", _NO_BREAK)
    given = f", with {' and '.join(words)} ({typed})" if words else ""
    if plan.is_open_next(advice):
        return f"The plan keeps moving: ask again after each close{given}."
    return f"The plan will have moved: ask again when the blackout ends{given}."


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
    return f"No trading: {', and '.join(spans)}."
