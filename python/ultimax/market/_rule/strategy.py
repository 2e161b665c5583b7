"""What the user asks of a rule, and the model that it then assumes."""

import math
from dataclasses import dataclass

from ultimax import _core
from ultimax._ladder import as_parts
from ultimax._model import Model, check_model, check_side, with_log_drift
from ultimax._support.arguments import as_count, as_number
from ultimax._support.categories import warn_ignored
from ultimax.market._fit.fit import Estimates

# About the long-run log return of shares, and not tuned. Fitted drifts are mostly noise.
TYPICAL_DRIFT = 0.05
# No asset is expected to gain or lose more a year, in logs: above it, the number is in percent.
_LARGEST_DRIFT = 1.0


class _DefaultText(str):
    pass


class _DefaultCount(int):
    pass


# They equal the plain values, but `is` tells them from arguments that were given.
DEFAULT_DRIFT, DEFAULT_REGIMES = _DefaultText("typical"), _DefaultCount(2)


@dataclass(frozen=True)
class Strategy:
    """The defaults are how version 0.1 behaved, which its pickles take."""

    regimes: int = 2
    model: Model | None = None
    drift: str | float = "fitted"
    parts: int = 1
    side: str = "sell"
    # Those of a plan's one fit, which stand in for a new one.
    estimates: Estimates | None = None

    @property
    def log_drift(self) -> float | None:
        """That of every regime, or None where each keeps its own."""
        if self.parts > 1:
            return 0.0
        if self.model is not None or self.drift == "fitted":
            return None
        return TYPICAL_DRIFT if self.drift == "typical" else float(self.drift)

    def assumed(self, model: Model) -> Model:
        """Return the model to act on, from the fitted or the given one."""
        return model if self.log_drift is None else with_log_drift(model, self.log_drift)

    def assumption(self) -> str:
        """Say which drift is assumed."""
        if self.parts > 1:
            return "The log drift is taken as zero, as a ladder always does: it needs no forecast."
        if self.model is not None:
            return "The model is used as given, with its drifts."
        if self.log_drift is None:
            return "The drifts are the fitted ones, which are mostly noise."
        source = "a typical figure and not a forecast" if self.drift == "typical" else "as given"
        return (
            f"The log drift is assumed to be {100 * self.log_drift:g}% a year in every regime, "
            f"{source}. Only the volatilities and switching rates are fitted."
        )


def choose_strategy(
    regimes: int, model: Model | Estimates | None, drift: str | float, parts: int, side: str
) -> Strategy:
    """Check the arguments of those names."""
    given_regimes, given_drift = regimes, drift
    model, estimates = (None, model) if isinstance(model, Estimates) else (model, None)
    parts, drift, most = as_parts(parts), _checked_drift(drift), _core.most_hidden_regimes
    if model is None:
        if (regimes := as_count("regimes", regimes)) > most:
            raise ValueError(f"regimes must be 1, 2 or 3 for a decision, not {regimes}")
    elif (regimes := check_model(model).regimes) > most:
        raise ValueError(
            f"model has {regimes} regimes, but a decision from prices takes at most {most}: give "
            "a model with fewer, or leave it out to fit one"
        )
    elif not isinstance(drift, str):
        raise ValueError("give model or drift, not both: a model is used as given")
    if model is not None and given_regimes is not DEFAULT_REGIMES:
        warn_ignored(f"regimes={given_regimes!r}", "beside a model, which has its own", 3)
    if given_drift is not DEFAULT_DRIFT:
        if parts > 1 and drift != 0:
            warn_ignored(f"drift={drift!r}", f"with parts={parts}, whose log drift is zero", 3)
        elif model is not None:
            warn_ignored(f"drift={drift!r}", "beside a model, which keeps its own drifts", 3)
    return Strategy(regimes, model, drift, parts, check_side(side), estimates)


def _checked_drift(drift: str | float) -> str | float:
    if isinstance(drift, str):
        if drift not in ("typical", "fitted"):
            raise ValueError(
                f'drift must be "typical", "fitted" or a log drift a year, not {drift!r:.40}'
            )
        return str(drift)
    if not math.isfinite(number := as_number("drift", drift)):
        raise ValueError(f"drift must be finite, not {number}")
    if abs(number) > _LARGEST_DRIFT:
        raise ValueError(f"drift {number:g} looks like a percentage: write {number / 100:g}")
    return number
