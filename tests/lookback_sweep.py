"""Random lookback options, and the error of their prices against a much finer solve.

The tests run the first few, and `bench/accuracy.py --lookback` runs them all.
"""

import warnings

import numpy as np

import sweep
import ultimax as um
from cases import generator_of


def random_option(index):
    """The arguments of `lookback` with this number. Three in four are American."""
    rng = np.random.default_rng([1979, index])
    regimes = rng.choice([1, 2, 3, 4], p=[0.35, 0.35, 0.2, 0.1])
    volatility = sweep.log_uniform(rng, 0.05, 1, regimes)
    horizon = sweep.log_uniform(rng, 1 / 252, min(10, (2 / volatility.max()) ** 2))
    fastest = rng.choice([3, 30, 300], p=[0.5, 0.3, 0.2])
    generator = generator_of(sweep.log_uniform(rng, fastest / 100, fastest, (regimes, regimes)))

    def interest(zero_share):
        size = rng.choice([1, regimes])
        return rng.uniform(-0.04, 0.15, size) * (rng.random(size) > zero_share) * np.ones(regimes)

    rate, dividend = interest(0.1), interest(0.3)
    kind = rng.choice(["put", "call"], p=[0.6, 0.4]).item()
    strikes = [1, 1, 0, rng.random()] if kind == "put" else [1, 1, 1 + rng.random()]
    return {
        "model": um.Model(rate - dividend, volatility, generator),
        "horizon": horizon,
        "rate": rate,
        "kind": kind,
        "strike": rng.choice(strikes),
        "american": rng.random() < 0.75,
        "tol": sweep.TOLERANCES[index % len(sweep.TOLERANCES)],
    }


def largest_error(option, finer, seed=0):
    """With the larger of spot and extreme at 1."""
    errors = []
    for t, a, regime in sweep.probe_points(finer, np.random.default_rng(seed)):
        spot, extreme = (1 / a, 1) if option.kind == "put" else (1, 1 / a)
        ours, truth = (each.price(spot, extreme, regime, t) for each in (option, finer))
        errors.append(np.abs(ours - truth).max())
    return float(max(errors))


def check(index):
    terms = random_option(index)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        option = um.lookback(**terms)
        warned = bool(caught)
        finer = um.lookback(**terms | {"tol": sweep.finer_tol(option.tol)})
    error = largest_error(option, finer, index)
    return sweep.Outcome(
        index, option.tol, error, option.error_estimate, warned, finer.error_estimate
    )
