"""Writes the simulated price file that comes with the package."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg import expm

DRIFT, VOLATILITY = np.array([0.18, -0.18]), np.array([0.11, 0.29])
GENERATOR = np.array([[-3.1, 3.1], [5.7, -5.7]])
BAR = 1 / 252
TARGET = Path(__file__).parents[1] / "python" / "ultimax" / "market" / "data" / "simulated.csv"

rng = np.random.default_rng(0)
dates = pd.bdate_range("2017-01-02", "2024-12-31")
moves = expm(GENERATOR * BAR)
regimes = [0]
for _ in dates[1:]:
    regimes.append(rng.choice(2, p=moves[regimes[-1]]))
returns = rng.normal((DRIFT - VOLATILITY**2 / 2)[regimes] * BAR, VOLATILITY[regimes] * BAR**0.5)
closes = pd.Series(100 * np.exp(returns.cumsum()), dates.rename("date"), name="close")
title = "# SIMULATED prices from the example model named index. This is not market data.\n"
TARGET.write_text(title + closes.to_csv(float_format="%.2f", lineterminator="\n"))
