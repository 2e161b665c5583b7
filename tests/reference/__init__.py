"""The recursions of Liu & Privault in plain NumPy: a readable twin of the compiled core.

`recursion` holds the paper's formulas, and `piecewise` the functions of log a that they act on.
Neither imports ultimax.
"""

from reference.recursion import Recursion

__all__ = ["Recursion"]
