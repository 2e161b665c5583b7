"""Standard errors of a fit, from the observed information."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ultimax import _core
from ultimax._support.arguments import Floats
from ultimax.market._fit.estimation import Maximum, per_bar

_Mask: TypeAlias = NDArray[np.bool_]

# A rate is at 0 if it gives fewer switches than this in the whole series.
_NO_SWITCHES = 0.01


@dataclass(frozen=True, slots=True, eq=False)
class StandardErrors:
    """The standard errors of a fit. One is infinite if the prices do not determine it.

    Attributes
    ----------
    drift, volatility, generator : ndarray
        Of the model's arrays of these names.
    drift_over_variance : ndarray
        Of μ/σ² in each regime.
    """

    drift: Floats
    volatility: Floats
    generator: Floats
    drift_over_variance: Floats


def standard_errors(estimate: Maximum) -> StandardErrors:
    """Return the errors of the annual figures, by the delta method."""
    model, pace = estimate.model, estimate.bars_per_year
    m, variance = model.regimes, model.volatility**2
    if not estimate.has_regimes or not estimate.returns.std():
        unknown = np.full(m, math.inf)
        return StandardErrors(unknown, unknown, np.full((m, m), math.inf), unknown)

    score, flat = _core.curvature_at(per_bar(model, pace), estimate.returns, estimate.prior_bars)
    information = flat.reshape(score.size, -1)
    information = (information + information.T) / 2
    switches = ~np.eye(m, dtype=bool)
    rates = np.concatenate([np.ones(2 * m), model.generator[switches] / pace])
    at_zero = rates * estimate.returns.size < _NO_SWITCHES
    at_limit = rates > 0.99 * _core.fastest_fitted_rate
    covariance, known = _invert(information, ~(at_zero | at_limit), 2 * m)

    # The information says nothing at a bound. At 0, give the rate that costs as much likelihood
    # as one standard error does elsewhere.
    slope, bend = score[at_zero], np.maximum(information.diagonal()[at_zero], 0)
    with np.errstate(divide="ignore"):
        reach = 1 / (np.abs(slope) + np.sqrt(slope**2 + bend))
    known[at_zero] = np.isfinite(reach)
    covariance[at_zero, at_zero] = np.where(known[at_zero], reach**2, 0)

    def errors(jacobian: Floats) -> Floats:
        variances = np.einsum("ij,jk,ik->i", jacobian, covariance, jacobian)
        return np.where(jacobian[:, ~known].any(axis=1), math.inf, np.sqrt(variances))

    mean, log_deviation, rate = np.split(np.eye(score.size), [m, 2 * m])
    log_drift = model.drift - variance / 2
    generator = np.zeros((m, m))
    generator[switches] = errors(pace * rate)
    generator[~switches] = errors(pace * rate.reshape(m, m - 1, score.size).sum(axis=1))
    return StandardErrors(
        drift=errors(pace * mean + variance[:, None] * log_deviation),
        volatility=errors(model.volatility[:, None] * log_deviation),
        generator=generator,
        drift_over_variance=errors(
            (pace * mean - 2 * log_drift[:, None] * log_deviation) / variance[:, None]
        ),
    )


def _invert(information: Floats, free: _Mask, first_rate: int) -> tuple[Floats, _Mask]:
    """The covariance and the parameters that it covers. If need be, the rates are held fixed."""
    covariance = np.zeros_like(information)
    for known in (free, np.arange(free.size) < first_rate):
        block = information[np.ix_(known, known)]
        if (block.diagonal() > 0).all():
            scale = np.sqrt(np.outer(block.diagonal(), block.diagonal()))
            if np.linalg.eigvalsh(block / scale)[0] > 1e-7:
                covariance[np.ix_(known, known)] = np.linalg.inv(block / scale) / scale
                return covariance, known
    return covariance, np.zeros_like(free)
