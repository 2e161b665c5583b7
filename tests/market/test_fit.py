"""Maximum likelihood of the regime model."""

import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq, sp500
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm, null_space
from scipy.stats import norm
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

import ultimax as um
from ultimax import market
from ultimax.market._fit.estimation import estimate, filter_probabilities

TWO = um.Model([0.15, -0.2], [0.12, 0.35], [[-3, 3], [6, -6]])
THREE = um.Model([0.2, 0, -0.3], [0.08, 0.2, 0.5], [[-5, 4, 1], [4, -7, 3], [2, 8, -10]])
SP500 = sp500.load()["Adj Close"]


def simulate(model, bars, seed=0, pace=252):
    rng = np.random.default_rng(seed)
    cumulative = expm(model.generator / pace).cumsum(axis=1)
    successors = (rng.random((bars, 1, 1)) > cumulative[:, :-1]).sum(axis=2).tolist()
    regime = 0
    path = [regime := row[regime] for row in successors]
    mean = (model.drift - model.volatility**2 / 2) / pace
    return rng.normal(mean[path], model.volatility[path] / pace**0.5)


def prices_of(returns):
    return 100 * np.exp(np.cumsum([0, *returns]))


def twin(model, returns, pace=252):
    """The log-likelihood and the filtered probabilities, in logarithms throughout."""
    transition = expm(model.generator / pace)
    mean = (model.drift - model.volatility**2 / 2) / pace
    law = null_space(model.generator.T, rcond=1e-12)[:, 0]
    rows, total = [law / law.sum()], 0.0
    for log_density in norm.logpdf(returns[:, None], mean, model.volatility / pace**0.5):
        joint = np.log(rows[-1] @ transition) + log_density
        total += (step := np.logaddexp.reduce(joint))
        rows.append(np.exp(joint - step))
    return total, np.array(rows)


def quiet_fit(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return market.fit(*arguments, **options)


def scores(fit, truth):
    """Each estimate's error, in standard errors."""
    found, errors = fit.model, fit.standard_errors
    ratio = found.drift / found.volatility**2 - truth.drift / truth.volatility**2
    return np.concatenate(
        [
            (found.drift - truth.drift) / errors.drift,
            (found.volatility - truth.volatility) / errors.volatility,
            ((found.generator - truth.generator) / errors.generator).ravel(),
            ratio / errors.drift_over_variance,
        ]
    )


@pytest.mark.slow
@pytest.mark.parametrize("series", [sp500, nasdaq])
def test_against_statsmodels(series):
    prices = series.load()["Adj Close"]
    percent = 100 * np.diff(np.log(prices.to_numpy()))
    start = [0.99, 0.02, 0.05, -0.1, 0.5, 4]
    theirs = MarkovRegression(percent, 2, switching_variance=True).fit(start, em_iter=0)
    fit = market.fit(prices)
    assert fit.log_likelihood == pytest.approx(theirs.llf + percent.size * np.log(100), abs=0.01)
    order = np.argsort(theirs.params[4:])
    variance, error = (252e-4 * x[4:][order] for x in (theirs.params, theirs.bse))
    assert fit.model.volatility**2 == pytest.approx(variance, rel=2e-3)
    assert fit.standard_errors.volatility == pytest.approx(error / 2 / variance**0.5, rel=0.01)
    filtered = theirs.filtered_marginal_probabilities[:, order]
    assert fit.probabilities.to_numpy()[1:] == pytest.approx(filtered, abs=5e-3)


def test_the_sp500():
    fit = market.fit(SP500)
    assert fit.log_likelihood == pytest.approx(16031.3, abs=0.05)
    assert fit.bic == pytest.approx(6 * np.log(5030) - 2 * fit.log_likelihood)
    assert fit.bic_one_regime == market.fit(SP500, 1).bic > fit.bic
    assert list(fit.probabilities.index) == list(SP500.index)
    assert "inferred from the dates" in fit.summary()
    assert "favour 2 regimes" in fit.summary()
    assert pickle.loads(pickle.dumps(fit)).summary() == fit.summary()


@pytest.mark.parametrize("regimes", [1, 2, 3, 4, 5, 6])
def test_against_the_twin(regimes):
    returns = simulate(THREE, 700)
    returns[400] = -0.3
    fit = quiet_fit(prices_of(returns), regimes)
    log_likelihood, probabilities = twin(fit.model, returns)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-7)
    assert fit.probabilities.to_numpy() == pytest.approx(probabilities, abs=1e-8)


