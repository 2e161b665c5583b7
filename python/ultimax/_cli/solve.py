"""`ultimax solve`: the best rule for a model from flags, a file or a named example."""

import argparse
from collections.abc import Iterator
from itertools import chain
from typing import get_args, get_type_hints

import numpy as np

from ultimax import Loss, Model, Solution, example, solve
from ultimax._cli import flags, output
from ultimax._cli.parsing import Commands, UsageError, matrix, number, numbers
from ultimax._support import progress

_SOURCES = "a model file, --example NAME, or --drift and --volatility"
_EXAMPLES = get_args(get_type_hints(example)["name"])
_COLUMNS = ("t", "regime", "boundary", "stop_intervals")


def add_to(commands: Commands) -> None:
    parser = commands.add_parser(
        "solve",
        example="solve --example paper --plot rule.png",
        help="find the best time to sell or buy, for a given model",
        description="Find the best time to sell or buy, for a given model.",
    )
    parser.set_defaults(run=_run)

    add = parser.add_argument_group("model", f"Give one of: {_SOURCES}.").add_argument
    add("file", nargs="?", metavar="MODEL.json", help="a model file, as Model.save writes it")
    add("--example", choices=_EXAMPLES, metavar="NAME", help=f"one of {', '.join(_EXAMPLES)}")
    for flag in ("--drift", "--volatility"):
        add(flag, nargs="+", type=numbers, metavar="X", help="in each regime, as a fraction a year")
    add("--generator", type=matrix, metavar="ROWS", help='switches a year: "-2.5,2.5;2,-2"')

    add = (problem := parser.add_argument_group("problem")).add_argument
    add("--horizon", type=number, metavar="YEARS", help="the deadline; an example has its own")
    flags.add(problem, ("side", "power|within", "threads", "steps|tol"))

    output.add_flags(parser, table="the rule at every date", picture="the solution")


def _run(arguments: argparse.Namespace) -> None:
    model, horizon = _model(arguments), _horizon(arguments)
    output.check_flags(arguments, {"the model file": arguments.file})
    # --drift is part of the model here.
    options = {k: value for k, value in flags.options(arguments).items() if k != "drift"}
    if "within" in options:
        if "steps" in options:
            raise UsageError("--within is solved in continuous time: leave out --steps")
        options["loss"] = Loss.miss(options.pop("within"))
    with progress.shown("solving") as listen:
        solution = solve(model, horizon, **options, on_progress=listen)

    if arguments.csv:
        with progress.shown("writing the table"):
            objective = {} if solution.power == 1 else {"power": solution.power}
            if arguments.within:
                objective = {"within": arguments.within}
            rows = ((*row, *objective.values()) for row in _rows(solution))
            output.write_csv(arguments.csv, (*_COLUMNS, *objective), rows)
    if arguments.plot:
        output.write_plot(arguments.plot, solution.plot())
    if arguments.json:
        with progress.shown("collecting the rule"):
            document = solution.to_dict()
        output.print_json(document)
    elif not output.takes_standard_output(arguments):
        output.print_text(solution.summary())


def _model(arguments: argparse.Namespace) -> Model:
    given = arguments.drift or arguments.volatility or arguments.generator
    sources = sum(source is not None for source in (arguments.file, arguments.example, given))
    if sources != 1:
        raise UsageError(f"give {'only one' if sources else 'a'} model: {_SOURCES}")
    if arguments.file is not None:
        return Model.load(arguments.file)
    if arguments.example:
        return example(arguments.example).model
    for name in ("drift", "volatility"):
        if getattr(arguments, name) is None:
            raise UsageError(f"--{name} is missing: give one number for each regime")
    return Model([*chain(*arguments.drift)], [*chain(*arguments.volatility)], arguments.generator)


def _horizon(arguments: argparse.Namespace) -> float:
    if arguments.horizon is not None:
        return float(arguments.horizon)
    if arguments.example:
        return example(arguments.example).horizon
    raise UsageError("--horizon is missing: give the deadline in years, such as 0.5")


def _rows(solution: Solution) -> Iterator[tuple[float, int, float, str]]:
    times, regimes = solution.times, np.arange(solution.model.regimes)
    boundaries = solution.boundary(times[:, np.newaxis], regimes)
    for t, row in zip(times.tolist(), boundaries, strict=True):
        for regime, boundary in enumerate(row.tolist()):
            intervals = solution.stop_intervals(t, regime)
            yield t, regime, boundary, " ".join(f"{low}..{high}" for low, high in intervals)
