"""The layout of summaries: paragraphs and tables of plain text."""

import textwrap

_WIDTH = 79


def tabulate(caption: str, rows: list[list[str]]) -> str:
    """Return a caption over columns that are aligned to the right."""
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    return "\n".join([wrap(caption), *("".join(map(str.rjust, row, widths)) for row in rows)])


def wrap(text: str, first: str = "", rest: str = "") -> str:
    """Return a paragraph, with indents for its first line and for the rest."""
    # A placeholder for the spaces keeps "t = 0.5" on one line.
    lines = textwrap.fill(
        text.replace(" = ", "_=_"), _WIDTH, initial_indent=first, subsequent_indent=rest
    )
    return lines.replace("_=_", " = ")


def counted(count: int, noun: str) -> str:
    """Return a number with its noun, such as "1,200 bars"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