def test_the_filter_does_not_underflow():
    returns = np.tile([0.0, 5.0, 1e-4, -0.9], 200)
    assert filter_probabilities(THREE, returns, 252) == pytest.approx(twin(THREE, returns)[1])


def test_no_nearby_model_is_likelier():
    returns = simulate(THREE, 600, seed=1)
    fit = market.fit(prices_of(returns), 3)
    model, rng = fit.model, np.random.default_rng(0)
    for shift in rng.normal(0, 1e-3, (4, 5, 3)):
        for step in (shift, -shift):
            rates = model.generator * np.exp(step[2:])
            rates -= np.diag(rates.sum(axis=1))
            nearby = um.Model(model.drift + step[0], model.volatility * np.exp(step[1]), rates)
            assert twin(nearby, returns)[0] < fit.log_likelihood


@pytest.mark.filterwarnings("ignore:prices. the price jumps")
def test_one_regime_has_a_closed_form():
    returns = np.random.default_rng(0).normal(0.001, 0.2, 600)
    fit = market.fit(prices_of(returns), 1, bars_per_year=12)
    sigma = returns.std() * 12**0.5
    assert fit.model.drift == pytest.approx(12 * returns.mean() + sigma**2 / 2)
    assert fit.standard_errors.volatility == pytest.approx(sigma / 1200**0.5, rel=1e-4)
    error = np.sqrt(sigma**2 / 50 + sigma**4 / 1200)
    assert fit.standard_errors.drift == pytest.approx(error, rel=1e-4)


@pytest.mark.parametrize(
    ("truth", "bars", "pace"), [(TWO, 100_000, 252), (THREE, 30_000, 252), (TWO, 5000, 12)]
)
def test_known_parameters_are_recovered(truth, bars, pace):
    prices = prices_of(simulate(truth, bars, pace=pace))
    fit = market.fit(prices, truth.regimes, bars_per_year=pace)
    assert np.abs(scores(fit, truth)).max() < 3.5
    assert fit.model.volatility == pytest.approx(truth.volatility, rel=0.05)


@pytest.mark.slow
def test_the_errors_are_calibrated():
    fits = (market.fit(prices_of(simulate(TWO, 4000, seed))) for seed in range(100))
    spread = np.sqrt(np.mean([scores(fit, TWO) ** 2 for fit in fits], axis=0))
    assert spread == pytest.approx(1, abs=0.25)


def test_a_rate_at_zero_has_the_error_of_about_one_switch():
    fit = market.fit(SP500, 3)
    years_in_regime = fit.probabilities[2].sum() / 252
    assert fit.model.generator[2, 0] < 1e-4
    assert 0.3 < fit.standard_errors.generator[2, 0] * years_in_regime < 3


def test_threads_and_backtests_get_the_same_model():
    model = market.fit(SP500, 3, threads=1).model
    assert market.fit(SP500, 3, threads=2).model == model
    assert estimate(np.diff(np.log(SP500.to_numpy())), 3, 252).model == model


def test_regimes_that_alternate_have_no_logarithm_but_get_a_generator():
    returns = np.random.default_rng(0).normal(0, np.tile([0.005, 0.03], 500))
    fit = market.fit(prices_of(returns))
    assert fit.model.volatility == pytest.approx(np.array([0.005, 0.03]) * 252**0.5, rel=0.15)
    assert fit.model.generator[0, 1] > 252


@pytest.mark.parametrize("crash", [-0.23, -0.7, -3.0])
@pytest.mark.parametrize("truth", [TWO, um.Model(0.1, 0.15)])
def test_a_crash_day(truth, crash):
    returns = simulate(truth, 2000)
    returns[900] = crash
    fit = quiet_fit(prices_of(returns))
    assert fit.model.volatility.min() > 0.1
    assert fit.probabilities.iloc[901, 1] > 0.999
    assert fit.log_likelihood > quiet_fit(prices_of(returns), 1).log_likelihood
    assert um.solve_hidden(fit.model, 3 / 252, steps=3).value(0, 1, [1, 0]) > 1


