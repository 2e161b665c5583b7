"""`ultimax fit`, `advise` and `backtest`: the commands on price files."""

import argparse
from functools import partial
from typing import TYPE_CHECKING

from ultimax._cli import flags, many, output
from ultimax._cli.parsing import Commands

if TYPE_CHECKING:
    import pandas as pd

    from ultimax.market import Advice, Backtest, Fit

_PACE = ("bars_per_year", "threads")


def add_to(commands: Commands) -> None:
    parser = commands.add_parser(
        "fit",
        help="estimate the model from a price file",
        description="Estimate the drift, volatility and switching rates of each regime from "
        "closing prices. Try: ultimax fit prices.csv -o model.json",
    )
    parser.set_defaults(run=_fit)
    flags.add(group := parser.add_argument_group("model"), ("regimes", *_PACE))
    saved = "write the model, for solve"
    group.add_argument("-o", "--output", type=output.file_name, metavar="FILE", help=saved)
    many.add_flags(parser, table="the regime probabilities", picture="the price and the regimes")

    parser = commands.add_parser(
        "advise",
        help="say whether to sell or hold today, from a price file",
        description="Say whether to sell at the last close, to come closest to a period's peak.",
    )
    parser.set_defaults(run=partial(many.run, name="advise", table=_advice))
    flags.add(parser.add_argument_group("period"), ("since", "deadline", "as_of"))
    flags.add(parser.add_argument_group("model"), ("regimes|model", *_PACE))
    many.add_flags(parser, table="the advice, a row for each file", picture="the advice")

    parser = commands.add_parser(
        "backtest",
        help="try the rule on past prices, against simpler ones",
        description="Walk forward through past prices, fitting only on the past, and compare the "
        "rule with selling at once, holding, and a trailing stop.",
    )
    parser.set_defaults(run=partial(many.run, name="backtest", table=_trades))
    flags.add(parser.add_argument_group("periods and sales"), ("bars", "delay", "cost"))
    flags.add(parser.add_argument_group("model"), ("regimes|model", "train", "refit", *_PACE))
    many.add_flags(parser, table="the trades", picture="the sales and the comparison")


def _fit(arguments: argparse.Namespace) -> None:
    save: many.Writer = (arguments.output, lambda path, fit: fit.model.save(path))
    many.run(arguments, "fit", _probabilities, {"--output": save})


def _probabilities(fit: "Fit") -> "pd.DataFrame":
    table = fit.probabilities.add_prefix("regime_")
    table.insert(0, "close", fit.prices["close"].to_numpy())
    return table.reset_index(names=table.index.name or "bar")


def _advice(advice: "Advice") -> "pd.DataFrame":
    import pandas as pd

    row = {k: v for k, v in advice.to_dict().items() if not isinstance(v, list | tuple | dict)}
    del row["column"], row["dropped"]
    row["triggers"] = " ".join(f"{low}..{high}" for low, high in advice.triggers)
    row["doubts"] = "; ".join(advice.doubts)
    return pd.DataFrame([row | {f"probability_{j}": p for j, p in enumerate(advice.probabilities)}])


def _trades(backtest: "Backtest") -> "pd.DataFrame":
    return backtest.trades.reset_index()
