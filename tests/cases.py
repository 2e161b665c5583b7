"""The reference cases of data/values.json, and random models for property tests."""

import json
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

import ultimax as um

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
VALUES = json.loads((DATA / "values.json").read_text())


def model_of(case):
    return um.Model(case["drift"], case["volatility"], case["generator"])


CONSTANT = model_of(VALUES["continuous"]["constant"])
MIXED = model_of(VALUES["continuous"]["mixed"])


def generator_of(rates):
    rates = np.array(rates, dtype=float)
    np.fill_diagonal(rates, 0)
    return rates - np.diag(rates.sum(axis=1))


@st.composite
def models(draw, most_regimes=3, drift_over_variance=(-2, 2), most_rate=5):
    regimes = draw(st.integers(1, most_regimes))

    def numbers(low, high, count):
        return np.array(draw(st.lists(st.floats(low, high), min_size=count, max_size=count)))

    volatility = numbers(0.1, 0.9, regimes)
    rates = numbers(0, most_rate, regimes**2).reshape(regimes, regimes)
    drift = numbers(*drift_over_variance, regimes) * volatility**2
    return um.Model(drift, volatility, generator_of(rates))


def everywhere(solution, method, times=(0, 0.3, 0.8, 0.999), ratios=(1, 1.02, 1.2, 1.6, 3, 50)):
    """A method's results, indexed [time][regime][a]. Times are shares of the horizon."""
    t = solution.horizon * np.reshape(times, (-1, 1, 1))
    return getattr(solution, method)(t, ratios, np.arange(solution.model.regimes)[:, None])


def nudged(model, seed):
    """The model with its last digits changed. Another compiler's rounding moves a mesh as much."""
    drift, volatility = 1 + 1e-9 * np.random.default_rng(seed).normal(size=2)
    return um.Model(model.drift * drift, model.volatility * volatility, model.generator)
