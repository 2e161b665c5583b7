"""From a price file to a decision, for a seller who sees closes but not the regime.

Wherever a function takes `prices`, it takes anything that `read_prices` does. To use an option of
the reader, call `read_prices` first and pass on its result. All of this needs the extra `market`.
"""

import sys as _sys

from ultimax._support import extras as _extras

_extras.require("pandas", "market")

from ultimax.market._advise.advise import Advice, advise
from ultimax.market._advise.signals import signals
from ultimax.market._backtest.backtest import Backtest, backtest
from ultimax.market._example import example_prices
from ultimax.market._fit.fit import Fit, fit
from ultimax.market._many.many import Outcome, many
from ultimax.market._plan.plan import Plan
from ultimax.market._reading.options import ChoiceError
from ultimax.market._reading.prices import read_prices

# Released pickles name these modules.
_sys.modules[f"{__name__}._uncertainty"] = _sys.modules[f"{__name__}._fit.uncertainty"]
_sys.modules[f"{__name__}._backtest_walk"] = _sys.modules[f"{__name__}._backtest.walk"]

__all__ = [
    "Advice",
    "Backtest",
    "ChoiceError",
    "Fit",
    "Outcome",
    "Plan",
    "advise",
    "backtest",
    "example_prices",
    "fit",
    "many",
    "read_prices",
    "signals",
]
