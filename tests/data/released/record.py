"""Stores what the installed release writes, for later ones to be tested against.

Run it with the release installed beside the oldest NumPy and pandas that it supports, since their
own pickles open only in the same or later versions.

Before a release, `record.py VERSION NAME ...` adds only the objects named to that version's folder.
A new class needs a line in `objects`, and one in `numbers`.
"""

import json
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import ultimax as um
from ultimax import market

COMMANDS = {
    "solve": "solve --example paper --steps 10",
    "fit": "fit --example",
    "advise": "advise --example --since 2024-10-01 --deadline 2025-02-28",
    "backtest": "backtest --example --bars 21 --train 1800",
    "bench": "bench --seconds 0.1",
}


def objects():
    model = um.Model([0.2, -0.2], [0.5, 0.3], [[-2.5, 2.5], [2, -2]])
    prices = market.example_prices().iloc[-300:]
    period = {"since": "2024-10-01", "deadline": "2025-01-31"}
    fitted, failed = market.many(market.fit, {"good": prices, "bad": prices.iloc[:2]}, regimes=1)
    return {
        "model": model,
        "solution": um.solve(model, 0.5, tol=1e-5),
        "recursion": um.solve(model, 0.5, steps=10, side="buy"),
        "volterra": um.solve_volterra(um.Model(0.2, 0.5), 1, steps=20),
        "hidden": um.solve_hidden(model, 0.5, steps=10),
        "ladder": um.solve_ladder(model, 0.5, steps=10, parts=3),
        "paths": um.simulate(um.solve_hidden(model, 0.5, 5), regime=0, paths=10, per_path=True),
        "estimate": um.simulate(um.solve(model, 0.5, steps=10), regime=0, paths=1000),
        "lookback": um.lookback(model, 0.5, [0.2, 0.05], "call", 1.1, american=True),
        "greeks": um.lookback(model, 0.5, 0.2).greeks(90, 100, 1),
        "fit": market.fit(prices),
        "advice": market.advise(prices, **period),
        "advice_at_deadline": market.advise(prices, "2024-10-01", prices.index[-1], model=model),
        "backtest": market.backtest(prices, bars=10, train=200),
        "advice_in_parts": market.advise(prices, **period, parts=3, sold=1, side="buy"),
        "outcome": fitted,
        "outcome_failed": failed,
        "extrapolation": um.extrapolate(model, 0.5, steps=64, side="buy"),
        "drawdown": um.max_drawdown(model, 0.5, [0.3, 0.7]),
        "sensitivities": um.solve(model, 0.5).sensitivities(0, [1, 1.1], 0),
        "loss": um.Loss(lambda a: a + (a > 1.2)),
        "chance": um.solve(model, 0.5, loss=um.Loss.miss(0.1)),
        "quadrature": um.quadrature(0.5, kink=0.2, order=4),
        "plan": market.Plan.start(prices, **period, shares=1200).add_sale("2025-01-02", 100, 127),
        "benchmark": um.benchmark(seconds=0.1),
    }


def numbers(thing):
    """The figures that a loaded object must still give."""
    if isinstance(thing, um.HiddenSolution | um.LadderSolution):
        return [thing.value(0, 1.1, [0.3, 0.7])]
    if isinstance(thing, um.Solution | um.VolterraSolution):
        return [thing.value(0, 1.1, 0)]
    if isinstance(thing, um.Extrapolation):
        return [thing.value(1.1, 0), thing.stop_value(1.1, 1), thing.steps]
    if isinstance(thing, um.MaxDrawdown):
        return [thing.mean(), thing.cdf(0.2), *thing.probabilities]
    if isinstance(thing, um.Sensitivities):
        return [*thing.drift.flat, *thing.volatility.flat, *thing.generator.flat, *thing.t]
    if isinstance(thing, um.Loss):
        return [*thing([1.2, 1.3]), *thing.breaks]
    if isinstance(thing, um.Quadrature):
        return [thing.weights @ thing.x, thing.weights @ thing.y]
    if isinstance(thing, um.Benchmark):
        return [*thing.slopes.values(), len(thing.to_dict()["runs"])]
    if isinstance(thing, um.Lookback):
        return [thing.price(100, 90, 0), thing.price(100, 100, 1, t=0.2)]
    if isinstance(thing, um.Greeks):
        return list(thing.to_dict().values())
    if isinstance(thing, um.Model):
        return [*thing.drift, *thing.volatility, *thing.generator.flat]
    if isinstance(thing, um.Estimate):
        return [thing.mean, thing.standard_error, thing.paths]
    if isinstance(thing, market.Fit):
        return [thing.bic, *thing.standard_errors.drift, *thing.probabilities.iloc[-1]]
    if isinstance(thing, market.Advice):
        return [thing.bars_left, thing.shortfall_if_held, *thing.probabilities]
    if isinstance(thing, market.Plan):
        return [
            thing.shares_left,
            thing.result["shortfall"],
            thing.advice.bars_left,
            *thing.advice.stops,
        ]
    if isinstance(thing, market.Backtest):
        return [*thing.trades["shortfall"], thing.comparison.loc[("return", "hold"), "mean"]]
    return numbers(thing.result) if thing.error is None else []


def key_paths(value, prefix=""):
    """Every key of a JSON document, such as "trades.sale_date"."""
    if isinstance(value, list):
        return {path for entry in value for path in key_paths(entry, prefix)}
    if not isinstance(value, dict):
        return set()
    return {p for k, v in value.items() for p in (prefix + k, *key_paths(v, f"{prefix}{k}."))}


def json_keys(command):
    words = [sys.executable, "-m", "ultimax", *command.split(), "--json"]
    return sorted(key_paths(json.loads(subprocess.check_output(words))))


def record(version=um.__version__, *names):
    folder = Path(__file__).parent / version
    folder.mkdir(exist_ok=True)
    file = folder / "record.json"
    stored = json.loads(file.read_text()) if names and file.exists() else {"numbers": {}}
    made = objects()
    for name in names or made:
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(made[name], protocol=4))
        stored["numbers"][name] = numbers(made[name])
    # The keys are a promise only once they are released.
    stored["json_keys"] = {
        command: json_keys(command) for command in COMMANDS.values() if not names
    }
    file.write_text(json.dumps(stored, indent=1) + "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record(*sys.argv[1:])
