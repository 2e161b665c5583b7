"""Draw the pictures of the README and the paper's tutorial by running those pages' own code."""

import argparse
import re
import shlex
import tempfile
from contextlib import chdir
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from paper_figures import save

import ultimax as um
from ultimax import _cli

DOCS = Path(__file__).parent


def rule() -> Figure:
    command = re.findall(r"&& ultimax (.*)", (DOCS.parent / "README.md").read_text("utf-8"))[0]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        if _cli.main(shlex.split(command)):
            raise SystemExit(f"the README's command failed: ultimax {command}")
    return plt.gcf()


def quadrature() -> Figure:
    page = (DOCS / "tutorials" / "paper.md").read_text("utf-8")
    blocks = re.findall(r"^```python\n(.*?)^```$", page, re.M | re.S)
    exec(next(block for block in blocks if "semilogy" in block), {"um": um})
    return plt.gcf()


FIGURES = (rule, quadrature)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--folder",
        type=Path,
        default=DOCS / "figures",
        help="where to write the pictures (default: docs/figures)",
    )
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for draw in FIGURES:
        path = folder / f"{draw.__name__}.png"
        save(draw(), path)
        print(f"wrote {path}")


if __name__ == "__main__":
    main()
