"""A date in words."""

from ultimax.market._labels import label as label
