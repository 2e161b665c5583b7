"""From dates to bars: how many a year has, and how many are left."""
