"""The paper's density φ_r, and a Gauss rule for integrals against it."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from ultimax import _core
from ultimax._support.arguments import (
    Floats,
    as_count,
    as_floats,
    as_number,
    broadcast,
    plain,
    unwrap,
)
from ultimax._text.display import Displayed


def phi(r: ArrayLike, x: ArrayLike, y: ArrayLike) -> Any:
    """The joint density of a Brownian motion at time r and its maximum: the paper's (2.4).

    It is √(2/π) (2y − x) r^(−3/2) exp(−(2y − x)² / 2r) for y ≥ 0 and x ≤ y, and 0 elsewhere.

    Parameters
    ----------
    r : float or array
        The time, which must be positive.
    x, y : float or array
        The end of the path, and its maximum. All three arguments broadcast.

    Returns
    -------
    float or array
    """
    points = broadcast(r=as_floats("r", r), x=as_floats("x", x), y=as_floats("y", y))
    return unwrap(_core.phi(*points).reshape(points[0].shape))


@dataclass(frozen=True, eq=False)
class Quadrature(Displayed):
    """What `quadrature` returns: E f(B_r, max B) is ``sum(weights * f(x, y))``.

    Attributes
    ----------
    x, y : array
        The nodes: ends of the path, and maxima.
    weights : array
        They include φ_r.
    """

    x: Floats
    y: Floats
    weights: Floats

    def to_dict(self) -> dict[str, Any]:
        """The attributes, as plain Python data."""
        return plain(**vars(self))


def quadrature(r: float, kink: float = 0.0, order: int = 16) -> Quadrature:
    """A Gauss rule for expectations of a Brownian motion at time r and its maximum.

    It is a product of one-dimensional rules: Gauss–Legendre for y up to the kink, and
    Gauss–Laguerre for y beyond it and for y − x.

    Parameters
    ----------
    r : float
        The time, which must be positive.
    kink : float
        The y at which the integrand has a kink, if any. In the paper's steps it is log(a) / σ.
    order : int
        The points of each rule, from 1 to 100. With 16 the paper's integrands reach 1e-9. One that
        grows like exp(cx) needs more once c√r is well above 1.

    Returns
    -------
    Quadrature
    """
    settings = as_number("r", r), as_number("kink", kink), as_count("order", order)
    return Quadrature(*_core.quadrature(*settings))
