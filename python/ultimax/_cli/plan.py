"""`ultimax plan start`, `update` and `show`: a sale that is kept in a file from day to day."""

import argparse
import os
import shlex
import warnings
from collections.abc import Callable
from functools import partial
from importlib import resources
from typing import TYPE_CHECKING, Any

from ultimax import Model, PriceWarning
from ultimax._cli import flags, many, output
from ultimax._cli.parsing import Commands, UsageError, number
from ultimax._support import progress
from ultimax._support.files import as_path, check_outputs
from ultimax._support.tables import plain_rows

if TYPE_CHECKING:
    from ultimax.market import Plan

_MEANINGS = {
    "since": "the start, from which the peak counts; it may be to come (default: the last row)",
    "as_of": "leave out the rows after this",
    "parts": "sell in this many equal parts, up to 20 (default: 4)",
    "regimes": "how many to fit, up to 3 (default: 2)",
    "train": "fit on this many bars before the start (default: up to 756)",
}


def add_to(commands: Commands) -> None:
    start = "plan start acme.json --example --deadline 2025-02-28 --shares 1200"
    steps = commands.add_parser(
        "plan",
        example=start,
        help="keep a sale's plan in a file, and follow it from day to day",
        description="Keep the terms, the model, the closes and the sales of one sale in a file.",
    ).add_subparsers(title="commands", required=True)

    def step(name: str, work: Any, example: str, meaning: str) -> argparse.ArgumentParser:
        parser: argparse.ArgumentParser = steps.add_parser(
            name, example=example, help=meaning, description=f"{meaning.capitalize()}."
        )
        parser.set_defaults(run=partial(_run, work=work, saves=name != "show"))
        parser.add_argument("plan", metavar="PLAN", help="the plan's file, such as acme.json")
        output.add_flags(parser, table="the sales so far", picture="the advice")
        parser.add_argument(
            "--details", action="store_true", help="add the reasons and later stops"
        )
        return parser

    parser = step("start", _start, start, "make a plan from a price file")
    add = parser.add_argument
    add(
        "prices", nargs="?", metavar="PRICES", help="a price file: CSV, JSON, a workbook or Parquet"
    )
    add("--example", action="store_true", help="use the package's simulated prices, 2017 to 2024")
    add("--replace", action="store_true", help="write over an earlier plan, and lose its sales")
    for title, names in {
        "period": ("since", "deadline", "blackouts", "as_of", "calendar|bars_left"),
        "position": ("side", "shares", "parts", "sold"),
        "model": ("regimes|model", "drift", "train", "bars_per_year", "threads"),
        "reading the price file": flags.READING,
    }.items():
        flags.add(parser.add_argument_group(title), names, _MEANINGS)

    example = "plan update acme.json --close 2025-01-02 126.10"
    parser = step("update", _update, example, "add newer prices, a close or a sale to a plan")
    add, repeated = parser.add_argument, partial(parser.add_argument, action="append", default=[])
    add("prices", nargs="?", metavar="PRICES", help="a newer price file")
    repeated("--close", nargs=2, metavar=("DATE", "PRICE"), help="a close; repeat it for more")
    repeated("--sale", nargs=3, metavar=("DATE", "SHARES", "PRICE"), help="a sale of any size")
    add("--undo-sale", action="store_true", help="take back the sale that was recorded last")
    add("--confirm", action="store_true", help="keep an entry that was questioned")
    flags.add(parser.add_argument_group("reading the price file"), flags.READING)

    step("show", _show, "plan show acme.json", "say where a plan stands, and change nothing")


def _run(arguments: argparse.Namespace, work: Callable[[Any], "Plan"], saves: bool) -> None:
    """Nothing is saved unless every entry is accepted."""
    inputs = {"the price file": getattr(arguments, "prices", None)}
    inputs["the model file"] = getattr(arguments, "model", None)
    output.check_flags(arguments, inputs | {"the plan": arguments.plan})
    if saves:
        check_outputs({"the plan": arguments.plan}, inputs)
    with warnings.catch_warnings(record=True) as caught, progress.shown("working"):
        plan = work(arguments)
    # If one of these fails, the command can be given again without recording a sale twice.
    if arguments.plot:
        many.write_plot(arguments.plot, plan)
    if arguments.csv:
        output.write_csv(arguments.csv, list(plan.sales.columns), plain_rows(plan.sales))
    if saves:
        plan.save(arguments.plan)

    messages = list(dict.fromkeys(str(warning.message) for warning in caught))
    is_summed_up = not (arguments.json or output.takes_standard_output(arguments))
    listed = "; ".join(plan.advice.cautions) if plan.advice and not plan.message else ""
    for message in messages:
        if not (is_summed_up and message in listed and output.shares_one_stream()):
            output.report("warning", message)
    if arguments.json:
        output.print_json({"file": arguments.plan, **plan.to_dict(), "warnings": messages})
    elif is_summed_up:
        output.print_text(plan.summary(arguments.details) + _next_commands(plan, arguments.plan))


