"""From a price file to a decision, for a seller who sees closes but not the regime."""

from ultimax import _extras

_extras.require("pandas", "market")

from ultimax.market._advise import Advice, advise
from ultimax.market._backtest import Backtest, backtest
from ultimax.market._example import example_prices
from ultimax.market._fit import Fit, fit
from ultimax.market._many import Outcome, many
from ultimax.market._prices import read_prices

__all__ = [
    "Advice",
    "Backtest",
    "Fit",
    "Outcome",
    "advise",
    "backtest",
    "example_prices",
    "fit",
    "many",
    "read_prices",
]
