"""Rewrites the notebook of the first tutorial from its page: python docs/notebook.py"""

import json
import re
from pathlib import Path

PAGE = Path(__file__).parent / "tutorials" / "paper.md"
NOTEBOOK = PAGE.with_suffix(".ipynb")


def notebook(page: str) -> dict[str, object]:
    """A code cell for each block of Python, and a Markdown cell for the words between."""
    page = page.replace(f" This page is also a [notebook]({NOTEBOOK.name}).", "")
    cells = []
    for number, text in enumerate(re.split(r"^```python\n(.*?)^```$", page, flags=re.M | re.S)):
        code = {"cell_type": "code", "execution_count": None, "outputs": []}
        kind = code if number % 2 else {"cell_type": "markdown"}
        source = text.strip().splitlines(keepends=True)
        cells.append(kind | {"id": f"cell-{number}", "metadata": {}, "source": source})
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    return {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}


if __name__ == "__main__":
    NOTEBOOK.write_text(json.dumps(notebook(PAGE.read_text("utf-8")), indent=1) + "\n", "utf-8")
