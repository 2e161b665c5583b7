"""`ultimax fit`, `advise` and `backtest`: the commands on price files."""

import argparse
from functools import partial
from typing import TYPE_CHECKING

from ultimax._cli import flags, many, output
from ultimax._cli.parsing import Commands, UsageError

if TYPE_CHECKING:
    import pandas as pd

    from ultimax.market import Advice, Backtest, Fit

_PACE = ("bars_per_year", "threads")


def add_to(commands: Commands) -> None:
    parser = commands.add_parser(
        "fit",
        example="fit --example -o model.json",
        help="estimate the model from a price file",
        description="Estimate the drift, volatility and switching rates of each regime from "
        "closing prices.",
    )
    parser.set_defaults(run=_fit)
    flags.add(group := parser.add_argument_group("model"), ("regimes", *_PACE))
    saved = "write the model, for solve"
    group.add_argument("-o", "--output", type=output.file_name, metavar="FILE", help=saved)
    many.add_flags(parser, table="the regime probabilities", picture="the price and the regimes")

    parser = commands.add_parser(
        "advise",
        example="advise --example --deadline 2025-02-28 --shares 1200 --parts 4",
        help="plan a sale, from a price file",
        description="Say how much to sell now, and at what prices later, to come near the peak.",
    )
    parser.set_defaults(run=_advise)
    flags.add(
        parser.add_argument_group("period"),
        ("since", "deadline", "blackouts", "as_of", "calendar|bars_left"),
    )
    flags.add(parser.add_argument_group("position"), ("side", "shares", "parts", "sold"))
    flags.add(parser.add_argument_group("model"), ("regimes|model", "drift", "train", *_PACE))
    many.add_flags(parser, table="the advice, a row for each file", picture="the advice")
    parser.add_argument("--details", action="store_true", help="add the reasons and later stops")

    parser = commands.add_parser(
        "backtest",
        example="backtest --example --bars 63 --parts 4",
        help="try the rule on past prices, against simpler ones",
        description="Walk forward through past prices, fitting only on the past, and compare the "
        "rule with selling at once, holding, a trailing stop, and selling evenly.",
    )
    parser.set_defaults(run=partial(many.run, name="backtest", table=_trades))
    flags.add(
        parser.add_argument_group("periods and sales"), ("bars", "side", "parts", "delay", "cost")
    )
    flags.add(
        parser.add_argument_group("model"), ("regimes|model", "drift", "train", "refit", *_PACE)
    )
    many.add_flags(parser, table="the trades", picture="the sales and the comparison")


def _fit(arguments: argparse.Namespace) -> None:
    save: many.Writer = (arguments.output, lambda path, fit: fit.model.save(path))
    many.run(arguments, "fit", _probabilities, {"--output": save})


def _advise(arguments: argparse.Namespace) -> None:
    if arguments.deadline is None and arguments.bars_left is None:
        raise UsageError("--deadline is missing: give the last day to sell, or --bars-left")
    many.run(arguments, "advise", _advice, wording={"details": arguments.details})


def _probabilities(fit: "Fit") -> "pd.DataFrame":
    table = fit.probabilities.add_prefix("regime_")
    table.insert(0, "close", fit.prices["close"].to_numpy())
    return table.reset_index(names=table.index.name or "bar")


def _advice(advice: "Advice") -> "pd.DataFrame":
    import pandas as pd

    data = advice.to_dict() | {f"probability_{j}": p for j, p in enumerate(advice.probabilities)}
    data["triggers"] = " ".join(f"{low}..{high}" for low, high in advice.triggers)
    data["stops"] = " ".join(map(str, advice.stops))
    data |= {name: "; ".join(data[name]) for name in ("doubts", "cautions")}
    first = "action date price peak peak_date fall deadline bars_left shortfall_if_sold "
    first += "shortfall_if_held trigger_probability triggers doubts"
    last = "side parts sold parts_today holding stops log_drift last_close cautions"
    last += " shares shares_today" * (advice.shares is not None)
    names = [*first.split(), *(f"probability_{j}" for j in range(advice.model.regimes))]
    return pd.DataFrame([{name: data[name] for name in (*names, *last.split())}])


def _trades(backtest: "Backtest") -> "pd.DataFrame":
    return backtest.trades.reset_index()
