"""Is `tol` kept? Solves seeded random models, and compares each with a much finer solve.

Without a flag, the solver is `solve`, and every fifth model is also compared with the
finite-difference baseline, which shares no code with ours. A flag chooses another sweep.
It prints the distribution of error / tol, draws it, and fails on a miss that came with no warning.
From a tol of 1e-6 it judges the boundaries too.

With --search it also climbs from the worst models of each family toward a larger error.
"""

import argparse
import json
import sys
import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from matplotlib.figure import Figure

import ultimax as um

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import hidden_sweep
import lookback_sweep
import search
import sweep

RESULTS = Path(__file__).parent / "results"
# The share of models on which a boundary may be too ill-conditioned to keep its promise.
MOST_BOUNDARY_MISSES = 0.03
MOST_WARNINGS = 1 / 200
# The models that a search climbs from, and the distance between two seeds' first models.
CLIMBS, SEED_STRIDE = 16, 10**6


def against_baseline(index: int, steps: int = 200) -> dict[str, float]:
    """The distance from the extrapolated baseline, and the baseline's own uncertainty."""
    from baseline import Baseline  # It needs Numba, which a search does not.

    model, horizon, tol = sweep.random_problem(index)
    solution = um.solve(model, horizon, tol=tol)
    baselines = [Baseline(model, horizon, 2 * k * steps, k * steps) for k in (1, 2, 4)]
    distance = doubt = 0.0
    for t in baselines[0].times[[0, 4, 8]]:
        a = np.exp(model.volatility.max() * np.sqrt(horizon - t) * np.linspace(0, 2, 30) ** 2)
        for method in ("stop_value", "value"):
            for regime in range(model.regimes):
                values = np.array([getattr(b, method)(t, a, regime) for b in baselines])
                rough, best = values[1:] + np.diff(values, axis=0) / 3
                ours = getattr(solution, method)(t, a, regime)
                distance = max(distance, np.abs(ours / best - 1).max())
                doubt = max(doubt, np.abs(rough / best - 1).max())
    # Beside an edge the baseline converges unevenly, so a finer one settles a disagreement.
    if distance > tol + doubt and steps == 200:
        return against_baseline(index, 800)
    return {"distance": distance, "doubt": doubt}


def measure(index: int) -> dict[str, float]:
    row = asdict(sweep.check(index))
    return row | against_baseline(index) if index % 5 == 0 and not row["warned"] else row


class Sweep(NamedTuple):
    subject: str
    measure: Callable[[int], dict[str, float]]
    models: int = 200


PAPER = Sweep("solve", measure, 1000)
# By flag.
SWEEPS = {
    "hidden": Sweep("solve_hidden and solve_ladder", lambda k: asdict(hidden_sweep.check(k))),
    "power": Sweep("solve, for other powers", lambda k: asdict(sweep.check_power(k))),
    "lookback": Sweep("lookback", lambda k: asdict(lookback_sweep.check(k))),
}


def is_silent_miss(row: dict[str, float]) -> bool:
    disagrees = "distance" in row and row["distance"] > row["tol"] + row["doubt"]
    return disagrees or not (row["warned"] or row["error"] <= row["tol"])


def boundary_lines(rows: list[dict[str, float]]) -> list[str]:
    errors = np.array([row["boundary_error"] for row in rows if row["tol"] <= 1e-6])
    misses = {
        row["index"]: round(row["boundary_error"], 1) for row in rows if row["boundary_error"] > 1
    }
    if not errors.any():
        return []
    return [
        f"Boundaries: {(errors <= 1).sum()} of {len(errors)} models keep the promise. The others, "
        f"with their error over the promised height: {misses}"
    ]


def table(rows: list[dict[str, float]]) -> list[str]:
    lines = ["| tol | Models | Median | 90% | 99% | Largest | Warnings |", "|---" * 7 + "|"]
    for tol in [*sorted({row["tol"] for row in rows}, reverse=True), None]:
        group = [row for row in rows if tol in (None, row["tol"])]
        ratios = np.percentile([row["error"] / row["tol"] for row in group], [50, 90, 99, 100])
        cells = [f"{tol:.0e}" if tol else "all", len(group), *(f"{x:.2f}" for x in ratios)]
        lines.append("| " + " | ".join(map(str, [*cells, sum(r["warned"] for r in group)])) + " |")
    if not (compared := [row for row in rows if "distance" in row]):
        return lines
    sharp = [row["distance"] / row["tol"] for row in compared if row["doubt"] < row["tol"] / 3]
    return [
        *lines,
        f"\nAgainst the baseline: {len(compared)} models. On the {len(sharp)} where it is good to "
        f"tol / 3, the largest distance / tol is {max(sharp, default=0):.2f}.",
    ]


