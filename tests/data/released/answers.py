"""Records what the installed release answers to each call of calls.toml, and to each sample file.

Run it with no arguments, once under each release, after adding a call or a sample file. An answer
is a flat mapping, from a path such as "model.drift.0" to a number, a word or None.
"""

import contextlib
import datetime
import io
import json
import math
import os
import re
import runpy
import sys
import tempfile
import tomllib
import warnings
from collections.abc import Mapping
from pathlib import Path
from shlex import split
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import ultimax as um
from ultimax import market

HERE = Path(__file__).resolve().parent
DATA = HERE.parent
# A price is read to its last digit; this leaves room for a sum over the rows.
READING_TOLERANCE = 1e-12
# Sentences for people, and what describes a solver's mesh and not the problem.
NOT_PROMISED = {"warnings", "cautions", "doubts", "error_estimate", "times", "version"}
# A longer list is recorded by its length, its ends, and a digest of all its entries.
LONGEST_LIST = 6
# As a CSV writes them: "1.43..2.77".
_INTERVALS = re.compile(r"([\d.]+\.\.([\d.]+|inf)[ ;]*)+")


def calls(release):
    """Return the tolerance of each call that this release knows."""
    groups = tomllib.loads((HERE / "calls.toml").read_text())["group"]
    known = (g for g in groups if _numbered(g.get("since", "0")) <= _numbered(release))
    listed = {call: group["tolerance"] for group in known for call in group["calls"]}
    return listed | dict.fromkeys(_readings(), READING_TOLERANCE)


def answer(call):
    """Make the call in a new folder that holds a few inputs, and return all that came of it."""
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        warnings.catch_warnings(action="ignore"),
    ):
        names = _inputs()
        before = set(os.listdir())
        try:
            made = _command(call) if call.startswith("ultimax") else {"result": eval(call, names)}
        except Exception as error:
            made = {"raises": error}
        made["files"] = {name: _written(name) for name in sorted(set(os.listdir()) - before)}
        flat = dict(_flatten(made, ()))
    plt.close("all")
    return flat


def _numbered(release):
    return [int(part) for part in release.split(".")]


def _readings():
    expected = json.loads((DATA / "price-faults" / "expected.json").read_text(encoding="utf-8"))
    for file in sorted(DATA.glob("price-*/*")):
        if file.name != "expected.json":
            yield f"read('{file.parent.name}/{file.name}')"
            if options := expected.get(file.name, {}).get("options"):
                yield f"read('{file.parent.name}/{file.name}', **{options!a})"


def _inputs():
    """Write the files that the calls name, and return the names that they use."""
    example = (Path(market.__file__).parent / "data" / "simulated.csv").read_text().splitlines()
    rows = [line for line in example if line[:1].isdigit()][-300:]
    for name, lines in {
        "a.csv": ["Date,Close", *rows],
        "b.csv": ["Date,Close", *rows[50:]],
        "odd.csv": ["Made;Day;Bid;Ask", "x;01/02/2024;1,250;1,350", "x;02/02/2024;1,260;1,360"],
        "two.csv": ["Date,Ticker,Close", *(f"{r[:10]},{t}{r[10:]}" for r in rows for t in "AB")],
        "twice.csv": ["Date,Close", *rows, rows[-1][:10] + ",128"],
        "zero.csv": ["Date,Close", *rows, "2025-01-02,0"],
        "gains.csv": ["Date,R", *(f"{r[:10]},{math.sin(k * k):.3f}" for k, r in enumerate(rows))],
        "empty.csv": [],
    }.items():
        Path(name).write_text("\n".join(lines))
    Path("model.json").write_bytes((DATA / "model-v1.json").read_bytes())
    Path("sheets.xlsx").write_bytes((DATA / "price-faults" / "sheet-guess.xlsx").read_bytes())
    closes = [float(row[11:]) for row in rows]
    prices = pd.Series(closes, pd.to_datetime([row[:10] for row in rows]), name="Close")
    hours = pd.date_range("2024-03-04", periods=300, freq="h")

    def workbook(**sheets):
        with pd.ExcelWriter("book.xlsx") as book:
            for name, sheet in sheets.items():
                sheet.rename_axis("Date").to_excel(book, sheet_name=name)
        return "book.xlsx"

    return {
        **{"um": um, "market": market, "np": np, "pd": pd, "plt": plt, "io": io},
        "ONE": um.Model(0.2, 0.5),
        "TWO": um.Model([0.2, -0.2], [0.5, 0.3], [[-2.5, 2.5], [2, -2]]),
        "DAILY": prices,
        "HOURLY": prices.set_axis(hours),
        "PERIOD": {"since": "2024-12-02", "deadline": "2025-01-10"},
        "read": lambda name, **options: market.read_prices(DATA / name, **options),
        "workbook": workbook,
        "ask": _ask,
    }


