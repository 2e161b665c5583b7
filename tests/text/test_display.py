"""Every result shows its summary in a notebook, through IPython's own formatter."""

import html
import pickle

import pytest

import ultimax as um
from cases import DATA
from ultimax import market

formatters = pytest.importorskip("IPython.core.formatters")

# The newest pickle of each kind. Another test holds them to cover every public class.
STORED = {file.stem: file for file in sorted(DATA.glob("released/*/*.pickle"))}


def shown(thing):
    data = formatters.DisplayFormatter().format(thing)[0]
    assert type(thing).__name__ in data["text/plain"] or isinstance(thing, list)
    return data["text/html"]


@pytest.mark.parametrize("name", sorted(STORED.keys() - {"model", "loss"}))
def test_a_result_shows_its_summary(name):
    result = pickle.loads(STORED[name].read_bytes())
    text = html.unescape(shown(result))
    if isinstance(result, market.Outcome):
        assert (str(result.error) if result.error else result.result.summary()) in text
    elif isinstance(result, um.Estimate):
        assert f"standard_error: {result.standard_error}" in text
    elif isinstance(result, um.Quadrature):
        assert f"weights: {result.weights}" in text
    elif isinstance(result, um.Greeks):
        assert f"delta: {result.delta}" in text
    else:
        assert text == f"<pre>{result.summary()}</pre>"


def test_names_and_headings_stay_text():
    name = "</pre><b>&"
    prices = market.example_prices()["close"].iloc[:99].rename(name).to_frame()
    prices.attrs = {}
    outcomes = market.many(market.fit, {name: prices}, regimes=1)
    for thing in (outcomes, outcomes[0], outcomes[0].result):
        assert "&lt;b&gt;&amp;" in shown(thing)
        assert "<b>" not in shown(thing)
