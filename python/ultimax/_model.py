"""The market model: geometric Brownian motion whose drift and volatility follow a Markov chain."""

import math
import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ultimax import _core
from ultimax._support import model_file
from ultimax._support.arguments import Floats, as_floats, as_number
from ultimax._support.categories import AccuracyWarning
from ultimax._support.files import FilePath, as_path, write_whole
from ultimax._support.transition import generator_of

# A currency's calm 5% a year, estimated from returns in percent, comes out above this.
_MOST_LIKELY_VOLATILITY = 4.5


class Model:
    """A price with dY = μ(β) Y dt + σ(β) Y dB, where the regime β switches at given rates.

    A model is immutable, and is checked once, when it is made.

    Parameters
    ----------
    drift : float or sequence of float
        μ in each regime, as a fraction a year. The log price drifts at μ − σ²/2.
    volatility : float or sequence of float
        σ in each regime, as a fraction a year: 0.3 for 30%.
    generator : square matrix, optional
        Entry [i][j] is the rate a year of switches from regime i to regime j, and each row sums
        to 0. One regime needs none.
    """

    __slots__ = ("_drift", "_generator", "_native", "_volatility")

    def __init__(
        self, drift: ArrayLike, volatility: ArrayLike, generator: ArrayLike | None = None
    ) -> None:
        self._drift = _per_regime("drift", drift)
        self._volatility = _per_regime("volatility", volatility)
        self._generator = _frozen(np.zeros((1, 1)))
        rates: list[float] = []
        if generator is not None:
            self._generator = _square("generator", generator)
            rates = self._generator.ravel().tolist()
        self._native = _core.Model(self._drift.tolist(), self._volatility.tolist(), rates)

    @classmethod
    def from_transition_matrix(
        cls, drift: ArrayLike, volatility: ArrayLike, matrix: ArrayLike, dt: float
    ) -> Self:
        """Make a model from the probabilities of switching over one period.

        Parameters
        ----------
        drift, volatility : float or sequence of float
            As for `Model`: fractions a year, whatever `dt` is.
        matrix : square matrix
            Entry [i][j] is the probability of regime j, a time `dt` after regime i. Each row
            sums to 1.
        dt : float
            The period in years, such as 1 / 252 for a trading day.

        Returns
        -------
        Model
            Its generator Q has exp(Q dt) = matrix, by the principal logarithm.

        Warns
        -----
        AccuracyWarning
            If that logarithm is not a generator, as is common with an estimated or rounded
            matrix. The valid generator nearest to it is used, and the warning gives the largest
            change in a probability. A change above 0.05 is an error.
        """
        size = _per_regime("drift", drift).size
        probabilities = _square("matrix", matrix)
        if len(probabilities) != size:
            raise ValueError(
                f"matrix must be {size} x {size} to match drift, not {probabilities.shape}"
            )
        # Check the rest, and the number of regimes, before any arithmetic or warning.
        cls(drift, volatility, np.zeros_like(probabilities))
        return cls(drift, volatility, generator_of(probabilities, as_number("dt", dt)))

    @classmethod
    def from_log_returns(
        cls, mean: ArrayLike, variance: ArrayLike, matrix: ArrayLike, dt: float
    ) -> Self:
        """Make a model from the estimates for one bar that statsmodels or hmmlearn gives.

        Parameters
        ----------
        mean, variance : float or sequence of float
            Of a bar's log return in each regime, as fractions: not percent. A column, or
            hmmlearn's stack of 1 x 1 matrices, will do.
        matrix, dt
            As for `from_transition_matrix`. statsmodels gives the matrix's transpose.

        Returns
        -------
        Model
            With σ² = variance / dt, and μ = mean / dt + σ² / 2.
        """
        if not 0 < (dt := as_number("dt", dt)) < math.inf:
            raise ValueError(f"dt must be a positive number of years, such as 1 / 252, not {dt}")
        means = _per_regime("mean", as_floats("mean", mean).squeeze())
        variances = _per_regime("variance", as_floats("variance", variance).squeeze())
        if means.size != variances.size:
            raise ValueError(
                f"mean has {means.size} entries but variance has {variances.size}: give one of "
                "each for every regime"
            )
        if not (np.isfinite([means, variances]).all() and variances.min() > 0):
            raise ValueError(f"mean must be finite and variance positive, not {means}, {variances}")
        if (largest := math.sqrt(variances.max() / dt)) > _MOST_LIKELY_VOLATILITY:
            raise ValueError(
                f"variance gives a volatility of {largest:.0%} a year at dt={dt:g}. If the returns "
                "were in percent, divide mean by 100 and variance by 10,000; if it is right, use "
                "Model.from_transition_matrix"
            )
        probabilities = as_floats("matrix", matrix)
        if probabilities.ndim == 3 and probabilities.shape[-1] == 1:
            probabilities = probabilities[..., 0]
        drift = (means + variances / 2) / dt
        return cls.from_transition_matrix(drift, np.sqrt(variances / dt), probabilities, dt)

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Read a model file, such as `save` writes.

        Raises
        ------
        OSError
            If the file cannot be read.
        ValueError
            If it is damaged, has a newer format version, or holds an invalid model.
        """
        name = as_path(path)
        with open(name, "rb") as file:
            data = file.read(model_file.MOST_BYTES + 1)
        try:
            return cls(*model_file.decode(data))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None

    def replace(
        self,
        *,
        drift: ArrayLike | None = None,
        volatility: ArrayLike | None = None,
        generator: ArrayLike | None = None,
    ) -> Self:
        """Make a model that differs from this one only in what is given.

        Parameters
        ----------
        drift, volatility, generator : optional
            As for `Model`. The result is checked as any new model is.
        """
        return type(self)(
            self._drift if drift is None else drift,
            self._volatility if volatility is None else volatility,
            self._generator if generator is None else generator,
        )

    # For `copy.replace`, from Python 3.13.
    __replace__ = replace

    def save(self, path: FilePath) -> None:
        """Write the model as JSON, whole or not at all. `load` gives it back exactly."""
        with write_whole(path) as file:
            file.write(model_file.encode(self.to_dict()))

    def to_dict(self) -> dict[str, Any]:
        """The contents of the model's file, as plain Python data."""
        return model_file.to_document(*self._lists())

    @property
    def drift(self) -> Floats:
        """μ in each regime."""
        return self._drift

    @property
    def volatility(self) -> Floats:
        """σ in each regime."""
        return self._volatility

    @property
    def generator(self) -> Floats:
        """The matrix of switching rates."""
        return self._generator

    @property
    def regimes(self) -> int:
        """The number of regimes."""
        return self._drift.size

    def _lists(self) -> tuple[list[float], list[float], list[list[float]]]:
        return self._drift.tolist(), self._volatility.tolist(), self._generator.tolist()

    def __eq__(self, other: object) -> bool:
        return self._lists() == other._lists() if isinstance(other, Model) else NotImplemented

    def __hash__(self) -> int:
        return hash((*self._drift, *self._volatility, *self._generator.flat))

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, self._lists()

    def __repr__(self) -> str:
        return "Model(drift={}, volatility={}, generator={})".format(*self._lists())


