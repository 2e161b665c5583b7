"""Which changes to what was assumed would change the advice."""

from collections.abc import Callable

from ultimax._model import Model, with_log_drift
from ultimax.market._rule.belief import Belief
from ultimax.market._rule.strategy import TYPICAL_DRIFT, Strategy

# A ladder's stops are in proportion to the volatility, whose forecasts often miss by this much.
VOLATILITY_DOUBT = 0.2
# From no drift at all to twice the typical one.
DRIFT_DOUBT = TYPICAL_DRIFT


def find_doubts(belief: Belief, strategy: Strategy, differs: Callable[[Model], bool]) -> list[str]:
    """Return a phrase for each nearby model under which the advice `differs`."""
    doubts = []
    for change, model in _nearby_models(belief, strategy):
        try:
            if differs(model):
                doubts.append(change)
        except ValueError:
            doubts.append(f"{change} (too extreme to be solved, so untested)")
    return doubts


def _nearby_models(belief: Belief, strategy: Strategy) -> list[tuple[str, Model]]:
    model, log_drift = belief.model, strategy.log_drift
    if belief.fit is None:
        return []
    if log_drift is None:
        return belief.fit._plausible_models()
    if strategy.parts == 1:
        drifts = log_drift - DRIFT_DOUBT, log_drift + DRIFT_DOUBT
        return [(f"a log drift of {100 * x:zg}% a year", with_log_drift(model, x)) for x in drifts]
    factors = {"lower": 1 - VOLATILITY_DOUBT, "higher": 1 + VOLATILITY_DOUBT}
    # `Model` refuses a volatility of 10.
    scaled = {way: (model.volatility * factor).clip(max=9.9) for way, factor in factors.items()}
    return [
        (
            f"a volatility {VOLATILITY_DOUBT:.0%} {way}",
            strategy.assumed(Model(model.drift, sigma, model.generator)),
        )
        for way, sigma in scaled.items()
    ]
