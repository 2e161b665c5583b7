"""Draw the pictures of gallery.md and losses.md."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from paper_figures import save

import ultimax as um

NAMES = ("crossing", "leaves_one", "runs_to_infinity", "band", "powers", "losses")
POWERS = (-1, 1, 3)
LOSSES = {
    "$a$, the paper's loss": lambda a: a,
    r"$(\log a)^2$": lambda a: np.log(a) ** 2,
    r"$\max(a - 1.2, 0)$": lambda a: np.maximum(a - 1.2, 0),
    "a miss by over 10%": um.Loss.miss(0.1),
}


def draw(name: str) -> Figure:
    if name == "powers":
        return draw_powers()
    if name == "losses":
        return draw_losses()
    solution = um.solve(*um.example(name))
    if name != "crossing":
        return solution.plot()
    # The crossing comes late, and shows only when the regimes share their axes.
    figure, (whole, end) = plt.subplots(1, 2, figsize=(9.5, 3.4), layout="constrained")
    for ax in (whole, end):
        solution.plot(ax=ax)
    end.get_legend().remove()
    end.set(xlim=(1.9, 2), ylim=(1, 1.45), yscale="linear", title="the last tenth of a year")
    end.child_axes[0].set_visible(False)
    whole.set_title("the whole period")
    return figure


def draw_powers() -> Figure:
    figure, rows = plt.subplots(2, 3, figsize=(10.5, 6.4), layout="constrained")
    for row, problem in zip(rows, (um.example("paper"), (um.Model(0.06, 0.4), 1)), strict=True):
        for ax, power in zip(row, POWERS, strict=True):
            um.solve(*problem, power=power).plot(ax=ax)
            # One scale for all, so that the panels can be compared.
            ax.child_axes[0].set_visible(False)
            ax.set(ylim=(0.985, 2.2), ylabel=ax.get_ylabel() if ax is row[0] else "")
            ax.set_title(f"$p = {power}$")
            if legend := ax.get_legend():
                legend.set_title("sell where shaded")
            for word in list(ax.texts):
                word.remove()
    return figure


def draw_losses() -> Figure:
    figure, rows = plt.subplots(2, len(LOSSES), figsize=(11.5, 5.6), layout="constrained")
    for column, (title, loss) in zip(rows.T, LOSSES.items(), strict=True):
        um.solve(*um.example("paper"), loss=loss).plot(ax=column)
        for regime, ax in enumerate(column):
            ax.child_axes[0].set_visible(False)
            label = f"{('rising', 'falling')[regime]} regime {regime}\n{ax.get_ylabel()}"
            ax.set_yscale("linear")
            ax.locator_params(axis="y", nbins=5)
            ax.set(ylim=(0.99, (2, 1.4)[regime]), ylabel=label if ax in rows[:, 0] else "")
            ax.set(title="" if regime else title, xlabel=ax.get_xlabel() if regime else "")
            # These words were placed for the old limits.
            for word in [word for word in ax.texts if word.get_text() in ("sell", "hold")]:
                word.remove()
    figure.supxlabel(
        "Sell where shaded or on touching a line, and hold elsewhere.",
        fontsize="medium",
        color="0.35",
    )
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--folder",
        type=Path,
        default=Path(__file__).parent / "figures",
        help="where to write the pictures (default: docs/figures)",
    )
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for name in NAMES:
        path = folder / f"gallery-{name}.png"
        save(draw(name), path)
        print(f"wrote {path}")


if __name__ == "__main__":
    main()
