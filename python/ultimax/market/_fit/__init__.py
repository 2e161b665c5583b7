"""Fits the regime model to prices."""

from ultimax.market._fit.fit import Fit as Fit  # Pickles name it here.
