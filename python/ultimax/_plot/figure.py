"""The figure that every picture is drawn on."""

import sys

import matplotlib
import matplotlib.pyplot as plt
from matplotlib.figure import Figure


class _ShownOnce(Figure):
    """A figure that a notebook does not show again with the open ones, at the end of its cell.

    It stays open until then, for `plt.savefig` and the like.
    """

    def _repr_mimebundle_(self, **_: object) -> None:
        inline = sys.modules.get("matplotlib_inline.backend_inline")
        if inline is None or "inline" not in matplotlib.get_backend():
            return
        shell = sys.modules["IPython"].get_ipython()
        if shell is None or not inline.InlineBackend.instance().close_figures:
            return

        def close() -> None:
            shell.events.unregister("post_execute", close)
            plt.close(self)

        # Before the backend's own callback, which shows the open figures.
        shell.events.callbacks["post_execute"].insert(0, close)


def new_figure(width: float, height: float) -> Figure:
    """Return a figure that pyplot knows of."""
    return plt.figure(figsize=(width, height), layout="constrained", FigureClass=_ShownOnce)
