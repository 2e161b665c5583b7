"""With train="before", later prices do not change the model."""

import pytest

from ultimax import market

PRICES = market.example_prices()


@pytest.mark.parametrize(("first", "train"), [(2000, 756), (400, 400)])
def test_the_model_is_that_of_the_bars_before_the_period(first, train):
    since, deadline = PRICES.index[[first, first + 20]]
    model = market.fit(PRICES.iloc[first - train : first + 1], regimes=1).model
    for today in (first, first + 7, first + 20):
        options = {"as_of": PRICES.index[today], "train": "before", "regimes": 1}
        advice = market.advise(PRICES, since, deadline, **options)
        assert (advice.fit.model, advice.bars) == (model, 20)


@pytest.mark.parametrize(
    ("first", "train", "fault"),
    [(2, "before", "only 3: give a longer"), (2000, "all", 'number of bars or "before"')],
)
def test_a_window_that_cannot_be_fitted_is_refused(first, train, fault):
    with pytest.raises(ValueError, match=fault):
        market.advise(PRICES, PRICES.index[first], "2025-01-31", train=train)
