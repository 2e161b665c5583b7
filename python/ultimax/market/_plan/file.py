"""The stored form of a plan: a JSON object with a format name and a version."""

import json
import math
from collections.abc import Callable
from dataclasses import fields
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from ultimax._model import Model
from ultimax._support import model_file
from ultimax.market._advise.position import tidy
from ultimax.market._fit.fit import Estimates
from ultimax.market._fit.uncertainty import StandardErrors
from ultimax.market._plan.record import SOURCE_KEYS, Call, Record, Sale, Terms, frame_of, written

_FORMAT, _VERSION = "ultimax-plan", 1
_KEYS: tuple[str, ...] = ("format", "version", "terms", "made", "sales", "advised", "fit")
_KEYS += ("source", "decimals", "typed", "closes")
_NUMBER, _DATE, _NOTHING = (int, float), (str, int), (type(None),)
_TERMS: dict[str, tuple[type, ...]] = {
    "since": _DATE,
    "deadline": _DATE + _NOTHING,
    "shares": _NUMBER + _NOTHING,
    "parts": (int,),
    "sold": (int,),
    "side": (str,),
    "blackouts": (list,),
    "drift": (str, *_NUMBER, *_NOTHING),
    "regimes": (int, *_NOTHING),
    "train": (int, str, *_NOTHING),
    "model": (dict, *_NOTHING),
    "calendar": (str, *_NOTHING),
    "bars_left": (int, *_NOTHING),
    "bars_per_year": _NUMBER + _NOTHING,
    "returns": (str, *_NOTHING),
}
_SOURCE: dict[str, type] = dict(zip(SOURCE_KEYS, (str, str, int, bool, str, list), strict=True))
# A million closes take about 50 MB.
MOST_BYTES = 200_000_000


class LaterVersionError(ValueError):
    """The file is sound, for all that this version can tell."""


def encode(record: Record) -> str:
    """Return the text of a plan's file, with a line for each term, each sale and each close."""
    terms = {field.name: getattr(record.terms, field.name) for field in fields(Terms)}
    document = {
        "format": _FORMAT,
        "version": _VERSION,
        "terms": terms | {"model": record.terms.model and record.terms.model.to_dict()},
        "made": written(record.made),
        "sales": [sale._asdict() | {"date": written(sale.date)} for sale in record.sales],
        "advised": [call._asdict() | {"date": written(call.date)} for call in record.calls],
        "fit": record.estimates and _fit_document(record.estimates),
        "source": record.prices.attrs,
        "decimals": record.decimals,
        "typed": [written(date) for date in record.typed],
        "closes": [[written(date), close] for date, close in record.closes.items()],
    }
    return "{\n" + ",\n".join(f'  "{k}": {_lines(v)}' for k, v in document.items()) + "\n}\n"


def decode(data: bytes) -> Record:
    """Return the record in a file. `advise` checks the values of its terms."""
    document = model_file.parse(data, "plan", MOST_BYTES)
    _check_header(document)
    _object("the plan", document, _KEYS)
    rows = _each("closes", document["closes"], _close)
    if len(rows) < 2 or len({type(date) for date, _ in rows}) > 1:
        raise ValueError("closes must hold two or more rows, all with dates or all with numbers")
    index = pd.Index([date for date, _ in rows])
    if (backwards := np.flatnonzero(index[1:] <= index[:-1])).size:
        raise ValueError(f"closes must be in order, but {written(index[backwards[0] + 1])} is not")

    def date(name: str, value: Any) -> Any:
        if type(found := _date(name, value)) is not type(rows[0][0]):
            raise ValueError(f"{name} must be dated as the closes are, not {value!r:.40}")
        return found

    def entry(kind: Any) -> Callable[[str, Any], Any]:
        def read(name: str, value: Any) -> Any:
            given = _object(name, value, kind._fields)
            shares, *rest = (_positive(f"{name}.{key}", given[key]) for key in kind._fields[1:])
            return kind(date(f"{name}.date", given["date"]), tidy(shares), *rest)

        return read

    if date("made", document["made"]) > index[-1]:
        raise ValueError(f"made must be the date of one of the closes, not {document['made']}")
    if not 0 <= _typed("decimals", document["decimals"], (int,)) <= 330:
        raise ValueError(f"decimals cannot be {document['decimals']}")
    return Record(
        terms=_terms(document["terms"]),
        prices=frame_of(pd.Series([x for _, x in rows], index), _source(document["source"])),
        made=date("made", document["made"]),
        decimals=document["decimals"],
        estimates=None if document["fit"] is None else _estimates(document["fit"]),
        typed=tuple(_each("typed", document["typed"], date)),
        sales=tuple(_each("sales", document["sales"], entry(Sale))),
        calls=tuple(_each("advised", document["advised"], entry(Call))),
    )


def _lines(value: Any) -> str:
    if isinstance(value, dict):
        lines, ends = [f'"{k}": {json.dumps(v, allow_nan=False)}' for k, v in value.items()], "{}"
    elif isinstance(value, list) and value:
        lines, ends = [json.dumps(entry, allow_nan=False) for entry in value], "[]"
    else:
        return json.dumps(value)
    return f"{ends[0]}\n    " + ",\n    ".join(lines) + f"\n  {ends[1]}"


