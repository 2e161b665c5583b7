"""A fit in words: its estimates, and how far to trust them."""

import math
from typing import Protocol

import numpy as np
import pandas as pd

from ultimax._model import Model
from ultimax._support.arguments import Floats
from ultimax._text.layout import tabulate, wrap
from ultimax.market._fit.estimation import LEAST_VOLATILITY, Maximum, parameter_count
from ultimax.market._fit.uncertainty import StandardErrors
from ultimax.market._reading.prices import describe
from ultimax.market._time.calendar import is_dated

_BARS_A_PARAMETER = 20
_NOTABLE_SHARE_LEFT_OUT = 0.01


class Fitted(Protocol):
    """What these words read from a `Fit`."""

    model: Model
    probabilities: pd.DataFrame
    standard_errors: StandardErrors
    log_likelihood: float
    bic: float
    bic_one_regime: float
    bars_per_year: float

    @property
    def prices(self) -> pd.DataFrame: ...


def cautions(fit: Fitted, estimate: Maximum, returns: Floats) -> list[str]:
    """Return the reasons to distrust a fit, as clauses."""
    regimes = fit.model.regimes
    if fit.model.volatility.max() < 1.001 * LEAST_VOLATILITY:
        return [f"the prices have no volatility to fit, so it is set to {LEAST_VOLATILITY:g}"]
    if not estimate.has_regimes:
        return ["the prices move too seldom to tell calm spells from rough ones"]
    found = []
    if (left_out := returns.size - estimate.returns.size) > _NOTABLE_SHARE_LEFT_OUT * returns.size:
        found.append(
            f"{left_out:,} of {returns.size:,} closes leave the price unchanged, so the fit "
            "leaves them out"
        )
    if estimate.returns.size < _BARS_A_PARAMETER * parameter_count(regimes):
        found.append(f"the fit is weak, with only {estimate.returns.size} moves to go on")
    elif estimate.prior_bars:
        found.append(
            "a few extreme moves weigh heavily, so the fit tones them down: check the largest "
            "moves, or try a simpler model (--regimes)"
        )
    return found


def summarise(fit: Fitted, pace_was_given: bool, cautions: list[str]) -> str:
    """Return the text of `Fit.summary`."""
    parts = [_heading(fit, pace_was_given), _regime_table(fit)]
    if fit.model.regimes > 1:
        parts += [_rate_table(fit), wrap(_evidence(fit))]
    parts += map(wrap, _doubts(fit))
    parts += (wrap(f"Caution: {caution}.") for caution in cautions)
    return "\n\n".join(parts)


def _heading(fit: Fitted, pace_was_given: bool) -> str:
    if pace_was_given:
        source = "as given"
    elif is_dated(fit.prices.index):
        source = "inferred from the dates"
    else:
        source = "assumed, as the prices have no dates"
    regimes = f"{fit.model.regimes} regimes" if fit.model.regimes > 1 else "One regime"
    return f"{describe(fit.prices)}\n" + wrap(
        f"{regimes}, at {fit.bars_per_year:,g} bars a year ({source}). "
        f"Log-likelihood {fit.log_likelihood:.1f}."
    )


def _regime_table(fit: Fitted) -> str:
    model, errors = fit.model, fit.standard_errors
    long_run, now = fit.probabilities.to_numpy()[[0, -1]]
    rows = [["regime", "drift μ", "volatility σ", "μ/σ²", "of the time", "now"]]
    rows += [
        [
            str(j),
            _with_error(model.drift[j], errors.drift[j], ".1%"),
            _with_error(model.volatility[j], errors.volatility[j], ".1%"),
            _with_error(_ratios(fit)[j], errors.drift_over_variance[j], ".2f"),
            f"{long_run[j]:.0%}",
            f"{now[j]:.0%}",
        ]
        for j in range(model.regimes)
    ]
    return tabulate("Estimates a year, ± one standard error:", rows)


def _rate_table(fit: Fitted) -> str:
    rates, errors = fit.model.generator, fit.standard_errors.generator
    regimes = range(fit.model.regimes)
    rows = [["from", *(f"to {j}" for j in regimes), "mean stay"]]
    for i in regimes:
        cells = ["" if i == j else _with_error(rates[i, j], errors[i, j], ".2f") for j in regimes]
        stay = fit.bars_per_year / max(-rates[i, i], 1e-100)
        rows.append([str(i), *cells, f"{stay:,.1f} bars" if stay < 1e9 else "endless"])
    return tabulate("Switches a year:", rows)


def _evidence(fit: Fitted) -> str:
    verdict = "favour" if fit.bic < fit.bic_one_regime else "do not support"
    return (
        f"BIC is {fit.bic:.1f}, against {fit.bic_one_regime:.1f} for one regime. Lower is better, "
        f"so the prices {verdict} {fit.model.regimes} regimes over one."
    )


def _doubts(fit: Fitted) -> list[str]:
    """Where μ/σ² is within one standard error of a value at which the rule changes kind."""
    changes = {0: "selling at once stops being best", 1: "holding to the deadline becomes best"}
    sentences = []
    for j, ratio in enumerate(_ratios(fit)):
        error = fit.standard_errors.drift_over_variance[j]
        near = [f"{at}, where {what}" for at, what in changes.items() if abs(ratio - at) <= error]
        if near:
            sentences.append(
                f"In regime {j}, μ/σ² is within one standard error of {', and of '.join(near)} for "
                "a regime that lasts. These prices do not settle which kind of rule is right."
            )
    return sentences


def _ratios(fit: Fitted) -> Floats:
    return np.asarray(fit.model.drift / fit.model.volatility**2)


def _with_error(value: float, error: float, form: str) -> str:
    return f"{value:z{form}} ± {format(error, form) if math.isfinite(error) else '∞'}"
