"""`ultimax backtest`: how the rule would have done on past prices."""

import argparse
from typing import TYPE_CHECKING, Any

from ultimax._cli import many
from ultimax._cli.parsing import Commands, number
from ultimax._model import Model
from ultimax._support.model_file import to_document

if TYPE_CHECKING:
    import pandas as pd

    from ultimax.market import Backtest

_SETTINGS = ("bars", "regimes", "train", "refit", "delay", "cost", "bars_per_year")


def add_to(commands: Commands) -> None:
    parser = commands.add_parser(
        "backtest",
        help="try the rule on past prices, against simpler ones",
        description="Walk forward through past prices, fitting only on the past, and compare the "
        "rule with selling at once, holding, and a trailing stop.",
    )
    parser.set_defaults(run=_run)

    add = parser.add_argument_group("periods and sales").add_argument
    add("--bars", type=number, metavar="N", help="the length of a period (default: 63)")
    add("--delay", type=number, metavar="BARS", help="sell this long after the signal (default: 0)")
    add("--cost", type=number, metavar="FRACTION", help="of each sale: 0.001 for 0.1%%")

    group = parser.add_argument_group("model")
    add = group.add_mutually_exclusive_group().add_argument
    add("--regimes", type=number, metavar="N", help="how many to fit, from 1 to 3 (default: 2)")
    add("--model", metavar="MODEL.json", help="use this model throughout, instead of fitting")
    add = group.add_argument
    add("--train", type=number, metavar="BARS", help="the past that a fit sees (default: 756)")
    add("--refit", type=number, metavar="PERIODS", help="between fits (default: 1, more after 200)")
    add("--bars-per-year", type=number, metavar="N", help="the default is inferred from the dates")
    add("--threads", type=number, metavar="N", help="the most threads to use on each file")

    many.add_flags(parser, table="the trades", picture="the sales and the comparison")


def _run(arguments: argparse.Namespace) -> None:
    from ultimax.market import backtest

    options = {name: getattr(arguments, name) for name in (*_SETTINGS, "threads")}
    if arguments.model is not None:
        options["model"] = Model.load(arguments.model)
    inputs = {"the model file": arguments.model}
    many.run(arguments, backtest, options, document=_document, table=_trades, inputs=inputs)


def _trades(result: "Backtest") -> "pd.DataFrame":
    return result.trades.reset_index()


def _document(result: "Backtest") -> dict[str, Any]:
    model = result._plan.model
    return {
        **{name: getattr(result._plan, name) for name in _SETTINGS},
        "model": None if model is None else to_document(*model._lists()),
        "periods": len(result.trades),
        "comparison": _records(result.comparison.reset_index()),
        "trades": _records(_trades(result)),
    }


def _records(frame: "pd.DataFrame") -> list[dict[str, Any]]:
    return [dict(zip(frame.columns, row, strict=True)) for row in many.plain_rows(frame)]
