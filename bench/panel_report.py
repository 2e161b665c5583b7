"""The panel's Markdown tables and its figure. A panel is the pooled trades of one period length."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from panel_statistics import (
    Estimate,
    clustered_mean,
    mean_square_log,
    percentile_95,
    percentile_99,
    relative_change,
    rms_log,
    worst_hundredth,
)
from panel_trades import OURS, RIVALS

Panels = Mapping[int, pd.DataFrame]

RULES = [*OURS, *RIVALS]
# Each figure's column of the trades, and its statistic.
FIGURES = {
    "Mean shortfall": ("shortfall", np.mean),
    "RMS log": ("shortfall", rms_log),
    "95th": ("shortfall", percentile_95),
    "99th": ("shortfall", percentile_99),
    "Worst 1%": ("shortfall", worst_hundredth),
    "Mean return": ("return", np.mean),
}
MAIN_RULES = ["default", "four parts", "evenly"]
TARGET_BARS = 63


def report(panels: Panels) -> str:
    """Return every table."""
    sections = {}
    for bars, panel in panels.items():
        sections[f"{bars} bars: {_extent(panel)}"] = _levels(panel)
    against_holding = [(rule, "holding") for rule in [*MAIN_RULES, "fitted drifts"]]
    others = [("default", "fitted drifts"), ("default", "trailing stop"), ("four parts", "evenly")]
    regimes = [(rule, f"{rule}, one regime") for rule in ("default", "four parts")]
    sections["Against holding"] = _differences(panels, against_holding)
    sections["Against other rules"] = _differences(panels, others)
    sections["Two regimes against one"] = _differences(panels, regimes)
    sections["Promised and realised"] = _promises(panels)
    if TARGET_BARS in panels:
        sections[f"By kind of series, at {TARGET_BARS} bars"] = _kinds(panels[TARGET_BARS])
        sections[f"Targets, at {TARGET_BARS} bars"] = _targets(panels[TARGET_BARS])
    return "\n\n".join(f"### {title}\n\n{table}" for title, table in sections.items())


def grid_report(usual: pd.DataFrame, fine: pd.DataFrame) -> str:
    """Return how far finer grids move the trades and the pooled figures of the rules in `fine`."""
    rows = []
    for rule in [rule for rule in OURS if (fine["rule"] == rule).any()]:
        before, after = _of(usual, rule), _of(fine, rule)
        sale = ["bars_held", "shortfall"]
        changed = (~np.isclose(before[sale], after[sale], rtol=0, atol=1e-12)).any(axis=1).sum()
        moves = [f(after[column]) - f(before[column]) for column, f in FIGURES.values()]
        moves.append(_promise(after, rule)[0] - _promise(before, rule)[0])
        rows.append([rule, f"{changed:,} of {len(after):,}", *(f"{100 * m:+.3f}" for m in moves)])
    table = _table(["Rule", "Trades changed", *FIGURES, "Promised"], rows)
    return f"### Fine grids less the usual ones, in percentage points\n\n{table}"


def draw(panels: Panels) -> Figure:
    """Return the figure of what each rule gains and costs against holding."""
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    titles = {
        "Mean shortfall\nless holding's": "Mean shortfall",
        "99th percentile of the shortfall\nrelative to holding's": "99th",
        "Mean return\nless holding's": "Mean return",
    }
    rules = ["default", "four parts", "fitted drifts", "evenly", "trailing stop", "at once"]
    row = figure.subplots(1, len(titles), sharey=True)
    for axes, (title, name) in zip(row, titles.items(), strict=True):
        for k, (bars, panel) in enumerate(panels.items()):
            value, low, high = np.transpose([_against(panel, r, "holding", name) for r in rules])
            places = np.arange(len(rules)) + 0.22 * (k - (len(panels) - 1) / 2)
            axes.hlines(places, low, high, color=f"C{k}")
            axes.plot(value, places, "os^"[k % 3], color=f"C{k}", ms=4.5, label=f"{bars} bars")
        axes.axvline(0, color="0.3", linewidth=0.8)
        axes.set_title(title, fontsize="medium")
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
        axes.grid(axis="x", alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    row[0].set_yticks(range(len(rules)), rules)
    row[0].invert_yaxis()
    handles, labels = row[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(panels), frameon=False)
    return figure


def _of(panel: pd.DataFrame, rule: str) -> pd.DataFrame:
    return panel[panel["rule"] == rule].reset_index(drop=True)


def _against(panel: pd.DataFrame, rule: str, rival: str, figure: str) -> Estimate:
    """A mean less the rival's, or the relative change from the rival's in any other figure."""
    (column, statistic), ours, theirs = FIGURES[figure], _of(panel, rule), _of(panel, rival)
    if statistic is np.mean:
        return clustered_mean(ours[column] - theirs[column], ours["year"])
    return relative_change(statistic, ours[column], theirs[column], ours["year"])


def _extent(panel: pd.DataFrame) -> str:
    held = _of(panel, "holding")
    return (
        f"{len(held):,} periods of {held['series'].nunique()} series, starting in "
        f"{held['year'].min()} to {held['year'].max()} ({panel['unfitted'].sum()} failed fits)"
    )


def _levels(panel: pd.DataFrame) -> str:
    rows = []
    for rule in RULES:
        trades = _of(panel, rule)
        cells = [
            f"{f(trades[column]):.{2 if f in (np.mean, rms_log) else 1}%}"
            for column, f in FIGURES.values()
        ]
        rows.append([rule, *cells, f"{trades['bars_held'].mean():.0f}"])
    return _table(["Rule", *FIGURES, "Bars held"], rows)


def _differences(panels: Panels, pairs: list[tuple[str, str]]) -> str:
    forms = {"Mean shortfall": 2, "RMS log": 1, "99th": 0, "Mean return": 2}
    units = {name: "points" if FIGURES[name][1] is np.mean else "%" for name in forms}
    one_rival = len({rival for _, rival in pairs}) == 1
    rows = [
        [
            rule if one_rival else f"{rule} against {rival.removeprefix(f'{rule}, ')}",
            str(bars),
            *(_interval(_against(panel, rule, rival, name), forms[name]) for name in forms),
        ]
        for rule, rival in pairs
        for bars, panel in panels.items()
    ]
    return _table(["Rule", "Bars", *(f"{name}, {units[name]}" for name in forms)], rows)


def _promise(trades: pd.DataFrame, rule: str) -> tuple[float, float, Estimate]:
    """The promised and the realised figure, and the relative change from one to the other."""
    trades = trades.dropna(subset="promised")
    promised, realised, statistic = trades["promised"], trades["shortfall"], np.mean
    if "parts" in OURS[rule]:
        promised, statistic = np.expm1(promised), rms_log
    excess = relative_change(statistic, realised, promised, trades["year"])
    return statistic(promised), statistic(realised), excess


def _promises(panels: Panels) -> str:
    rows = []
    for rule, options in OURS.items():
        figures = [_promise(_of(panel, rule), rule) for panel in panels.values()]
        cells = [f"{a:.2%} → {b:.2%}: {_interval(excess, 0, '%')}" for a, b, excess in figures]
        rows.append([rule, "RMS log" if "parts" in options else "mean", *cells])
    return _table(["Rule", "Shortfall", *(f"{bars} bars" for bars in panels)], rows, words=2)


def _kinds(panel: pd.DataFrame) -> str:
    shown = {"Mean shortfall": 2, "RMS log": 2, "99th": 1, "Mean return": 2}
    rows = []
    for kind, group in panel.groupby("kind", sort=False):
        for rule in ("default", "four parts", "holding"):
            trades = _of(group, rule)
            cells = [f"{FIGURES[n][1](trades[FIGURES[n][0]]):.{shown[n]}%}" for n in shown]
            cells.append(f"{(trades['bars_held'] < TARGET_BARS).mean():.0%}")
            rows.append([f"{kind}, {len(trades):,} periods" * (rule == "default"), rule, *cells])
    return _table(["Series", "Rule", *shown, "Sold early"], rows, words=2)


def _targets(panel: pd.DataFrame) -> str:
    # The rule, its figure, the rival, and the largest relative change that meets the target.
    targets = [
        ("default", "mean shortfall", np.mean, "holding", 0),
        ("default", "99th percentile", percentile_99, "holding", -0.15),
        ("default", "mean of the worst 1%", worst_hundredth, "holding", -0.15),
        ("four parts", "mean squared log shortfall", mean_square_log, "holding", -0.25),
        ("four parts", "mean squared log shortfall", mean_square_log, "evenly", 0),
    ]
    rows = []
    for rule, figure, statistic, rival, most in targets:
        ours, theirs = _of(panel, rule), _of(panel, rival)
        change = relative_change(statistic, ours["shortfall"], theirs["shortfall"], ours["year"])
        verdict = "yes" if change.value <= most else "NO"
        rows.append([f"{rule}: {figure}", rival, f"{most:.0%}", _interval(change, 1, "%"), verdict])
    return _table(["Figure", "Against", "Change at most", "Change", "Holds"], rows, words=2)


def _interval(estimate: Estimate, digits: int, unit: str = "") -> str:
    value, low, high = (f"{100 * number:+.{digits}f}" for number in estimate)
    return f"{value}{unit} ({low} to {high})"


def _table(headings: list[str], rows: Iterable[list[str]], words: int = 1) -> str:
    """Return Markdown, with the first `words` columns on the left and numbers on the right."""
    lines = [f"| {' | '.join(row)} |".replace("-", "−") for row in [headings, *rows]]
    lines.insert(1, "|" + "---|" * words + "--:|" * (len(headings) - words))
    return "\n".join(lines)
