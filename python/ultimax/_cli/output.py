"""What every subcommand writes: a summary or JSON, a table, a picture and one-line reports."""

import argparse
import csv
import io
import json
import math
import os
import re
import sys
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from ultimax._cli.parsing import UsageError
from ultimax._support.extras import require
from ultimax._support.files import check_outputs, is_standard_output, write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PICTURE_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")
_PLAIN_SIGNS = {"≥": ">=", "≤": "<=", "−": "-", "–": "-", "∞": "inf", "²": "^2", "·": "*"}
# Where a spreadsheet could start a formula. Some split a row at semicolons or tabs, not at commas.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\n]))(?=[\s"\ufeff]*[-+=@－＋＝＠])|^(?=[\t\n])""")
_NUMBER = re.compile(r"[-+](\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


class ReportedError(Exception):
    """The command has failed, and has already said why."""


def add_flags(parser: argparse.ArgumentParser, *, table: str, picture: str) -> None:
    """Add --json, --csv and --plot."""
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print JSON instead of the summary")
    group.add_argument("--csv", metavar="FILE", type=file_name, help=f"write {table}")
    group.add_argument(
        "--plot", metavar="FILE", type=file_name, help=f"draw {picture} (.png, .pdf, .svg, ...)"
    )


def check_flags(arguments: argparse.Namespace, inputs: Mapping[str, str | None]) -> None:
    """Find what would stop the outputs from being written, before the work starts."""
    check_outputs({"--csv": arguments.csv, "--plot": arguments.plot}, inputs)
    if arguments.json and takes_standard_output(arguments):
        raise UsageError("--json needs standard output to itself: give --csv and --plot a file")
    if arguments.plot is not None:
        _picture_format(arguments.plot)
        require("matplotlib", "plot")


def takes_standard_output(arguments: argparse.Namespace) -> bool:
    """Whether a table or picture goes to standard output, where a summary would spoil it."""
    return any(path and is_standard_output(path) for path in (arguments.csv, arguments.plot))


def shares_one_stream() -> bool:
    """Whether standard output and standard error go to one place, such as a terminal."""
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (AttributeError, OSError, ValueError):
        return False


def print_text(text: str) -> None:
    """Print on standard output, in the characters that it can show."""
    _print(text, sys.stdout)


def print_json(document: Mapping[str, Any] | Sequence[Mapping[str, Any]]) -> None:
    """Print strict JSON, in which an infinity is the string "inf" and NaN is null."""
    print(json.dumps(_strict(document), allow_nan=False), flush=True)


def report(kind: str, message: str) -> None:
    """Print an error or a warning, as one line on standard error."""
    _print(f"ultimax: {kind}: {' '.join(message.splitlines())}", sys.stderr)


def describe_error(error: Exception) -> str:
    """Return an error in the words that a user of the command should see."""
    if isinstance(error, MemoryError):
        return "out of memory: try a smaller problem"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, UsageError | ValueError | TypeError | ImportError | OSError):
        return str(error)
    return f"{type(error).__name__}: {error}"


def write_csv(path: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table, with numbers in full precision, and no text that could run as a formula."""
    with write_whole(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", errors="backslashreplace", newline="")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_defused, header))
        writer.writerows(map(_defused, row) for row in rows)
        text.detach()


def write_plot(path: str, figure: "Figure") -> None:
    """Write a picture, in the format that the file's name ends with."""
    # Some of Matplotlib's writers seek, which a pipe cannot do.
    picture = io.BytesIO()
    figure.savefig(picture, format=_picture_format(path), dpi=200)
    with write_whole(path) as file:
        file.write(picture.getvalue())


def _defused(cell: object) -> object:
    if not isinstance(cell, str) or _NUMBER.fullmatch(cell):
        return cell
    # Some versions of csv leave a carriage return unquoted, where it would start a new row.
    return _FORMULA.sub("'", cell.replace("\r\n", "\n").replace("\r", "\n"))


def file_name(text: str) -> str:
    """The type of a flag that names an output. A dash is standard output."""
    if not text:
        raise argparse.ArgumentTypeError("the file name is empty")
    return "/dev/stdout" if text == "-" else text


def _picture_format(path: str) -> str:
    ending = Path(path).suffix.lower().removeprefix(".") or "png"
    if ending not in _PICTURE_FORMATS:
        raise UsageError(f"--plot {path}: end the name with one of .{', .'.join(_PICTURE_FORMATS)}")
    return ending


def _strict(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, np.ndarray | np.generic):
        return _strict(value.tolist())
    if isinstance(value, list | tuple):
        return [_strict(entry) for entry in value]
    if isinstance(value, Mapping):
        return {key: _strict(entry) for key, entry in value.items()}
    return value


def _print(text: str, stream: TextIO | None) -> None:
    if stream is not None:
        encoding = stream.encoding or "utf-8"
        print("".join(_spelt(letter, encoding) for letter in text), file=stream, flush=True)


def _spelt(letter: str, encoding: str) -> str:
    if letter not in "\n\t" and unicodedata.category(letter) == "Cc":
        # Text from a file must not drive the terminal.
        return "?"
    if letter.encode(encoding, "ignore"):
        return letter
    name = unicodedata.name(letter, "")
    if name.startswith("GREEK"):
        return name.split()[-1].lower()
    return _PLAIN_SIGNS.get(letter, "?")