@pytest.mark.parametrize("where", [0, 1000, 3000])
def test_a_halt_tells_nothing(where):
    returns = simulate(TWO, 3000)
    with pytest.warns(UserWarning, match="500 of 3,500 closes leave the price unchanged"):
        fit = market.fit(prices_of(np.insert(returns, where, np.zeros(500))))
    expected = market.fit(prices_of(returns)).model
    assert fit.model.volatility == pytest.approx(expected.volatility, rel=1e-5)


def test_filled_weekends_change_no_annual_figure():
    prices = pd.Series(prices_of(simulate(TWO, 3000)), pd.bdate_range("2001-01-01", periods=3001))
    with pytest.warns(UserWarning, match="Friday"), pytest.warns(UserWarning, match="unchanged"):
        filled = market.fit(prices.asfreq("D").ffill())
    assert filled.model.volatility == pytest.approx(market.fit(prices).model.volatility, rel=0.02)


@pytest.mark.parametrize("growth", [0, 1e-3])
def test_prices_without_volatility(growth):
    with pytest.warns(UserWarning, match="no volatility"):
        fit = market.fit(prices_of([growth] * 300))
    assert fit.model.drift == pytest.approx(252 * growth, abs=1e-9)
    assert np.isinf(fit.standard_errors.drift).all()


def test_short_series():
    prices = prices_of(simulate(TWO, 6))
    with pytest.warns(UserWarning, match="weak, with only 6 moves"):
        assert market.fit(prices).model.volatility.min() > 0.02
    with pytest.raises(ValueError, match=r"6 rows, too few .* at least 7"):
        market.fit(prices[:-1])


@pytest.mark.parametrize("regimes", [0, 7, 2.5, "two"])
def test_a_bad_number_of_regimes(regimes):
    with pytest.raises((ValueError, TypeError), match="regimes"):
        market.fit(SP500, regimes)


def test_what_is_not_a_price():
    with pytest.raises(ValueError, match="not returns or volumes"):
        quiet_fit(np.abs(simulate(TWO, 500)))


def test_the_summary_admits_doubt():
    returns = np.random.default_rng(0).normal(0, 0.02, 1000)
    text = " ".join(market.fit(prices_of(returns - returns.mean()), 1).summary().split())
    assert "assumed" in text
    assert "within one standard error of 0" in text
    assert "and of 1" in text
    assert "within one standard error" not in market.fit(SP500).summary()


def test_plausible_models():
    fit = market.fit(SP500)
    moves = [model.drift - fit.model.drift for _, model in fit._plausible_models()]
    assert moves == pytest.approx(np.kron(np.diag(fit.standard_errors.drift), [[-1], [1]]))


def test_a_name_is_not_markup():
    prices = market.read_prices(SP500)
    prices.attrs["name"] = r"$\nonsense{$"
    figure = market.fit(prices).plot()
    figure.canvas.draw()
    assert figure.axes[0].get_title() == prices.attrs["name"]
    plt.close(figure)


@given(
    regimes=st.integers(1, 4),
    bars=st.integers(20, 400),
    freedom=st.floats(2, 30),
    zeros=st.sampled_from([0, 0.05, 0.4, 0.97]),
    scale=st.sampled_from([1e-5, 1e-3, 0.02]),
    seed=st.integers(0, 2**32),
)
def test_any_series_gives_a_sound_fit(regimes, bars, freedom, zeros, scale, seed):
    rng = np.random.default_rng(seed)
    returns = scale * rng.standard_t(freedom, bars) * (rng.random(bars) >= zeros)
    fit = quiet_fit(prices_of(returns), regimes)
    assert (np.diff(fit.model.volatility) >= 0).all()
    assert fit.model.volatility[0] > 0.01 * returns.std() * 252**0.5
    assert fit.probabilities.sum(axis=1).to_numpy() == pytest.approx(1)
    assert (fit.standard_errors.drift > 0).all()
    assert "nan" not in fit.summary()
    if not zeros:
        assert fit.log_likelihood > norm.logpdf(returns, *norm.fit(returns)).sum() - 1e-3
