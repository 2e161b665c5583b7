"""The search for misses of `tol`: families of random questions, their errors, and their neighbours.

bench/accuracy.py runs it. The tests run the questions in data/misses.jsonl, which once missed.
"""

import json
import warnings
from dataclasses import asdict, dataclass, field, replace

import numpy as np

import lookback_sweep
import sweep
import ultimax as um
from cases import DATA, generator_of
from sweep import log_uniform

# Each takes a place in log a, and a size.
LOSSES = {
    "log power": lambda _, size: lambda a: np.log(a) ** np.ceil(size),
    "power": lambda _, size: lambda a: a**size - 1,
    "share": lambda _, size: lambda a: -(a**-size),
    "sigmoid": lambda place, size: lambda a: np.tanh(size * (np.log(a) / place - 1)),
    "hinge": lambda place, size: lambda a: size * np.maximum(a - np.exp(place), 0),
    "cap": lambda place, size: lambda a: np.minimum(a, np.exp(place)) ** size,
    "ramp": lambda place, size: lambda a: np.clip((np.log(a) / place - 1) * size, 0, 1),
    "miss": lambda place, _: um.Loss.miss(np.expm1(place)),
    "penalty": lambda place, size: lambda a: np.log(a) + size * (a > np.exp(place)),
    "stairs": lambda place, size: lambda a: (np.log(a) > place) + size * (np.log(a) > 2 * place),
}


@dataclass(frozen=True)
class Question:
    """`terms` are the other arguments of `solve`, or those of `lookback` if they have a rate."""

    drift: list
    volatility: list
    generator: list
    horizon: float
    tol: float
    terms: dict = field(default_factory=dict)

    @classmethod
    def of(cls, model, horizon, tol, **terms):
        arrays = (x.tolist() for x in (model.drift, model.volatility, model.generator))
        plain = {name: np.asarray(value).tolist() for name, value in terms.items()}
        return cls(*arrays, float(horizon), tol, plain)

    def arguments(self):
        """A loss is stored as its name in LOSSES, and two numbers."""
        if "loss" not in self.terms:
            return self.terms
        name, *numbers = self.terms["loss"]
        return self.terms | {"loss": LOSSES[name](*numbers)}

    def to_json(self):
        return json.dumps(asdict(self))

    def solve(self, tol=None):
        """The answer, and whether it came with a warning."""
        model = um.Model(self.drift, self.volatility, self.generator)
        solver = um.lookback if "rate" in self.terms else um.solve
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            answer = solver(model, self.horizon, tol=tol or self.tol, threads=1, **self.arguments())
        return answer, any(w.category is um.AccuracyWarning for w in caught)


def known_misses():
    lines = (DATA / "misses.jsonl").read_text("utf-8").splitlines()
    return [Question(**json.loads(line)) for line in lines]


def tolerance(index):
    """A tighter one costs a hundred times as much to judge. The sweeps have more of them."""
    return 1e-7 if index % 50 == 49 else (1e-3, 1e-4, 1e-5, 1e-6)[index % 4]


def ordinary(index, power=1):
    model, horizon, _ = sweep.random_problem(index, power, most_regimes=4)
    return Question.of(model, horizon, tolerance(index), power=power)


def wide(index):
    """σ from 0.003 to 3, and up to 1e5 switches a year."""
    rng = np.random.default_rng([2027, index])
    regimes = rng.choice([1, 2, 3, 4], p=[0.15, 0.5, 0.25, 0.1])
    volatility = log_uniform(rng, 0.003, 3, regimes)
    horizon = log_uniform(rng, 1 / 252, min(30, (4 / volatility.max()) ** 2))
    drifts = rng.uniform(-0.5, 1.5, regimes) * volatility**2, rng.uniform(-0.5, 0.5, regimes)
    drift = np.choose(rng.integers(2, size=regimes), drifts)
    rates = log_uniform(rng, 0.01, rng.choice([30, 1e3, 1e5]), (regimes, regimes))
    return Question.of(um.Model(drift, volatility, generator_of(rates)), horizon, tolerance(index))


def american(index):
    return Question.of(
        **lookback_sweep.random_option(index) | {"american": True, "tol": tolerance(index)}
    )