def _ask(solution, *state):
    """A solution, and what each of its methods says in one state."""
    t, a = 0.1, [1, 1.1, 2.5]
    at_ratios = ("value", "stop_value", "continuation_value", "should_stop", "holding")
    said = {n: getattr(solution, n)(t, a, *state) for n in at_ratios if hasattr(solution, n)}
    return said | {"solution": solution}


def _command(call):
    out = io.StringIO()
    with (
        mock.patch.object(sys, "argv", split(call)),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        try:
            runpy.run_module("ultimax", run_name="__main__")
            made = {"exit": 0}
        except SystemExit as stop:
            made = {"exit": stop.code or 0}
    text = out.getvalue()
    if "--json" in call and text:
        return made | {"json": json.loads(text)}
    return made | {"prints": text.split()[0] if text and " advise " in call else bool(text)}


def _written(name):
    if name.endswith(".csv"):
        return pd.read_csv(name).drop(columns="file", errors="ignore")
    if name.endswith(".json"):
        return json.loads(Path(name).read_text())
    return Path(name).read_bytes()[:4].hex()


def _flatten(thing, path):
    parts = _parts(thing)
    if parts is None:
        yield ".".join(path), _plain(thing)
        return
    for key, part in parts.items():
        if key not in NOT_PROMISED:
            yield from _flatten(part, (*path, str(key)))


def _parts(thing):
    """What a thing is made of, by name, or None if it is a single value."""
    if isinstance(thing, Exception):
        return {"type": next(c for c in type(thing).__mro__ if c.__module__ == "builtins").__name__}
    if isinstance(thing, Figure):
        return {"drawn": any(ax.has_data() for ax in thing.axes)}
    if isinstance(thing, str) and _INTERVALS.fullmatch(thing):
        return _entries([float(edge) for edge in re.split(r"\.\.|[ ;]+", thing)])
    if isinstance(thing, pd.DataFrame) and thing.index.nlevels > 1:
        # By label, since a new row of a backtest's comparison is no break.
        return {".".join(label): row for label, row in thing.to_dict("index").items()}
    if isinstance(thing, list) and thing and isinstance(thing[0], dict) and "measure" in thing[0]:
        return {f"{row['measure']}.{row['rule']}": row for row in thing}
    if isinstance(thing, pd.DataFrame):
        return {"index": thing.index} | {name: list(column) for name, column in thing.items()}
    if isinstance(thing, pd.Series):
        return {"index": thing.index, "values": list(thing)}
    if isinstance(thing, Mapping):
        # An error's words may change, and the example's path depends on the machine.
        worded = {k: True for k in ("error", "file") if isinstance(thing.get(k), str)}
        return dict(thing) | worded
    is_ours = type(thing).__module__.startswith("ultimax") and not isinstance(thing, list)
    if is_ours or hasattr(thing, "_fields"):
        public = {name: getattr(thing, name) for name in dir(thing) if name[0] != "_"}
        parts = {name: part for name, part in public.items() if not callable(part)}
        if isinstance(thing, market.Advice):
            parts["first_word"] = thing.summary().split()[0]
        return parts
    if isinstance(thing, list | tuple | pd.Index) or (isinstance(thing, np.ndarray) and thing.ndim):
        return _entries(list(thing))
    return None


def _entries(entries):
    if len(entries) <= LONGEST_LIST:
        return {"length": len(entries), **dict(enumerate(entries))}
    parts = {"length": len(entries), "first": entries[0], "last": entries[-1]}
    if all(_parts(entry) is None for entry in entries):
        # The weights differ, so that a change of order shows too.
        sizes = [_size(_plain(entry)) for entry in entries]
        parts["digest"] = np.average(sizes, weights=range(len(sizes), 2 * len(sizes)))
    return parts


def _size(value):
    if isinstance(value, str):
        return sum(place * ord(letter) for place, letter in enumerate(value, 1))
    return abs(value or 0)


def _plain(value):
    if value is None or pd.isna(value):
        return None
    if isinstance(value, datetime.date | np.datetime64):
        return pd.Timestamp(value).isoformat()
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    return value if isinstance(value, int | float) and math.isfinite(value) else str(value)


if __name__ == "__main__":
    lines = [f"{json.dumps(call)}: {json.dumps(answer(call))}" for call in calls(um.__version__)]
    (HERE / um.__version__ / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
