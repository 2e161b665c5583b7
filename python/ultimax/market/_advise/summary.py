"""Advice in words."""

import math

from ultimax._text.layout import counted, tabulate, wrap
from ultimax._text.sides import SIDES
from ultimax.market._advise.doubts import DRIFT_DOUBT, VOLATILITY_DOUBT
from ultimax.market._advise.findings import Findings
from ultimax.market._reading.prices import describe
from ultimax.market._time.labels import label


def summarise(advice: Findings) -> str:
    """Return the text of `Advice.summary`."""
    side, model = SIDES[advice.side], advice.model
    regimes = [
        f"  {j:>6}  {advice.probabilities[j]:>11.1%}  {model.drift[j]:>+7.1%}  "
        f"{model.volatility[j]:>10.1%}"
        for j in range(model.regimes)
    ]
    above, below = ("the period's highest close", "the sale price")
    if advice.side == "buy":
        above, below = ("the price paid", "the period's lowest close")
    assumption = advice._strategy.assumption() if advice.fit or advice._strategy.model else ""
    sections = [
        f"{headline(advice).upper()} at the close of {label(advice.date)}.",
        _facts(advice),
        *(wrap(f"Caution: {caution}.") for caution in advice.cautions),
        _next_close(advice),
        _schedule(advice),
        wrap(_calendar(advice)),
        "\n".join(["  regime  probability    drift  volatility", *regimes]),
        wrap(assumption),
        wrap(_firmness(advice)),
        wrap(
            f"A shortfall is how far {above} exceeds {below}. Every stop is judged on closes: an "
            f"order left with a broker would {side.verb} on moves within a bar too. The figures "
            "hold only as far as the model does."
        ),
        f"{advice._prices.attrs.get('name') or 'Prices'}: {describe(advice._prices)}",
    ]
    return "\n\n".join(filter(None, sections))


def headline(advice: Findings) -> str:
    """Return the action, with how many parts it is for."""
    if advice.parts == 1:
        return advice.action
    if not advice.parts_today:
        return f"{advice.action} ({advice.parts - advice.sold} of {advice.parts} parts left)"
    return f"{advice.action} {advice.parts_today} of {advice.parts} parts"


def _facts(advice: Findings) -> str:
    side, start = SIDES[advice.side], advice._prices.index[advice._first]
    facts = {
        "Close": _price(advice.price),
        f"{side.extreme.capitalize()} since {label(start)}": (
            f"{_price(advice.peak)}, on {label(advice.peak_date)}"
        ),
        f"{side.move.capitalize()} from the {side.extreme}": f"{advice.fall:.2%}",
        "Deadline": f"{label(advice.deadline)}, {counted(advice.bars_left, 'bar')} left",
    }
    if advice.parts > 1:
        facts["Share of the whole"] = (
            f"{advice.sold / advice.parts:.0%} {side.done}, "
            f"{advice.parts_today / advice.parts:.0%} today, {advice.holding:.0%} left"
        )
    # A ladder's are simulated, and good to one figure fewer.
    form, what = (".2%", "") if advice.parts == 1 else (".1%", "all is ")
    facts[f"Expected shortfall if {what}{side.done} today"] = f"{advice.shortfall_if_sold:{form}}"
    if advice.bars_left:
        facts["  following the rule from the next close"] = f"{advice.shortfall_if_held:{form}}"
    width = max(map(len, facts))
    return "\n".join(f"  {name:<{width}}  {fact}" for name, fact in facts.items())


def _price(price: float) -> str:
    return f"{price:,.{max(2, 4 - math.floor(math.log10(price)))}f}"


def _level(advice: Findings, price: float, start: float) -> str:
    if 0 < price < math.inf:
        return f"{_price(price)} ({price / start - 1:+.2%})"
    return "any price" if (price > 0) == (advice.side == "sell") else "no price"