def with_loss(index, names):
    """The loss bends at a fall that the price could make. Its tol is the default, or looser."""
    rng = np.random.default_rng([2029, index])
    model, horizon, _ = sweep.random_problem(index, most_regimes=3)
    horizon = min(horizon, (1 / model.volatility.max()) ** 2, 5)
    place = log_uniform(rng, 0.1, 2) * np.mean(model.volatility) * np.sqrt(horizon)
    loss = [names[rng.integers(len(names))], float(place), float(log_uniform(rng, 0.3, 3))]
    tol = (1e-3, 1e-4, 1e-5, 1e-6)[index % (3 if "miss" in names else 4)]
    return replace(Question.of(model, horizon, tol), terms={"loss": loss})


FAMILIES = {
    "ordinary": ordinary,
    "wide": wide,
    "positive power": lambda index: ordinary(index, abs(sweep.random_power(index))),
    "negative power": lambda index: ordinary(index, -abs(sweep.random_power(index))),
    "American": american,
    "smooth loss": lambda index: with_loss(index, ["log power", "power", "share", "sigmoid"]),
    "kinked loss": lambda index: with_loss(index, ["hinge", "cap", "ramp"]),
    "jumping loss": lambda index: with_loss(index, ["miss", "penalty", "stairs"]),
}


def read(answer, t, a):
    """The numbers that `tol` is about, indexed [quantity][regime][point]."""
    regime = np.arange(answer.model.regimes)[:, None]
    if isinstance(answer, um.Solution):
        return np.array([answer.stop_value(t, a, regime), answer.value(t, a, regime)])
    spot, extreme = (1 / a, 1) if answer.kind == "put" else (1, 1 / a)
    return answer.price(spot, extreme, regime, t)[None]


def errors(answer, truth, t, a):
    found = read(answer, t, a)
    # The values of a power are at least 1, so this is their relative error.
    scale = np.maximum(np.abs(truth), 1) if isinstance(answer, um.Solution) else 1
    return np.abs(found - truth) / scale


@dataclass(frozen=True)
class Verdict:
    """`ratio` is the largest error over tol, and `doubt` the finer solve's estimate over tol."""

    question: Question
    ratio: float
    doubt: float
    warned: bool


def score(verdict):
    """The error over tol that came with no warning. A doubtful finer solve may own some of it."""
    return 0.0 if verdict.warned else verdict.ratio - verdict.doubt * (verdict.doubt > 0.2)


def judge(question):
    """Compares an answer with a much finer one. There is no verdict without both."""
    try:
        answer, warned = question.solve()
        if warned:
            return Verdict(question, np.nan, np.nan, True)
        finer, _ = question.solve(
            question.tol / 30 if "loss" in question.terms else sweep.finer_tol(question.tol)
        )
        if finer.error_estimate > question.tol / 2:
            return None
        t, a = sweep.probe_everywhere(finer, np.random.default_rng(0))
        error = errors(answer, read(finer, t, a), t, a).max()
    except ValueError:
        return None
    return Verdict(question, error / question.tol, finer.error_estimate / question.tol, False)


def neighbour(question, rng):
    """A question nearby: some of its numbers move, by a share between 0.3% and 50%."""
    size = log_uniform(rng, 0.003, 0.5)

    def moved(values):
        shape = np.shape(values)
        return values * np.exp(size * rng.normal(size=shape) * (rng.random(shape) < 0.6))

    volatility = np.clip(moved(question.volatility), 0.003, 3)
    rates = np.minimum(moved(question.generator), 1e5)
    terms = dict(question.terms)
    if abs(terms.get("power", 1)) not in (1, 0.1, 5):
        terms["power"] = float(moved(terms["power"]))
    if "loss" in terms:
        name, *numbers = terms["loss"]
        terms["loss"] = [name, *moved(numbers).tolist()]
    if "rate" in terms:
        terms["rate"] = moved(terms["rate"]).tolist()
    return replace(
        question,
        drift=moved(question.drift).tolist(),
        volatility=volatility.tolist(),
        generator=generator_of(rates).tolist(),
        horizon=float(moved(question.horizon)),
        terms=terms,
    )


def roughness(question, step=1.5e-8):
    """The scatter among five forward differences in σ at SciPy's step, over their size or 0.1."""
    a = np.exp(max(question.volatility) * np.sqrt(question.horizon) * np.array([0, 0.2, 0.7]))
    volatilities = np.add(question.volatility, step * np.arange(6)[:, None]).tolist()
    values = [read(replace(question, volatility=v).solve()[0], 0, a) for v in volatilities]
    slopes = np.diff(values, axis=0) / step
    return (np.ptp(slopes, axis=0) / np.maximum(np.abs(np.median(slopes, axis=0)), 0.1)).max()
