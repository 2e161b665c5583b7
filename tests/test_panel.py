"""The statistics behind the panel of real prices in bench/."""

import sys
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm

sys.path.append(str(Path(__file__).parents[1] / "bench"))
from panel_statistics import clustered_mean, relative_change, rms_log, worst_hundredth


@pytest.fixture
def sample():
    """Values that share a shock within each year. The years are unequal, and out of order."""
    random = np.random.default_rng(0)
    years = random.choice(40, 2000, p=random.dirichlet(np.full(40, 5)))
    return 3 + random.normal(size=40)[years] + random.normal(size=2000), 1980 + years


def test_the_clustered_interval_is_that_of_statsmodels(sample):
    values, years = sample
    fit = sm.OLS(values, np.ones(len(values))).fit(
        cov_type="cluster", cov_kwds={"groups": years}, use_t=True
    )
    assert clustered_mean(values, years) == pytest.approx([*fit.params, *fit.conf_int()[0]])


def test_the_bootstrap_of_a_mean_is_near_the_clustered_interval(sample):
    values, years = sample
    value, low, high = clustered_mean(values - 1, years)
    drawn = relative_change(np.mean, values, np.ones(len(values)), years)
    assert drawn.value == pytest.approx(value)
    assert drawn == pytest.approx((value, low, high), abs=0.1 * (high - low))
    assert drawn == relative_change(np.mean, values, np.ones(len(values)), years)


def test_the_bootstrap_draws_the_same_periods_of_both_rules(sample):
    values, years = sample
    assert relative_change(worst_hundredth, 0.8 * values, values, years) == pytest.approx(
        [-0.2] * 3
    )


def test_one_cluster_gives_no_interval():
    with pytest.raises(ValueError, match="two clusters"):
        clustered_mean([1, 2], [2008, 2008])


def test_measures_of_the_tail():
    assert worst_hundredth(np.arange(200, 0, -1)) == 199.5
    assert worst_hundredth([1, 3, 2]) == 3
    assert rms_log(np.expm1([0.1, 0.7])) == pytest.approx(0.5)