def check_model(model: object, name: str = "model") -> Model:
    """Refuse anything but a model, for the solvers."""
    if not isinstance(model, Model):
        raise TypeError(f"{name} must be an ultimax.Model, not {type(model).__name__}")
    return model


def with_log_drift(model: Model, log_drift: float) -> Model:
    """Return the same volatilities and rates, with this log drift in every regime."""
    return model.replace(drift=log_drift + model.volatility**2 / 2)


def check_side(side: str) -> str:
    """Refuse anything but "sell" or "buy"."""
    if not isinstance(side, str) or side not in ("sell", "buy"):
        raise ValueError(f'side must be "sell" or "buy", not {side!r:.60}')
    return side


def as_sold(model: Model, side: str) -> _core.Model:
    """Return the model for the core, which only sells: a buyer of Y sells 1 / Y."""
    return model._native if check_side(side) == "sell" else model._native.reciprocal()


def _frozen(array: Floats) -> Floats:
    # An array over bytes cannot be made writeable again.
    return np.frombuffer(array.tobytes()).reshape(array.shape)


def _per_regime(name: str, values: ArrayLike) -> Floats:
    array = np.atleast_1d(as_floats(name, values))
    if array.ndim != 1:
        raise ValueError(f"{name} must have one number for each regime, not shape {array.shape}")
    return _frozen(array)


def _square(name: str, values: ArrayLike) -> Floats:
    array = np.atleast_2d(as_floats(name, values))
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise ValueError(f"{name} must be square, one row a regime, not shape {np.shape(values)}")
    return _frozen(array)


def warn_of_a_flat_crossing(model: Model, side: str, power: float = 1) -> None:
    """Warn the caller's caller if the recursions cannot place a boundary."""
    shares = (model.drift / model.volatility**2).tolist()
    gaps = ((1 - share if side == "sell" else share) + (power - 1) / 2 for share in shares)
    if any(2e-15 < gap / power < 1e-8 for gap in gaps):
        warnings.warn(
            "a regime's drift is within 1e-8 of the one at which it never stops early, so its "
            "boundary may be far off. The values are not affected",
            AccuracyWarning,
            stacklevel=3,
        )
