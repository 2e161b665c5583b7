"""The axes of a price series."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import LogFormatter


def label_dates(ax: Axes, dated: bool) -> None:
    """Set up the horizontal axis of a price series."""
    if dated:
        locator = AutoDateLocator()  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    else:
        ax.set_xlabel("row")


def scale_prices(ax: Axes, closes: Any) -> None:
    """Make the axis of prices logarithmic if they range widely."""
    if closes.max() > 3 * closes.min():
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
