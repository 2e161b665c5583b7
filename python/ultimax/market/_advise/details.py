"""The reasons and figures behind the plan, which `summary(details=True)` adds."""

import math

from ultimax._ladder import LadderSolution
from ultimax._simulate import ladder_shortfall
from ultimax._text.layout import counted, tabulate, wrap
from ultimax._text.sides import SIDES
from ultimax.market._advise import plan
from ultimax.market._advise.doubts import DRIFT_DOUBT, VOLATILITY_DOUBT
from ultimax.market._advise.findings import Findings
from ultimax.market._labels import label
from ultimax.market._reading.prices import describe


def details(advice: Findings) -> str:
    """Return the text that follows the plan."""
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
        _facts(advice),
        wrap(_next_close(advice)),
        _schedule(advice),
        wrap(_calendar(advice)),
        "\n".join(["  regime  probability    drift  volatility", *regimes]),
        wrap(assumption),
        wrap(_firmness(advice)),
        wrap(
            f"The gap to the {side.extreme} is how far {above} exceeds {below}. A stop is the "
            "price for a part. Every stop is judged on closes, so leave no order with a broker: a "
            f"limit order would fill at once, and a stop order would {side.verb} on moves within a "
            "bar too. The figures hold only as far as the model does."
        ),
        f"{advice._prices.attrs.get('name') or 'Prices'}: {describe(advice._prices)}",
    ]
    return "\n\n".join(filter(None, sections))


def _facts(advice: Findings) -> str:
    side, start = SIDES[advice.side], advice._prices.index[advice._first]
    facts = {
        f"{side.extreme.capitalize()} since {label(start)}": (
            f"{plan.quoted(advice, advice.peak)}, on {label(advice.peak_date)}"
        ),
        f"{side.move.capitalize()} from the {side.extreme}": f"{advice.fall:.2%}",
        "Deadline": f"{label(advice.deadline)}, {counted(advice.bars_left, 'bar')} left",
    }
    if advice.parts > 1:
        facts["Share of the whole"] = (
            f"{advice.sold / advice.parts:.0%} {side.done}, "
            f"{advice.parts_today / advice.parts:.0%} now, {advice.holding:.0%} left"
        )
    facts |= _gaps(advice)
    width = max(map(len, facts))
    lines = [f"  {name:<{width}}  {fact}" for name, fact in facts.items()]
    lines += [f"  Blackout from {label(start)} to {label(end)}" for start, end in advice.blackouts]
    return "\n".join(lines)


def _gaps(advice: Findings) -> dict[str, str]:
    """The expected gap of what is advised, and of the other choice if the advice rests on it.

    A ladder weighs squared gaps, and a blackout may leave no choice, so there the two means do not
    decide, and side by side they could seem to contradict the advice.
    """
    side = SIDES[advice.side]
    gaps = [(f"{side.gerund} now", advice.shortfall_if_sold)]
    gaps.insert(bool(advice.parts_today), ("following the rule", advice.shortfall_if_held))
    (name, gap), (other, other_gap) = gaps
    if advice.parts_today and advice.holding and isinstance(advice._rule, LadderSolution):
        # Some parts go today and some stay, which is neither of those.
        state = side.ratio_of(advice.peak, advice.price), advice.probabilities, advice.sold
        name, gap = "following the rule", ladder_shortfall(advice._rule, *state, "optimal", None)
    if advice.sold:
        name = "for what is left"
    # A ladder's are simulated, and good to one figure fewer.
    form = ".2%" if advice.parts == 1 else ".1%"
    facts = {f"Expected gap to the {side.extreme}, {name}": f"{gap:{form}}"}
    if advice.parts == 1 and advice._is_open[0] and advice._is_open[1:].any() and gap <= other_gap:
        first = f"{side.idle}ing now, then " if advice.parts_today else ""
        facts[f"  or {first}{other}"] = f"{other_gap:{form}}"
    return facts


def _level(advice: Findings, price: float, start: float | None = None) -> str:
    if not 0 < price < math.inf:
        return "no price" if price == plan.no_stop(advice) else "any price"
    return plan.quoted(advice, price) + (f" ({price / start - 1:+.2%})" if start else "")


def _next_close(advice: Findings) -> str:
    side = SIDES[advice.side]
    if advice.bars_left == 0:
        return "This is the last close up to the deadline."
    if not advice.holding or not plan.is_open_next(advice) or advice.triggers == [(0, math.inf)]:
        return ""
    if advice.trigger_probability < plan.NEGLIGIBLE:
        return f"No plausible next close would trigger a {side.trade}."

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
    return (
        f"The next close triggers a {side.trade} if it is {', or '.join(ranges)}. The model gives "
        f"that a chance of {advice.trigger_probability:.1%}."
    )


def _schedule(advice: Findings) -> str:
    # The plan has the stops of the first row's close, and allows for what that close will reveal.
    if advice.schedule is None or len(advice.schedule) < 2:
        return ""
    side, stops = SIDES[advice.side], advice.schedule.drop(columns="bars_left").iloc[1:]
    fixed = (
        " and the regime probabilities stay as they are" if advice.model.regimes > 1 else " stands"
    )
    if len(stops) > 1 and (stops.iloc[:-1] == plan.no_stop(advice)).all(axis=None):
        return wrap(
            f"Later closes have no stop until the last, if the {side.extreme}{fixed}. Ask again "
            "after a large move."
        )
    caption = (
        f"Later stops, if the {side.extreme}{fixed}. They trail it: after a new {side.extreme}, "
        "keep their distance from it. Ask again after a large move."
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
            [str(name).removeprefix("part_"), *(_level(advice, x) for x in column)]
            for name, column in stops.items()
        ]
    return tabulate(caption, rows)


def _calendar(advice: Findings) -> str:
    if not advice._calendar_is_guessed:
        return ""
    verb = SIDES[advice.side].verb
    text = f"The calendar is guessed. The last close that we count on is {label(advice.last_close)}"
    if advice.bars_left and advice._is_open[-1]:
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