def _next_close(advice: Findings) -> str:
    side = SIDES[advice.side]
    if advice.bars_left == 0:
        return "This is the last close up to the deadline."
    if advice.parts == 1:
        opening = (
            side.verb.capitalize() if advice.holding else f"If you still {side.idle}, {side.verb}"
        )
        return wrap(_triggers(advice, opening))
    if not advice.stops:
        return ""
    first = advice.parts - len(advice.stops) + 1
    rows = [
        [f"part {k}", _level(advice, x, advice.price)] for k, x in enumerate(advice.stops, first)
    ]
    way = "below" if advice.side == "sell" else "above"
    table = tabulate(f"At the next close, {side.verb} each part if it is {way}:", rows)
    if len(advice.triggers) < 2:
        return table
    return table + "\n" + wrap(_triggers(advice, f"In full for part {first}: {side.verb}"))


def _triggers(advice: Findings, opening: str) -> str:
    side = SIDES[advice.side]
    if not advice.triggers:
        return f"No plausible next close would trigger a {side.trade}."
    if advice.triggers == [(0, math.inf)]:
        return f"{opening} at the next close, whatever it is."

    def at(price: float) -> str:
        return _level(advice, price, advice.price)

    ranges = [
        f"below {at(high)}"
        if low == 0
        else f"above {at(low)}"
        if high == math.inf
        else f"between {at(low)} and {at(high)}"
        for low, high in advice.triggers
    ]
    text = f"{opening} at the next close if it is {', or '.join(ranges)}. "
    text += f"The model gives that a chance of {advice.trigger_probability:.1%}."
    if advice.side == "sell":
        gain, surprising = "rise", advice.triggers[-1][0] > advice.price
    else:
        gain, surprising = "fall", advice.triggers[0][1] < advice.price
    if advice.holding and surprising:
        text += (
            f" A {gain} can trigger a {side.trade}, because it too is evidence about the regime."
        )
    return text


def _schedule(advice: Findings) -> str:
    if advice.schedule is None or advice.bars_left < 2:
        return ""
    side, stops = SIDES[advice.side], advice.schedule.drop(columns="bars_left")
    fixed = (
        " and the regime probabilities stay as they are" if advice.model.regimes > 1 else " stands"
    )
    caption = (
        f"Stops to the deadline, if the {side.extreme}{fixed}. They trail it: after a new "
        f"{side.extreme}, keep their distance from it. Ask again after a large move."
    )
    if (stops.iloc[:-1] == (0 if advice.side == "sell" else math.inf)).all(axis=None):
        return wrap(
            f"No stop applies before the last close, if the {side.extreme}{fixed}. Ask again "
            "after a large move."
        )
    dates = [label(date) for date in stops.index]
    if advice.parts == 1:
        levels = [_level(advice, x, advice.peak) for x in stops.iloc[:, 0]]
        rows = [
            ["close of", f"stop (from the {side.extreme})"],
            *map(list, zip(dates, levels, strict=True)),
        ]
    else:
        rows = [["part", *dates]] + [
            [
                str(name).removeprefix("part_"),
                *(_level(advice, x, 1).partition(" (")[0] for x in column),
            ]
            for name, column in stops.items()
        ]
    return tabulate(caption, rows)


def _calendar(advice: Findings) -> str:
    if not advice._calendar_is_guessed:
        return ""
    verb = SIDES[advice.side].verb
    text = f"The calendar is guessed. The last close that we count on is {label(advice.last_close)}"
    if advice.bars_left:
        text += f": {verb} by then at the latest, and sooner if the market is shut then"
    return f"{text}. Give calendar (--calendar) or bars_left (--bars-left) to be sure."


def _firmness(advice: Findings) -> str:
    if advice.fit is None or advice.bars_left == 0:
        return ""
    if advice.doubts:
        return f"This advice is not firm. It would change with {'; or '.join(advice.doubts)}."
    if advice.parts > 1:
        return f"The advice is the same with a volatility {VOLATILITY_DOUBT:.0%} higher or lower."
    if advice.log_drift is None:
        return "The advice is the same with any one drift moved by its standard error."
    return f"The advice is the same with a log drift {100 * DRIFT_DOUBT:g} points higher or lower."
