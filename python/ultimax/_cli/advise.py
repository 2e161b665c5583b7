"""`ultimax advise`: sell or hold today, from a price file."""

import argparse
from typing import TYPE_CHECKING, Any

from ultimax._cli import many
from ultimax._cli.parsing import Commands, UsageError, number
from ultimax._model import Model
from ultimax._support.model_file import to_document

if TYPE_CHECKING:
    import pandas as pd

    from ultimax.market import Advice


def add_to(commands: Commands) -> None:
    parser = commands.add_parser(
        "advise",
        help="say whether to sell or hold today, from a price file",
        description="Say whether to sell at the last close, to come closest to a period's peak.",
    )
    parser.set_defaults(run=_run)
    add = parser.add_argument_group("period").add_argument
    add("--since", required=True, metavar="DATE", help="the peak counts from this day: 2024-03-29")
    add("--deadline", required=True, metavar="DATE", help="the last day to sell")
    add("--as-of", metavar="DATE", help="take this as today, and ignore later rows")
    add = parser.add_argument_group("model").add_argument
    add("--regimes", type=number, metavar="N", help="the regimes to fit, 1 to 3 (default 2)")
    add("--model", metavar="MODEL.json", help="use this model, and fit none")
    add("--bars-per-year", type=number, metavar="X", help="the default is inferred from the dates")
    add("--threads", type=number, metavar="N", help="the most threads to use")
    many.add_flags(parser, table="the advice, a row for each file", picture="the advice")


def _run(arguments: argparse.Namespace) -> None:
    from ultimax.market import advise

    if arguments.model is not None and arguments.regimes is not None:
        raise UsageError("give --model or --regimes, not both: a model has its own regimes")
    names = ("since", "deadline", "as_of", "regimes", "bars_per_year", "threads")
    options = {name: getattr(arguments, name) for name in names}
    options["model"] = None if arguments.model is None else Model.load(arguments.model)
    inputs = {"the model file": arguments.model}
    many.run(arguments, advise, options, document=_document, table=_table, inputs=inputs)


def _figures(advice: "Advice") -> dict[str, Any]:
    from ultimax.market._time.period import label

    names = "action date price peak peak_date fall deadline bars_left shortfall_if_sold "
    names += "shortfall_if_held trigger_probability"
    figures = {name: getattr(advice, name) for name in names.split()}
    return figures | {name: label(figures[name]) for name in ("date", "peak_date", "deadline")}


def _document(advice: "Advice") -> dict[str, Any]:
    return _figures(advice) | {
        "triggers": advice.triggers,
        "probabilities": advice.probabilities,
        "doubts": advice.doubts,
        "model": to_document(*advice.model._lists()),
        "column": advice._prices.attrs.get("column"),
        "dropped": advice._prices.attrs.get("dropped"),
    }


def _table(advice: "Advice") -> "pd.DataFrame":
    import pandas as pd

    row = _figures(advice) | {
        "triggers": " ".join(f"{low}..{high}" for low, high in advice.triggers),
        "doubts": "; ".join(advice.doubts),
    }
    return pd.DataFrame([row | {f"probability_{j}": p for j, p in enumerate(advice.probabilities)}])
