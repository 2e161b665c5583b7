"""How often each caution fires on real prices, and how well the warning of a split aims.

Run `python bench/cautions.py`. docs/guides/prices.md gives the counts.
"""

import warnings
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

import panel_series
from ultimax import market
from ultimax.market._audit.audit import audit_period
from ultimax.market._reading.checks import split_warning
from ultimax.market._time.period import find_period

BARS, TRAIN = 63, 756
KINDS = {
    "are missing": "missing bars",
    "spikes": "a spike",
    "split": "a split",
    "does not match": "a contradicted calendar",
    "week has changed": "a changed week",
}


def cautions_of(closes: pd.Series, calendar: object) -> list[set[str]]:
    """The kinds of caution in each period, asked on its last day."""
    prices, found = market.read_prices(closes), []
    for first in range(TRAIN, len(prices) - BARS, BARS):
        known = prices.iloc[first - TRAIN : first + BARS + 1]
        period = find_period(known, *prices.index[[first, first + BARS]], calendar=calendar)
        # As if there were closes to guess, which would take most of the time.
        cautions = audit_period(known, replace(period, is_guessed=calendar is None), 0)
        texts = [caution.text for caution in cautions]
        found.append({next((KINDS[k] for k in KINDS if k in text), "other") for text in texts})
    return found


def coin(seed: int, days: int = 2000) -> pd.Series:
    """Student's t returns (3 degrees) of 4% to 8% a day, with a volatility that clusters."""
    rng = np.random.default_rng(seed)
    level = np.convolve(rng.normal(0, 0.1, days), 0.97 ** np.arange(200))[:days]
    returns = rng.uniform(0.04, 0.08) * np.exp(level - 0.17) * rng.standard_t(3, days) / 3**0.5
    return pd.Series(np.exp(returns.cumsum()), pd.date_range("2018-01-01", periods=days))


def with_opens(closes: pd.Series) -> pd.DataFrame:
    """A market that never shuts opens where it closed."""
    return pd.DataFrame({"open": closes.shift(), "close": closes})


def share_caught(series: list[pd.Series], ratio: float) -> float:
    """Of splits that are put on 20 random days of each series, in the 756 bars around them."""
    rng, caught = np.random.default_rng(0), []
    for closes in series:
        for row in rng.integers(TRAIN // 2, len(closes) - TRAIN // 2, 20):
            near = closes.iloc[row - TRAIN // 2 : row + TRAIN // 2]
            split = near / np.where(near.index < closes.index[row], 1, ratio)
            caught.append(str(closes.index[row].date()) in split_warning(split.to_frame("close")))
    return float(np.mean(caught))


def main() -> None:
    import exchange_calendars

    warnings.simplefilter("ignore")
    panel, coins = panel_series.load(), [coin(seed) for seed in range(200)]
    new_york = exchange_calendars.get_calendar("XNYS", "1989-01-01", "2023-12-31")
    for calendar, kinds in (None, None), (new_york, "indices"):
        chosen = [closes for (kind, _), closes in panel.items() if kinds in (None, kind)]
        periods = [found for closes in chosen for found in cautions_of(closes, calendar)]
        counts = Counter(kind for found in periods for kind in found)
        print(f"{len(periods):,} periods of {len(chosen)} series, {'XNYS' if kinds else 'guessed'}")
        for kind in (*KINDS.values(), "other"):
            print(f"  {kind:<25}{counts[kind]:>5}{counts[kind] / len(periods):>8.2%}")
    shares = [closes for (kind, _), closes in panel.items() if kind == "shares"]
    for name, series in ("shares", shares), ("simulated coins", coins):
        alarms = sum(bool(split_warning(closes.to_frame("close"))) for closes in series)
        caught = ", ".join(f"{k:g}: {share_caught(series[:20], k):.0%}" for k in (1.5, 2, 3, 0.5))
        print(f"{name}: false splits in {alarms} of {len(series)}; caught by ratio, {caught}")
    alarms = sum(bool(split_warning(with_opens(closes))) for closes in coins)
    print(f"simulated coins with their opens: false splits in {alarms} of {len(coins)}")


if __name__ == "__main__":
    main()
