"""Do the selling rules help on real prices? Backtests them on a panel of daily series.

It prints Markdown tables of the pooled periods, with 95% intervals clustered by calendar year, and
draws bench/results/panel.png. The trades of a run on every series are kept there too.
"""

import argparse
import sys
import time
from pathlib import Path

import pandas as pd

import panel_series
from panel_report import TARGET_BARS, draw, grid_report, report
from panel_trades import pool

RESULTS = Path(__file__).parent / "results"
DOCS_FIGURES = Path(__file__).parents[1] / "docs" / "figures"


def parser() -> argparse.ArgumentParser:
    flags = argparse.ArgumentParser(description=__doc__)
    add = flags.add_argument
    add("--bars", type=int, nargs="+", default=[21, 63, 252], help="the lengths of the periods")
    add("--series", nargs="+", metavar="NAME", help="only these, such as WTI KO EUR/USD")
    add("--jobs", type=int, default=2, help="processes, of one thread each (default: 2)")
    add("--cached", action="store_true", help="read the trades of the last run on every series")
    add("--update-docs", action="store_true", help="draw the figure in docs/figures")
    add(
        "--fine",
        action="store_true",
        help=f"instead, show what the solvers' fine grids change at {TARGET_BARS} bars",
    )
    return flags


def main() -> None:
    options = (flags := parser()).parse_args()
    series = panel_series.load()
    names = [name for _, name in series]
    if unknown := set(options.series or ()) - set(names):
        flags.error(f"no series {', '.join(sorted(unknown))}: choose from {', '.join(names)}")
    series = {key: series[key] for key in series if key[1] in (options.series or names)}

    def trades(bars: int) -> pd.DataFrame:
        cache = RESULTS / f"panel-{bars}.csv"
        if options.cached:
            if not cache.exists():
                flags.error(f"there is no {cache}: run once without --cached or --series")
            panel = pd.read_csv(cache)
            return panel[panel["series"].isin(options.series or names)]
        start = time.perf_counter()
        panel = pool(series, bars, options.jobs)
        print(f"{bars} bars took {time.perf_counter() - start:.0f} s", file=sys.stderr)
        if not options.series:
            panel.to_csv(cache, index=False)
        return panel

    RESULTS.mkdir(exist_ok=True)
    if options.fine:
        usual = trades(TARGET_BARS)
        fine = pool(series, TARGET_BARS, options.jobs, ["default", "four parts"], fine=True)
        print(grid_report(usual, fine))
        return
    panels = {bars: trades(bars) for bars in options.bars}
    print(report(panels))
    draw(panels).savefig((DOCS_FIGURES if options.update_docs else RESULTS) / "panel.png", dpi=130)


if __name__ == "__main__":
    main()
