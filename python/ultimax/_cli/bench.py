"""`ultimax bench`: the paper's recursion against the Volterra equation, on this machine."""

import argparse

from ultimax import benchmark
from ultimax._cli import output
from ultimax._cli.parsing import Commands, number


def add_to(commands: Commands) -> None:
    parser = commands.add_parser(
        "bench",
        example="bench --seconds 2 --plot times.png",
        help="time the paper's recursion against the Volterra equation",
        description="Time the paper's recursion against the Volterra equation, on ever more steps. "
        "The recursion runs on one thread and on all. Then compare every method at equal error.",
    )
    parser.set_defaults(run=_run)
    parser.add_argument("--seconds", type=number, metavar="S", help="to spend (default: 12)")
    output.add_flags(parser, table="every run's times and errors", picture="the times")


def _run(arguments: argparse.Namespace) -> None:
    output.check_flags(arguments, {})
    result = benchmark() if arguments.seconds is None else benchmark(seconds=arguments.seconds)

    document = result.to_dict()
    if arguments.csv:
        runs = document["runs"]
        output.write_csv(arguments.csv, list(runs[0]), (list(run.values()) for run in runs))
    if arguments.plot:
        output.write_plot(arguments.plot, result.plot())
    if arguments.json:
        output.print_json(document)
    elif not output.takes_standard_output(arguments):
        output.print_text(result.summary())