def draw(rows: list[dict[str, float]], path: Path) -> None:
    figure = Figure(figsize=(6, 3), layout="constrained")
    axes = figure.subplots()
    ratios = np.clip([row["error"] / row["tol"] for row in rows], 1e-3, None)
    axes.hist(ratios, np.geomspace(1e-3, max(3, ratios.max()), 50))
    axes.axvline(1, color="C3", label="the promise")
    axes.set(xscale="log", xlabel="Largest relative error of G and V / tol", ylabel="Models")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left")
    figure.savefig(path, dpi=160)


def sample(family: str, indices: range) -> list[search.Verdict]:
    return [v for index in indices if (v := search.judge(search.FAMILIES[family](index)))]


def climb(starts: list[search.Verdict], seconds: float, seed: int) -> tuple[search.Verdict, int]:
    """The worst question that is found, and how many were tried.

    Each stage drops the half of the starts with the smaller errors.
    """
    rng, tried, stages = np.random.default_rng(seed), 0, len(starts).bit_length()
    while True:
        for k, best in enumerate(starts):
            end = time.process_time() + seconds / stages / len(starts)
            while time.process_time() < end:
                tried += 1
                if verdict := search.judge(search.neighbour(best.question, rng)):
                    best = starts[k] = max(best, verdict, key=search.score)
        if len(starts) == 1:
            return starts[0], tried
        starts = sorted(starts, key=search.score, reverse=True)[: len(starts) // 2]


def search_family(family: str, models: int, seconds: float, seed: int) -> tuple[str, list[str]]:
    """A row of the table, and what is wrong."""
    verdicts = sample(family, range(seed * SEED_STRIDE, seed * SEED_STRIDE + models))
    verdicts.sort(key=search.score, reverse=True)
    top, tried = climb(verdicts[:CLIMBS], seconds, seed) if seconds else (verdicts[0], 0)
    warned = sum(verdict.warned for verdict in verdicts)
    scores = [search.score(verdict) for verdict in verdicts if not verdict.warned]
    cells = [family, len(verdicts), warned, *(f"{x:.2f}" for x in np.percentile(scores, [50, 100]))]
    cells += [tried, f"{search.score(top):.2f}"]
    with (RESULTS / "search.jsonl").open("a") as log:
        print(top.question.to_json(), file=log)
    misses = {v.question.to_json() for v in [*verdicts, top] if search.score(v) > 1}
    faults = [f"Silent miss: {miss}" for miss in misses]
    if family == "ordinary" and warned > MOST_WARNINGS * len(verdicts):
        faults.append(f"{warned} ordinary models gave a warning")
    return "| " + " | ".join(map(str, cells)) + " |", faults


def run_search(options: argparse.Namespace) -> int:
    print("| Family | Models | Warnings | Median | Largest | Climbed | Largest then |")
    print("|---" + "|--:" * 6 + "|")
    settings = options.models or 10_000, options.search, options.seed
    tasks = (delayed(search_family)(name, *settings) for name in options.family or search.FAMILIES)
    failed = False
    for row, faults in Parallel(options.jobs, return_as="generator")(tasks):
        print(row, *faults, sep="\n", flush=True)
        failed |= bool(faults)
    return int(failed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    choice = parser.add_mutually_exclusive_group()
    for flag, other in SWEEPS.items():
        choice.add_argument(
            f"--{flag}", dest="sweep", action="store_const", const=flag, help=other.subject
        )
    choice.add_argument(
        "--search",
        type=float,
        nargs="?",
        const=600,
        metavar="SECONDS",
        help="sample each family, then climb for this long (default: 600)",
    )
    parser.add_argument("--family", action="append", choices=search.FAMILIES, help="default: all")
    parser.add_argument("--seed", type=int, default=0, help="of the search")
    parser.add_argument(
        "--models", type=int, help="default: 1000, 200 with a flag, or 10,000 a family in a search"
    )
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    RESULTS.mkdir(exist_ok=True)
    if options.search is not None:
        return run_search(options)
    rows = []
    name = f"accuracy_{options.sweep}" if options.sweep else "accuracy"
    _, task, models = SWEEPS.get(options.sweep, PAPER)
    with (RESULTS / f"{name}.jsonl").open("w") as log:
        tasks = (delayed(task)(index) for index in range(options.models or models))
        for row in Parallel(options.jobs, return_as="generator")(tasks):
            rows.append(row)
            print(json.dumps(row), file=log, flush=True)
    draw(rows, RESULTS / f"{name}.png")
    misses = [row for row in rows if is_silent_miss(row)]
    print(*table(rows), *boundary_lines(rows), f"Silent misses: {len(misses)}", *misses, sep="\n")
    judged = [row["boundary_error"] > 1 for row in rows if row["tol"] <= 1e-6]
    return 1 if misses or sum(judged) > MOST_BOUNDARY_MISSES * len(judged) else 0


if __name__ == "__main__":
    sys.exit(main())
