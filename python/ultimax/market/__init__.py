"""From a price file to a decision, for a seller who sees closes but not the regime."""

from ultimax._extras import require

require("pandas", "market")

from ultimax.market._backtest import Backtest, backtest
from ultimax.market._fit import Fit, fit
from ultimax.market._many import Outcome, many
from ultimax.market._prices import read_prices

__all__ = [
    "Backtest",
    "Fit",
    "Outcome",
    "backtest",
    "fit",
    "many",
    "read_prices",
]
