"""The stored form of a model: a JSON object with a format name and a version."""

import difflib
import json
import re
from collections.abc import Mapping
from typing import Any

_FORMAT = "ultimax-model"
_VERSION = 1
_KEYS = ("format", "version", "drift", "volatility", "generator")

# The largest model takes about 100 kB.
MOST_BYTES = 4_000_000


def to_document(*arrays: list[Any]) -> dict[str, Any]:
    """Return the JSON object of a model's drift, volatility and generator."""
    return dict(zip(_KEYS, (_FORMAT, _VERSION, *arrays), strict=True))


def encode(document: Mapping[str, Any]) -> bytes:
    """Return the contents of a model file, with a line for each key and each row."""
    texts = {key: json.dumps(value) for key, value in document.items()}
    rows = ",\n".join(f"    {json.dumps(row)}" for row in document["generator"])
    texts["generator"] = f"[\n{rows}\n  ]"
    body = ",\n".join(f'  "{key}": {text}' for key, text in texts.items())
    return f"{{\n{body}\n}}\n".encode()


def decode(data: bytes) -> tuple[Any, Any, Any]:
    """Return the drift, volatility and generator in a file. `Model` checks their values."""
    return from_document(parse(data, "model", MOST_BYTES))


def from_document(document: Any) -> tuple[Any, Any, Any]:
    """Return the drift, volatility and generator in a model's JSON object."""
    _check_header(document)
    for key in document:
        if key not in _KEYS:
            close = difflib.get_close_matches(key[:40].lower(), _KEYS, n=1)
            hint = f'did you mean "{close[0]}"?' if close else f"the keys are {', '.join(_KEYS)}"
            raise ValueError(f"unknown key {_shown(key)}: {hint}")
    for key in ("drift", "volatility"):
        if key not in document:
            raise ValueError(f'"{key}" is missing: give one number for each regime')
        check_numbers(key, document[key], depth=1)
    if (generator := document.get("generator")) is not None:
        check_numbers("generator", generator, depth=2)
    return document["drift"], document["volatility"], generator


def check_numbers(name: str, value: Any, depth: int) -> None:
    """Refuse JSON other than numbers in lists `depth` deep: NumPy would read true as 1."""
    if isinstance(value, list) and depth:
        for index, entry in enumerate(value):
            check_numbers(f"{name}[{index}]", entry, depth - 1)
    elif type(value) not in (int, float):
        wanted = "a list of numbers" if depth else "a number"
        raise ValueError(f"{name} must be {wanted}, not {_shown(value)}")


def parse(data: bytes, kind: str, most: int) -> Any:
    """Return the JSON in a file of this kind, which has at most `most` bytes."""
    if len(data) > most:
        raise ValueError(f"this is too large for a {kind} file: over {most // 10**6} MB")
    try:
        # Given bytes, json detects UTF-8, UTF-16 and UTF-32, with or without a byte-order mark.
        return json.loads(data, object_pairs_hook=_without_duplicates, parse_int=_whole_number)
    except UnicodeDecodeError:
        raise ValueError(f"this is not text in UTF-8 or UTF-16, as a {kind} file is") from None
    except RecursionError:
        raise ValueError(f"this is nested too deeply to be a {kind} file") from None
    except json.JSONDecodeError as error:
        raise ValueError(_syntax_fault(error)) from None


def _syntax_fault(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].strip(), error.doc[error.pos :].strip()
    if not after:
        return "the JSON ends too soon: the file was cut short" if before else "the file is empty"
    if after.startswith(("//", "/*", "#", "```")):
        return f"line {error.lineno} has a comment or a code fence, which JSON forbids: remove it"
    # Python points at the comma or after it, according to its version.
    if re.match(r",\s*[]}]", after) or (before.endswith(",") and after[0] in "]}"):
        return f"a comma comes just before a closing bracket, near line {error.lineno}: remove it"
    return f"this is not valid JSON: {error}"


def _whole_number(text: str) -> float:
    # int refuses thousands of digits, in words that are meant for programmers.
    return int(text) if len(text) < 16 else float(text)


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document = {}
    for key, value in pairs:
        if key in document:
            raise ValueError(f"the key {_shown(key)} appears twice: keep one")
        document[key] = value
    return document


def _check_header(document: Any) -> None:
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise ValueError(
            f'this is not a model file, which is a JSON object with "format": "{_FORMAT}" and '
            f'"version": {_VERSION}'
        )
    if "version" not in document:
        raise ValueError(f'"version" is missing: add "version": {_VERSION}')
    version = document["version"]
    if type(version) in (int, float) and version > _VERSION:
        raise ValueError(
            f"this is format version {version}, newer than the version {_VERSION} that this "
            "ultimax reads: upgrade ultimax"
        )
    if isinstance(version, bool) or version != _VERSION:
        raise ValueError(f'"version" must be the number {_VERSION}, not {_shown(version)}')


def _shown(value: Any) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    return f"{json.dumps(value):.40}"
