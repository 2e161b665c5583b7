"""From a window of prices to a decision at any bar. `advise`, `signals` and `backtest` share it."""
