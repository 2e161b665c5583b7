"""What solving for a blackout gains over the ordinary rule, with its sales merely postponed.

Run `python bench/blackouts.py`. docs/methods/hidden.md gives the figures.
"""

import math

import numpy as np

import ultimax as um

MODEL, HORIZON, STEPS, SHUT = um.Model(0.13, 0.4), 0.25, 63, range(30, 58)
PARTS, PATHS, SEED = 4, 1_000_000, 0


def gaps(solution, log_drift: float) -> np.ndarray:
    """Each path's log peak less its mean log sale price. The paths are the same in every call."""
    random, bar = np.random.default_rng(SEED), HORIZON / STEPS
    price, peak, proceeds = np.zeros((3, PATHS))
    held, wanted = np.ones((2, PATHS))
    for close, t in enumerate(solution.times):
        if close:
            price += random.normal(log_drift * bar, MODEL.volatility[0] * math.sqrt(bar), PATHS)
            peak = np.maximum(peak, price)
        # With one regime, a part goes at any fall beyond its boundary.
        fall, stops = peak - price, np.log(solution.boundary(t)).ravel()
        keep = sum(fall < stop for stop in stops) / stops.size if close < STEPS else 0
        wanted = np.minimum(wanted, keep)
        if close not in SHUT:
            proceeds, held = proceeds + (held - wanted) * price, wanted
    return peak - proceeds


def with_error(sample: np.ndarray, form: str) -> str:
    return f"{sample.mean():{form}} ± {sample.std() / math.sqrt(sample.size):{form}}"


def main() -> None:
    question, log_drift = (MODEL, HORIZON, STEPS), MODEL.drift[0] - MODEL.volatility[0] ** 2 / 2
    exact, postponed = (
        np.exp(gaps(um.solve_hidden(*question, shut=shut), log_drift)) for shut in (SHUT, ())
    )
    rise = with_error(100 * (postponed - exact), ".3f")
    print(f"One sale: postponing raises the mean gap to the peak by {rise} percentage points")
    exact, postponed = (
        gaps(um.solve_ladder(*question, PARTS, shut=shut), 0) ** 2 for shut in (SHUT, ())
    )
    rise = with_error((postponed - exact) / exact.mean(), ".2%")
    print(f"{PARTS} parts: postponing raises the loss by {rise}")


if __name__ == "__main__":
    main()
