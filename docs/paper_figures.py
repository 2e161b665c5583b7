"""Redraw the four figures of Liu and Privault's section 5, and test its two-regime rule."""

import argparse
from collections.abc import Callable
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

import ultimax as um

CONSTANT = um.Model(drift=0.2, volatility=0.5)
MIXED = um.Model(drift=[0.2, -0.2], volatility=[0.5, 0.3], generator=[[-2.5, 2.5], [2, -2]])


def solve_mixed() -> um.Solution:
    return um.solve(MIXED, horizon=0.5, steps=100)


def constant_values() -> Figure:
    return um.solve(CONSTANT, horizon=1, steps=50).plot("values")


def constant_boundary() -> Figure:
    figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
    t = 1 - np.linspace(1, 0, 200) ** 2
    volterra = um.solve_volterra(CONSTANT, horizon=1, steps=200)
    ax.plot(t, volterra.boundary(t), color="black", label="Volterra equation")
    for steps, style, colour in ((50, ".", "#0072b2"), (1000, "--", "#d55e00")):
        solution = um.solve(CONSTANT, horizon=1, steps=steps)
        dates, label = solution.times, f"recursion, $n$ = {steps:,}"
        ax.plot(dates, solution.boundary(dates), style, color=colour, label=label)
    ax.set(xlim=(0, 1), ylim=(1, None), xlabel="time $t$ (years)", ylabel="boundary $b(t)$")
    ax.legend(frameon=False)
    return figure


def mixed_values() -> Figure:
    return solve_mixed().plot("values")


def mixed_boundaries() -> Figure:
    _, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
    return solve_mixed().plot(ax=ax)


FIGURES = (constant_values, constant_boundary, mixed_values, mixed_boundaries)


def described_rules(solution: um.Solution) -> dict[str, Callable[[float, int], float]]:
    """Rules with the shapes that the paper describes. From t = 0.3 they are the solved rule."""
    summit = solution.boundary(0.3, 0)

    def rising(t: float) -> float:
        return 1 + (summit - 1) * (0.5 + t / 0.6)

    def crossing(t: float) -> float:
        return 1 + (rising(0.2) - 1) * (0.3 - t) / 0.1

    def replacing(boundaries: dict[int, Callable[[float], float]]) -> Callable[[float, int], float]:
        def rule(t: float, regime: int) -> float:
            if t < 0.3 and regime in boundaries:
                return boundaries[regime](t)
            return solution.boundary(t, regime)

        return rule

    return {
        "first is level": replacing({0: lambda t: summit}),
        "first rises": replacing({0: rising}),
        "second falls from 1.1": replacing({1: lambda t: 1.1 - t / 3}),
        "they cross at 0.2": replacing({0: rising, 1: crossing}),
    }


def losses(paths: int) -> dict[str, list[um.Estimate]]:
    """What each described rule loses to ours on the same paths, from a = 1 in each regime."""
    solution = solve_mixed()
    return {
        name: [
            um.simulate(solution, regime=regime, paths=paths, rule=rule, versus="optimal")
            for regime in range(MIXED.regimes)
        ]
        for name, rule in described_rules(solution).items()
    }


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=110)
    plt.close(figure)
    # A palette makes the file far smaller. Pillow comes with Matplotlib.
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    small.save(path, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--folder",
        type=Path,
        default=Path(__file__).parent / "figures",
        help="where to write the figures (default: docs/figures)",
    )
    parser.add_argument(
        "--paths", type=int, default=3_000_000, help="paths a simulation (default: %(default)s)"
    )
    arguments = parser.parse_args()
    if arguments.paths < 2:
        parser.error("--paths must be at least 2")

    arguments.folder.mkdir(parents=True, exist_ok=True)
    for number, draw in enumerate(FIGURES, start=1):
        path = arguments.folder / f"paper-{number}.png"
        save(draw(), path)
        print(f"wrote {path}")

    print(f"\nLoss against the solved rule, on {arguments.paths:,} paired paths:")
    print(f"{'rule':<24}{'from regime 0':>22}{'from regime 1':>22}")
    for name, estimates in losses(arguments.paths).items():
        cells = (f"{loss.mean:.5f} +/- {loss.standard_error:.5f}" for loss in estimates)
        print(f"{name:<24}" + "".join(f"{cell:>22}" for cell in cells))


if __name__ == "__main__":
    main()
