"""The figure that every picture is drawn on."""

import matplotlib
import matplotlib.pyplot as plt
from matplotlib.figure import Figure


class _ShownOnce(Figure):
    """A notebook shows a cell's result, and then every open figure: so showing it closes it."""

    def _repr_mimebundle_(self, **_: object) -> None:
        if "inline" in matplotlib.get_backend():
            plt.close(self)


def new_figure(width: float, height: float) -> Figure:
    """Return a figure that pyplot knows of."""
    return plt.figure(figsize=(width, height), layout="constrained", FigureClass=_ShownOnce)
