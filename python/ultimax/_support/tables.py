"""A pandas table as plain Python data, for JSON and CSV."""

from collections.abc import Iterator
from typing import Any


def plain_rows(frame: Any) -> Iterator[tuple[Any, ...]]:
    """Yield a table's rows, with dates as text and None where a cell is empty."""
    columns = (
        (column.astype(str) if column.dtype.kind == "M" else column)
        .astype(object)
        .where(column.notna(), None)
        for _, column in frame.items()
    )
    return zip(*columns, strict=True)


def records(frame: Any) -> list[dict[str, Any]]:
    """Return those rows, each as a dict by heading."""
    return [dict(zip(frame.columns, row, strict=True)) for row in plain_rows(frame)]
