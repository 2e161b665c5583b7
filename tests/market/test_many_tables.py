"""`market.many` on one table of several tickers, and its results as one table."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import ultimax as um
from ultimax import market

TICKERS = ["AAPL", "LOW", "BRK-B", "7203.T"]
WIDE = pd.DataFrame(
    50 * np.exp(np.random.default_rng(0).normal(0, 0.01, (120, 4)).cumsum(axis=0)),
    pd.bdate_range("2020-01-01", periods=120, name="Date"),
    TICKERS,
)
# Listed later than the others.
WIDE.iloc[:20, 1] = np.nan


@pytest.mark.parametrize(
    "layout",
    [
        lambda path: WIDE,
        lambda path: WIDE.reset_index(),
        lambda path: WIDE.to_csv(path) or path,
        lambda path: io.StringIO(WIDE.to_csv(sep=";", decimal=",")),
        lambda path: pd.concat({"Close": WIDE, "Open": WIDE * 1.001}, axis=1),
        lambda path: WIDE.reset_index().melt("Date", var_name="Ticker", value_name="Close"),
        lambda path: pytest.importorskip("pyarrow").table(WIDE.reset_index()),
    ],
    ids=["frame", "date column", "file", "open file", "two levels", "long", "arrow"],
)
def test_each_ticker_gets_its_own_prices(layout, tmp_path):
    outcomes = market.many(market.read_prices, layout(tmp_path / "wide.csv"))
    assert [(outcome.name, outcome.error) for outcome in outcomes] == [(t, None) for t in TICKERS]
    for outcome in outcomes:
        closes = outcome.result["close"].to_numpy()
        assert closes == pytest.approx(WIDE[outcome.name].dropna().to_numpy())
    assert outcomes.to_frame()["close"].tolist() == pytest.approx(WIDE.iloc[-1].tolist())


@pytest.mark.parametrize("names", [["Apple", "my fund"], ["AAPL"], [10107, 14593], ["A", "NAV"]])
def test_no_column_is_left_out(names):
    table = WIDE.iloc[:, : len(names)].set_axis(names, axis=1)
    assert list(market.many(len, table).to_frame().index) == list(map(str, names))


def test_a_wrong_column_is_not_taken_for_a_wide_table():
    with pytest.raises(market.ChoiceError, match="Nope"):
        market.many(len, WIDE, column="Nope")


def test_the_frame_has_a_row_for_each_outcome():
    outcomes = market.many(market.fit, WIDE.assign(BAD=-WIDE["AAPL"], NONE=np.nan), regimes=1)
    assert isinstance(outcomes, list)
    assert type(outcomes) is pickle.loads(b"cultimax.market._many.many\nOutcomes\n.")
    frame = pickle.loads(pickle.dumps(outcomes)).to_frame()
    expected = np.log(WIDE).diff().std(ddof=0) * outcomes[0].result.bars_per_year ** 0.5
    assert frame["model_volatility_0"][TICKERS].tolist() == pytest.approx(list(expected), rel=0.01)
    assert list(frame.index[frame["error"] != ""]) == ["BAD", "NONE"]
    assert list(market.many(len, []).to_frame()) == ["error", "warnings"]


def test_advice_and_backtests_are_rows_too():
    model, pair = um.Model(0.02, 0.16), WIDE[["AAPL", "BRK-B"]]
    advised = market.many(market.advise, pair, since="2020-06-01", bars_left=5, model=model)
    assert list(advised.to_frame()["action"]) == [outcome.result.action for outcome in advised]
    tested = market.many(market.backtest, pair, bars=10, train=60, model=model)
    means = [outcome.result.trades["hold_shortfall"].mean() for outcome in tested]
    assert list(tested.to_frame()["hold_mean"]) == pytest.approx(means)


def test_a_column_learns_its_decimal_mark_from_the_others():
    rows = (f"2020-01-{day}\t1.{day}0\t{day},5\n" for day in range(10, 30))
    outcomes = market.many(market.read_prices, io.StringIO("Date\tAA\tBB\n" + "".join(rows)))
    assert outcomes.to_frame()["close"].tolist() == [1290, 29.5]
