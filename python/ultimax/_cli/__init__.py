"""The command `ultimax`. It uses only the public names of the package."""

import os
import sys
import warnings
from collections.abc import Sequence

from ultimax import __version__
from ultimax._cli import app, bench, market, plan, solve
from ultimax._cli.output import ReportedError, describe_error, report
from ultimax._cli.parsing import Parser, UsageError

# The last two are what a shell reports for SIGINT and SIGPIPE.
_FAILED, _MISUSED, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    show = warnings.showwarning
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            # These are not the user's to mend, though some libraries make them UserWarnings too.
            warnings.simplefilter("ignore", DeprecationWarning)
            warnings.showwarning = lambda message, *_, **__: report("warning", str(message))
            arguments = _parser().parse_args(argv)
            arguments.run(arguments)
    except KeyboardInterrupt:
        report("error", "interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        # A reader such as `head` has all that it wants, so there is nothing to report.
        return _PIPE_CLOSED
    except ReportedError:
        return _FAILED
    except Exception as error:
        report("error", describe_error(error))
        return _MISUSED if isinstance(error, UsageError) else _FAILED
    finally:
        # With context-aware warnings, `catch_warnings` does not put it back.
        warnings.showwarning = show
        _drop_unwritable_output()
    return 0


def _parser() -> Parser:
    parser = Parser(
        prog="ultimax",
        example="advise --example --deadline 2025-02-28 --shares 1200",
        description="When to sell to come closest to the highest price of a period.",
    )
    parser.add_argument("--version", action="version", version=f"ultimax {__version__}")
    commands = parser.add_subparsers(title="commands", required=True)
    solve.add_to(commands)
    market.add_to(commands)
    plan.add_to(commands)
    bench.add_to(commands)
    app.add_to(commands)
    return parser


def _drop_unwritable_output() -> None:
    # Or Python would try again as it exits, and print a complaint of its own.
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
