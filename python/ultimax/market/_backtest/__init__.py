"""The rule on past prices, beside simpler ones."""

from ultimax.market._backtest.backtest import Backtest as Backtest  # Pickles name it here.
