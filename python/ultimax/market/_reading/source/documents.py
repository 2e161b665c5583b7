"""Finds the prices in JSON, by its structure and not by who sent it."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import Any, TypeAlias

import pandas as pd

from ultimax.market._reading.columns.naming import several_tickers
from ultimax.market._reading.columns.tickers import same_ticker, unknown_ticker
from ultimax.market._reading.options import ReadError
from ultimax.market._reading.source.frames import read_frame
from ultimax.market._reading.source.sniffing import kind_of
from ultimax.market._reading.table import Table

JSON = re.compile(rb'\s*(\{\s*["}]|\[\s*([\[\]{"]|[-\d.]+\s*,))')
Keys: TypeAlias = tuple[str, ...]
# Columns of one length, by the keys that lead to them within a record.
Fields: TypeAlias = dict[Keys, list[Any]]


def read_json(data: bytes, ticker: str | int | None) -> Table:
    """Read Yahoo's chart, or else the series with the most values and the arrays as long as it."""
    charts: list[dict[str, Any]] = []

    def set_chart_aside(node: dict[str, Any]) -> dict[str, Any] | None:
        if isinstance(node.get("indicators"), dict) and "quote" in node["indicators"]:
            charts.append(node)
            return None
        return node

    try:
        # JSON lines are the items of one list.
        lines = re.sub(rb"(?<=[]}])\s*\n\s*(?=[\[{])", b",", data)
        items = json.loads(b"[%b]" % lines, object_hook=set_chart_aside)
        found = list(_series(items[0] if len(items) == 1 else items, (), []))
        if charts:
            return _read_chart(charts, ticker)
    except ReadError:
        raise
    except (ValueError, RecursionError, TypeError, AttributeError) as error:
        raise ReadError(f"the JSON is damaged or cut short ({error}): fetch it again") from None
    if not (found := [(at, fields) for at, fields in found if _size(fields)]):
        said = json.dumps(items, ensure_ascii=False)[1:-1]
        raise ReadError(f"the JSON holds no prices, and may be an API's error message: {said:.400}")
    main = max((fields for _, fields in found), key=_size)
    alike = [set(at) for at, fields in found if fields.keys() == main.keys()]
    names, chosen = [min(at - set.intersection(*alike), default="") for at in alike], ""
    if len(alike) > 1:
        if not (chosen := next((x for x in names if same_ticker(x, str(ticker))), "")):
            raise several_tickers(names, "the JSON holds")
        main = max((fields for at, fields in found if chosen in at), key=_size)
    length, columns = max(map(len, main.values())), list[tuple[Keys, list[Any]]]()
    for at, fields in found:
        # Two series of dates and values may differ in length, since each has its own dates.
        paired = ("date",) in fields.keys() & main.keys() and len(fields) == len(main) == 2
        for keys, values in fields.items() if not chosen or chosen in at else ():
            if (paired or len(values) == length) and dict(columns).get(keys) != values:
                columns.append((keys, values))
    headings = [keys[-1] for keys, _ in columns]
    # Such as the bid and the ask, which each have a close.
    shared = {heading for heading in headings if heading and headings.count(heading) > 1}
    parents = [".".join(keys[:-1]) if keys[-1] in shared else "" for keys, _ in columns]
    table = read_frame(pd.DataFrame(zip_longest(*(values for _, values in columns))))
    return replace(table, headings=headings, tickers=[chosen or name for name in parents])


def _read_chart(charts: list[dict[str, Any]], ticker: str | int | None) -> Table:
    symbols = [str(chart.get("meta", {}).get("symbol", n)) for n, chart in enumerate(charts, 1)]
    chosen = [i for i, x in enumerate(symbols) if ticker is None or same_ticker(x, str(ticker))]
    if len(chosen) != 1:
        several = several_tickers(symbols, "the JSON holds")
        raise several if chosen else unknown_ticker(str(ticker), symbols)
    chart = charts[chosen[0]]
    columns = {"timestamp": chart.get("timestamp", [])}
    for arrays in chart["indicators"]["quote"] + chart["indicators"].get("adjclose", []):
        columns |= arrays
    zone = chart.get("meta", {}).get("exchangeTimezoneName")
    tickers = ["" if ticker is None else symbols[chosen[0]]] * len(columns)
    return replace(read_frame(pd.DataFrame(columns)), tickers=tickers, timezone=zone)


def _series(node: Any, at: Keys, siblings: list[Any]) -> Iterator[tuple[Keys, Fields]]:
    """Yield each array or collection of records, with the keys that lead to it."""
    keyed, values = isinstance(node, dict), _children(node)
    # A list of series, such as one for each ticker, is shorter than they are.
    outer = any(_longest(x) >= len(values) for x in values[:2] if any(map(_children, _children(x))))
    if outer or (keyed and not all(map(kind_of, node))):
        for key, value in node.items() if keyed else enumerate(node, 1):
            label = key if keyed else next((x for x in _children(value) if type(x) is str), key)
            if not re.match("(?i)err|warn", str(label)):
                yield from _series(value, (*at, str(label)), values)
    elif len(values) > 1:
        # pandas keys rows without dates by their numbers.
        dates: Fields = {("date",): list(node)} if keyed and min(map(len, node)) > 3 else {}
        yield at, dates | _fields(values, (), at[-1] if at else "", siblings)


def _fields(rows: list[Any], keys: Keys, name: str, siblings: list[Any]) -> Fields:
    """Turn records, arrays or plain values into columns."""
    if names := {key: None for row in rows if isinstance(row, dict) for key in row}:
        parts = {key: [x.get(key) if isinstance(x, dict) else None for x in rows] for key in names}
        nested = (_fields(part, (*keys, key), key, []) for key, part in parts.items())
        return {path: values for fields in nested for path, values in fields.items()}
    if keys or not isinstance(rows[0], list):
        return {keys or (name,): rows}
    width = max(len(_children(row)) for row in rows)
    # The headings stand in the first row, or in a list nearby, perhaps each with its type.
    for row in (x for x in [rows[0], *siblings] if isinstance(x, list) and len(x) == width):
        headings = [x.get("name") if isinstance(x, dict) else x for x in row]
        if all(isinstance(x, str) and not kind_of(x) for x in headings):
            rows = [x for x in rows if x is not row]
            break
    else:
        headings = ["date", name] if width == 2 else [""] * width
    columns = enumerate(zip(headings, zip_longest(*map(_children, rows)), strict=False))
    return {(str(x),) if x else (str(i), ""): list(cells) for i, (x, cells) in columns}


def _children(node: Any) -> list[Any]:
    return list(node.values()) if isinstance(node, dict) else node if isinstance(node, list) else []


def _longest(node: Any) -> int:
    return max([len(node) if isinstance(node, list) else 0, *map(_longest, _children(node)[:50])])


def _size(fields: Fields) -> int:
    """Count the cells of the columns that hold numbers or dates, going by their last ones."""
    ends = ([kind_of(str(x)) for x in cells[-50:] if x is not None] for cells in fields.values())
    return max(map(len, fields.values()), default=0) * sum(sum(map(bool, x)) > 1 for x in ends)
