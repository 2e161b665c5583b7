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

    def to_json(self):
        return json.dumps(asdict(self))

    def solve(self, tol=None):
        """The answer, and whether it came with a warning."""
        model = um.Model(self.drift, self.volatility, self.generator)
        solver = um.lookback if "rate" in self.terms else um.solve
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            answer = solver(model, self.horizon, tol=tol or self.tol, threads=1, **self.terms)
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


FAMILIES = {
    "ordinary": ordinary,
    "wide": wide,
    "positive power": lambda index: ordinary(index, abs(sweep.random_power(index))),
    "negative power": lambda index: ordinary(index, -abs(sweep.random_power(index))),
    "American": american,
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
    return np.abs(found - truth) / (truth if isinstance(answer, um.Solution) else 1)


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
    """Compares an answer with a much finer one. A question that is refused gets no verdict."""
    try:
        answer, warned = question.solve()
        if warned:
            return Verdict(question, np.nan, np.nan, True)
        finer, _ = question.solve(sweep.finer_tol(question.tol))
    except ValueError:
        return None
    t, a = sweep.probe_everywhere(finer, np.random.default_rng(0))
    error = errors(answer, read(finer, t, a), t, a).max()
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
