"""`ultimax fit`: the regime model of a price file."""

import argparse
import dataclasses
from typing import TYPE_CHECKING, Any

from ultimax._cli import many, output
from ultimax._cli.parsing import Commands, number
from ultimax._support.model_file import to_document

if TYPE_CHECKING:
    import pandas as pd

    from ultimax.market import Fit


def add_to(commands: Commands) -> None:
    parser = commands.add_parser(
        "fit",
        help="estimate the model from a price file",
        description="Estimate the drift, volatility and switching rates of each regime from "
        "closing prices. Try: ultimax fit prices.csv -o model.json",
    )
    parser.set_defaults(run=_run)

    add = parser.add_argument_group("model").add_argument
    add("--regimes", type=number, metavar="N", help="how many to fit, from 1 to 6 (default: 2)")
    add("--bars-per-year", type=number, metavar="N", help="the default is inferred from the dates")
    add("--threads", type=number, metavar="N", help="the most threads to use on each file")
    add("-o", "--output", type=output.file_name, metavar="FILE", help="write the model, for solve")

    many.add_flags(parser, table="the regime probabilities", picture="the price and the regimes")


def _run(arguments: argparse.Namespace) -> None:
    from ultimax.market import fit

    options = {name: getattr(arguments, name) for name in ("regimes", "bars_per_year", "threads")}
    writers = {"--output": (arguments.output, _write_model)}
    many.run(arguments, fit, options, document=_document, table=_table, writers=writers)


def _write_model(path: str, result: "Fit") -> None:
    result.model.save(path)


def _table(result: "Fit") -> "pd.DataFrame":
    table = result.probabilities.add_prefix("regime_")
    table.insert(0, "close", result._prices["close"].to_numpy())
    return table.reset_index(names=table.index.name or "bar")


def _document(result: "Fit") -> dict[str, Any]:
    return {
        "model": to_document(*result.model._lists()),
        "standard_errors": dataclasses.asdict(result.standard_errors),
        "rows": len(result.probabilities),
        "bars_per_year": result.bars_per_year,
        "log_likelihood": result.log_likelihood,
        "bic": result.bic,
        "bic_one_regime": result.bic_one_regime,
        "probabilities": result.probabilities.to_numpy()[-1],
    }