def _start(arguments: argparse.Namespace) -> "Plan":
    from ultimax import market

    if (arguments.prices is not None) == arguments.example:
        raise UsageError("give the plan's file, and then either a price file or --example")
    if arguments.deadline is None and arguments.bars_left is None:
        raise UsageError("--deadline is missing: give the last day to sell, or --bars-left")
    if os.path.isfile(as_path(arguments.plan)) and not arguments.replace:
        raise ValueError(
            f"{arguments.plan} exists already: to go on with a plan, use ultimax plan update. To "
            "start a new one, choose another name, or give --replace"
        )
    terms = flags.options(arguments)
    reading = {name: terms.pop(name) for name in flags.READING if name in terms}
    if "model" in terms:
        terms["model"] = Model.load(terms["model"])
    source = str(resources.files(market) / "data" / "simulated.csv")
    prices = market.read_prices(source if arguments.example else arguments.prices, **reading)
    return market.Plan.start(prices, **terms, returns=reading.get("returns"))


def _update(arguments: argparse.Namespace) -> "Plan":
    from ultimax import market

    closes = [(date, _number("--close", price)) for date, price in arguments.close]
    sales = [(d, _number("--sale", n), _number("--sale", price)) for d, n, price in arguments.sale]
    reading, source, confirm = flags.options(arguments), arguments.prices, arguments.confirm
    if source is None and not (closes or sales or arguments.undo_sale):
        raise UsageError("give a newer price file, --close DATE PRICE or --sale DATE SHARES PRICE")
    if source is None and reading:
        raise UsageError(
            f"--{next(iter(reading)).replace('_', '-')} is for a price file: leave it out"
        )
    plan = market.Plan.load(arguments.plan)
    notes: list[str] = []
    doubts: list[str] = []

    def step(add: Callable[..., "Plan"], *entry: Any) -> "Plan":
        """Go on past a doubt, since one --confirm answers them all and must hide none."""
        try:
            return add(*entry, confirm=confirm)
        except market.ChoiceError as error:
            if error.argument != "confirm":
                raise
            doubts.append(str(error))
            return add(*entry, confirm=True)

    plan = plan.undo_sale() if arguments.undo_sale else plan
    if source is not None:
        plan = step(plan.add_prices, market.read_prices(source, **reading) if reading else source)
    for close in closes:
        notes += plan.changes
        plan = step(plan.add_close, *close)
    for sale in sales:
        plan = step(plan.add_sale, *sale)
    if doubts:
        raise ValueError(f"{'. Also, '.join(doubts)} with --confirm. The plan is unchanged")
    for note in notes:
        # A later close has put these out of the summary.
        warnings.warn(note, PriceWarning, stacklevel=1)
    return plan


def _show(arguments: argparse.Namespace) -> "Plan":
    from ultimax import market

    return market.Plan.load(arguments.plan)


def _number(flag: str, text: str) -> float:
    try:
        return number(text)
    except argparse.ArgumentTypeError as error:
        raise UsageError(f"{flag}: {error}") from None


def _next_commands(plan: "Plan", name: str) -> str:
    state, lines = plan.to_dict(), []
    update = f"ultimax plan update {shlex.quote(name)}"
    if (plan.advice and plan.advice.parts_today) or len(plan.missed):
        lines.append(f"After a trade:  {update} --sale DATE SHARES PRICE")
    if plan.status == "running":
        lines.append(
            f"After a close:  {update} --close {shlex.quote(str(state['next_close']))} PRICE"
        )
    elif state["next_close"] is not None:
        lines.append(f"With newer prices:  {update} PRICES")
    return "".join(f"\n{line}" for line in lines)
