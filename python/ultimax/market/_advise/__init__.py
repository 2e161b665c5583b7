"""Today's decision."""

from ultimax.market._advise.advise import Advice as Advice  # Pickles name it here.