def _fit_document(estimates: Estimates) -> dict[str, Any]:
    # JSON has no infinity, which is the error of what the prices do not determine.
    errors = {f.name: getattr(estimates.standard_errors, f.name) for f in fields(StandardErrors)}
    errors = {
        name: np.where(np.isfinite(x), x, np.array(None)).tolist() for name, x in errors.items()
    }
    return estimates._asdict() | {"model": estimates.model.to_dict(), "standard_errors": errors}


def _check_header(document: Any) -> None:
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise ValueError(f'it lacks "format": "{_FORMAT}"')
    version = document.get("version")
    if type(version) in _NUMBER and version > _VERSION:  # type: ignore[operator]
        raise LaterVersionError(
            f"this plan has format version {version}, newer than the version {_VERSION} that this "
            "ultimax reads: upgrade ultimax"
        )
    if isinstance(version, bool) or version != _VERSION:
        raise ValueError(f'"version" must be the number {_VERSION}, not {json.dumps(version):.40}')


def _terms(value: Any) -> Terms:
    given = _object("terms", value, tuple(_TERMS))
    terms = {key: _typed(f"terms.{key}", given[key], kinds) for key, kinds in _TERMS.items()}
    terms["blackouts"] = tuple(_each("terms.blackouts", terms["blackouts"], _pair))
    terms["model"] = None if terms["model"] is None else _model(terms["model"])
    if terms["shares"] is not None:
        terms["shares"] = tidy(_positive("terms.shares", terms["shares"]))
    if not 0 <= terms["sold"] < terms["parts"] <= 1000:
        raise ValueError(f"terms.parts cannot be {terms['parts']} with {terms['sold']} sold")
    return Terms(**terms)


def _source(value: Any) -> dict[str, Any]:
    present = [key for key in _SOURCE if key in _typed("source", value, (dict,))]
    _object("source", value, (*SOURCE_KEYS[:3], *present))
    source = {key: _typed(f"source.{key}", value[key], (_SOURCE[key],)) for key in present}
    if "utc_offsets" in source:
        model_file.check_numbers("source.utc_offsets", source["utc_offsets"], depth=2)
        source["utc_offsets"] = tuple(_each("source.utc_offsets", source["utc_offsets"], _pair))
    return source


def _estimates(value: Any) -> Estimates:
    given = _object("fit", value, Estimates._fields)
    model, names = _model(given["model"]), tuple(field.name for field in fields(StandardErrors))
    errors = {}
    for name, listed in _object("fit.standard_errors", given["standard_errors"], names).items():
        array = np.array(listed, float)
        if array.shape != (model.regimes,) * (2 if name == "generator" else 1):
            raise ValueError(f"fit.standard_errors.{name} does not match the model's regimes")
        errors[name] = np.where(np.isnan(array), np.inf, array)
    return Estimates(
        model,
        StandardErrors(**errors),
        _positive("fit.bars_per_year", given["bars_per_year"]),
        _positive("fit.kept_bars_per_year", given["kept_bars_per_year"]),
        _each("fit.cautions", given["cautions"], lambda name, text: _typed(name, text, (str,))),
    )


def _model(value: Any) -> Model:
    return Model(*model_file.from_document(value))


def _object(name: str, value: Any, keys: tuple[str, ...]) -> dict[str, Any]:
    found: dict[str, Any] = _typed(name, value, (dict,))
    if missing := [key for key in keys if key not in found]:
        raise ValueError(f'"{missing[0]}" is missing from {name}')
    if unknown := [key for key in found if key not in keys]:
        raise ValueError(f"{name} has the unknown key {json.dumps(unknown[0]):.40}")
    return found


def _each(name: str, value: Any, read: Callable[[str, Any], Any]) -> list[Any]:
    return [read(f"{name}[{k}]", entry) for k, entry in enumerate(_typed(name, value, (list,)))]


def _pair(name: str, value: Any) -> tuple[Any, Any]:
    if len(_typed(name, value, (list,))) != 2:
        raise ValueError(f"{name} must have two entries, not {len(value)}")
    return value[0], value[1]


def _close(name: str, value: Any) -> tuple[Any, float]:
    date, close = _pair(name, value)
    return _date(name, date), _positive(f"the close of {date}", close)


def _date(name: str, value: Any) -> Any:
    if type(value) is int:
        return value
    try:
        if (date := datetime.fromisoformat(value)).tzinfo is None:
            return pd.Timestamp(date)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} must have a date such as 2024-03-29, not {json.dumps(value):.40}")


def _positive(name: str, value: Any) -> float:
    if type(value) not in _NUMBER or not 0 < value < math.inf:
        raise ValueError(f"{name} must be a number above 0, not {json.dumps(value):.40}")
    return float(value)


def _typed(name: str, value: Any, kinds: tuple[type, ...]) -> Any:
    if type(value) not in kinds:
        raise ValueError(f"{name} cannot be {json.dumps(value):.40}")
    return value
