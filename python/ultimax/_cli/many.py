"""What the subcommands on price files share: one file or many, and where the results go."""

import argparse
import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ultimax import Model
from ultimax._cli import flags, output
from ultimax._cli.parsing import UsageError, number
from ultimax._support import progress
from ultimax._support.files import check_outputs, is_standard_output
from ultimax._support.tables import plain_rows

if TYPE_CHECKING:
    import pandas as pd

    from ultimax.market import Outcome

# The name that the user gave for an output, if any, and what writes a result under a name.
Writer: TypeAlias = tuple[str | None, Callable[[str, Any], None]]


def add_flags(parser: argparse.ArgumentParser, *, table: str, picture: str) -> None:
    """Add the price files, --jobs, the reader's flags, --json, --csv and --plot."""
    add = parser.add_argument
    add("files", nargs="*", metavar="PRICES", help="price files: CSV, JSON, workbooks or Parquet")
    add("--example", action="store_true", help="use the package's simulated prices, 2017 to 2024")
    add("--jobs", type=number, metavar="N", help="files to work on at once (-1: one for each core)")
    flags.add(parser.add_argument_group("reading the price file"), flags.READING)
    output.add_flags(parser, table=table, picture=picture)


def run(
    arguments: argparse.Namespace,
    name: str,
    table: Callable[[Any], "pd.DataFrame"],
    writers: Mapping[str, Writer] | None = None,
    wording: Mapping[str, Any] | None = None,
) -> None:
    """Call the function of `market` with this name on each file, and then fail if any file did.

    `table` makes a result's CSV, without the index. `writers` holds further outputs by flag. With
    several files, those and --plot are written once for each: out.png becomes out-a.png, and so on.
    `wording` holds the arguments of each result's `summary`.
    """
    from ultimax import market

    if bool(arguments.files) == arguments.example:
        raise UsageError("give either price files, or --example for simulated prices")
    files = arguments.files or [str(resources.files(market) / "data" / "simulated.csv")]
    function, given = getattr(market, name), flags.options(arguments)
    writers = {"--plot": (arguments.plot, write_plot), **(writers or {})}
    paths = {flag: _paths(flag, path, files) for flag, (path, _) in writers.items() if path}
    inputs = {f"the price file {file}": file for file in files}
    if "model" in given:
        inputs["the model file"], given["model"] = given["model"], Model.load(given["model"])
    _check(arguments, paths, inputs)
    # Several files, and a backtest, have progress bars of their own.
    has_bar = len(files) > 1 or "progress" in inspect.signature(function).parameters
    with nullcontext() if has_bar else progress.shown("working"):
        outcomes = market.many(function, files, jobs=arguments.jobs, **given)

    is_taken = output.takes_standard_output(arguments) or _any_to_standard_output(paths)
    beside_summary = not (arguments.json or is_taken) and output.shares_one_stream()
    failures = 0
    for k, outcome in enumerate(outcomes):
        # Advice lists its own cautions, and one screen need not show them twice.
        listed = "; ".join(getattr(outcome.result, "cautions", ())) if beside_summary else ""
        for message in (message for message in outcome.warnings if message not in listed):
            output.report("warning", _about(outcome.name, message) if files[1:] else message)
        try:
            if outcome.error is not None:
                raise outcome.error
            for flag, names in paths.items():
                writers[flag][1](names[k], outcome.result)
        except Exception as error:
            if len(files) == 1:
                raise
            output.report("error", _about(outcome.name, output.describe_error(error)))
            failures += 1

    done = [outcome for outcome in outcomes if outcome.error is None]
    if arguments.csv and done:
        _write_table(arguments.csv, done, table)
    if arguments.json:
        documents = [_document(outcome) for outcome in outcomes]
        output.print_json(documents if files[1:] else documents[0])
    elif done and not is_taken:
        texts = (_summary(outcome, bool(files[1:]), wording or {}) for outcome in done)
        output.print_text("\n\n".join(texts))
    if failures:
        raise output.ReportedError


def _paths(flag: str, path: str, files: Sequence[str]) -> list[str]:
    """Return the name of an output for each price file."""
    if len(files) == 1:
        return [path]
    if is_standard_output(path) or (os.path.exists(path) and not os.path.isfile(path)):
        raise UsageError(f"{flag} writes one file for each price file: give it a file name")
    labels = [Path(name).stem for name in files]
    if len({label.casefold() for label in labels}) < len(labels):
        labels = [f"{k}-{label}" for k, label in enumerate(labels, 1)]
    stem, ending = os.path.splitext(path)
    return [f"{stem}-{label}{ending}" for label in labels]


def _check(
    arguments: argparse.Namespace, paths: Mapping[str, list[str]], inputs: Mapping[str, str | None]
) -> None:
    # An empty name is a bad file like any other, and is reported in its turn.
    inputs = {role: name for role, name in inputs.items() if name}
    output.check_flags(arguments, inputs)
    for names in zip(*paths.values(), strict=True):
        check_outputs({"--csv": arguments.csv, **dict(zip(paths, names, strict=True))}, inputs)
    if arguments.json and _any_to_standard_output(paths):
        raise UsageError("--json needs standard output to itself: give the other outputs a file")


def _any_to_standard_output(paths: Mapping[str, list[str]]) -> bool:
    return any(is_standard_output(names[0]) for names in paths.values())


def _about(name: str, message: str) -> str:
    return message if message.startswith((f"{name}:", f"{name},")) else f"{name}: {message}"


def _summary(outcome: "Outcome[Any]", headed: bool, wording: Mapping[str, Any]) -> str:
    result: Any = outcome.result
    text = str(result.summary(**wording))
    return f"==> {outcome.name} <==\n{text}" if headed else text


def _document(outcome: "Outcome[Any]") -> dict[str, Any]:
    error = outcome.error
    body = {"error": output.describe_error(error)} if error else outcome.to_dict()["result"]
    return {"file": outcome.name, **body, "warnings": outcome.warnings}


def write_plot(path: str, result: Any) -> None:
    """Write a result's picture."""
    import matplotlib.pyplot as plt

    figure = result.plot()
    try:
        output.write_plot(path, figure)
    finally:
        plt.close(figure)


def _write_table(
    path: str, done: Sequence["Outcome[Any]"], table: Callable[[Any], "pd.DataFrame"]
) -> None:
    frames = [table(outcome.result) for outcome in done]
    columns = list(dict.fromkeys(name for frame in frames for name in frame.columns))
    rows = (
        (outcome.name, *row)
        for outcome, frame in zip(done, frames, strict=True)
        for row in plain_rows(frame.reindex(columns=columns))
    )
    output.write_csv(path, ["file", *columns], rows)
