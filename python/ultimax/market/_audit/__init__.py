"""Checks the three facts behind a decision: the peak, the price and the bars that are left."""
