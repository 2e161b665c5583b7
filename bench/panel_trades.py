"""Backtests every rule on every series of the panel, and pools the trades."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from unittest.mock import patch

import pandas as pd
from joblib import Parallel, delayed

from ultimax import market
from ultimax.market._rule import rule as solving

# The options of `backtest` for each of our rules.
OURS = {
    "default": {},
    "four parts": {"parts": 4},
    "fitted drifts": {"drift": "fitted"},
    "default, one regime": {"regimes": 1},
    "four parts, one regime": {"parts": 4, "regimes": 1},
}
# The prefix of each rival's columns. They are the same in every backtest of a series.
RIVALS = {
    "holding": "hold_",
    "at once": "at_once_",
    "trailing stop": "trailing_",
    "evenly": "evenly_",
}
# Shorter periods share a fit, which keeps the run short.
LEAST_BARS_BETWEEN_FITS = 63
MEASURES = ["shortfall", "return", "bars_held"]


def pool(
    series: Mapping[tuple[str, str], pd.Series],
    bars: int,
    jobs: int,
    rules: Iterable[str] = tuple(OURS),
    fine: bool = False,
) -> pd.DataFrame:
    """Return a row for each series, rule and period. Every rule's periods are in the same order."""
    tasks = (
        delayed(_trades)(*key, closes, bars, rule, fine)
        for key, closes in series.items()
        for rule in rules
    )
    return pd.concat(Parallel(jobs)(tasks), ignore_index=True)


def _trades(
    kind: str, name: str, closes: pd.Series, bars: int, rule: str, fine: bool
) -> pd.DataFrame:
    # Workers are reused, so the tolerances are put back afterwards.
    grids = patch.multiple(solving, RATIO_TOL=None, LADDER_TOL=None) if fine else nullcontext()
    refit = max(1, LEAST_BARS_BETWEEN_FITS // bars)
    with grids, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The window before")  # The report counts these.
        # Crashes look like splits to the reader. The closes are adjusted, and every move is kept.
        warnings.filterwarnings("ignore", "close: the price jumps")
        result = market.backtest(closes, bars, refit=refit, threads=1, progress=False, **OURS[rule])
    trades = result.trades
    tables = [trades[[*MEASURES, "promised"]].assign(rule=rule, unfitted=trades["note"] != "")]
    if rule == "default":
        tables += [
            pd.DataFrame({m: trades[prefix + m] for m in MEASURES}).assign(
                rule=rival, unfitted=False
            )
            for rival, prefix in RIVALS.items()
        ]
    period = {"kind": kind, "series": name, "year": trades["start_date"].dt.year}
    return pd.concat(table.assign(**period) for table in tables)
