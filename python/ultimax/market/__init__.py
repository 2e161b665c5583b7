"""From a price file to a decision, for a seller who sees closes but not the regime."""

from ultimax._extras import require

require("pandas", "market")

from ultimax.market._many import Outcome, many
from ultimax.market._prices import read_prices

__all__ = [
    "Outcome",
    "many",
    "read_prices",
]
