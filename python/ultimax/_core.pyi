import enum
from collections.abc import Callable
from typing import Any, type_check_only

from numpy.typing import NDArray

from ultimax._support.arguments import Floats, Listener

has_openmp: bool

class Model:
    def __init__(
        self, drift: list[float], volatility: list[float], generator: list[float], /
    ) -> None: ...
    def reciprocal(self) -> Model: ...

def transition_matrix(rates: list[float], regimes: int, /) -> list[float]: ...

class BarModel:
    mean: list[float]
    deviation: list[float]
    rates: list[float]
    def __init__(
        self, mean: list[float], deviation: list[float], rates: list[float], /
    ) -> None: ...

most_fitted_regimes: int
fastest_fitted_rate: float

def fit_bars(
    returns: Floats, regimes: int, prior_bars: float, threads: int, /
) -> tuple[BarModel, bool]: ...
def filter_bars(model: BarModel, returns: Floats, /) -> tuple[float, Floats]: ...
def filter_next_bar(model: BarModel, last: Floats, returns: Floats, /) -> tuple[Floats, Floats]: ...
def curvature_at(
    model: BarModel, returns: Floats, prior_bars: float, /
) -> tuple[Floats, Floats]: ...

class Quantity(enum.Enum):
    stop_value = ...
    value = ...
    continuation_value = ...
    should_stop = ...
    boundary = ...

@type_check_only
class AnySolution:
    def times(self) -> Floats: ...
    def evaluate(
        self, quantity: Quantity, t: Floats, a: Floats, state: NDArray[Any], threads: int, /
    ) -> Floats: ...

@type_check_only
class RegimeSolution(AnySolution):
    def read(
        self, quantity: Quantity, t: object, a: object, regime: object, threads: int, /
    ) -> Any: ...

class Solution(RegimeSolution):
    def error_estimate(self, threads: int, /) -> float: ...
    def on_target(self, threads: int, /) -> bool: ...
    def stop_intervals(self, t: float, regime: int, /) -> list[tuple[float, float]]: ...

def solve(
    model: Model,
    horizon: float,
    power: float,
    tol: float,
    threads: int,
    on_progress: Listener | None,
    /,
) -> Solution: ...
def sensitivities(
    solution: Solution, t: Floats, a: Floats, regime: NDArray[Any], threads: int, /
) -> tuple[Floats, bool]: ...
def tuning_constants() -> list[tuple[str, float, float, float]]: ...
def solve_tuned(
    model: Model, horizon: float, tol: float, constants: list[float]
) -> tuple[Solution, float]: ...
def solve_many(
    models: list[Model], horizons: Floats, power: float, tol: float, threads: int, /
) -> list[Solution]: ...
def model_of_power(model: Model, horizon: float, power: float, /) -> Model: ...
def available_threads() -> int: ...
def phi(r: Floats, x: Floats, y: Floats, /) -> Floats: ...
def quadrature(r: float, kink: float, order: int, /) -> tuple[Floats, Floats, Floats]: ...
def solve_recursion(
    model: Model,
    horizon: float,
    power: float,
    steps: int,
    grid_spacing: float,
    grid_max: float,
    quadrature_order: int,
    laguerre_order: int,
    threads: int,
    on_progress: Listener | None,
    /,
) -> Solution: ...
def solve_flops(model: Model, horizon: float, steps: int) -> float: ...
def step_kernel_rate(model: Model, horizon: float, steps: int, repeats: int, /) -> float: ...

class MaxDrawdown:
    def cdf(self, fall: Floats, /) -> Floats: ...
    def sf(self, fall: Floats, /) -> Floats: ...
    def ppf(self, chance: Floats, /) -> Floats: ...
    def mean(self) -> float: ...
    def mean_log(self) -> float: ...
    def error_estimate(self) -> float: ...

def max_drawdown(
    model: Model, horizon: float, probabilities: list[float], threads: int, /
) -> MaxDrawdown: ...

class Extrapolation:
    def steps(self) -> list[int]: ...
    def stop_value(self, a: Floats, regime: NDArray[Any], threads: int, /) -> Floats: ...
    def value(self, a: Floats, regime: NDArray[Any], threads: int, /) -> Floats: ...
    def error_estimate(self, a: Floats, regime: NDArray[Any], threads: int, /) -> Floats: ...
    def boundary(self, regime: NDArray[Any], /) -> Floats: ...
    def stop_intervals(self, regime: int, /) -> list[tuple[float, float]]: ...

def extrapolate(model: Model, horizon: float, steps: int, threads: int, /) -> Extrapolation: ...

class Lookback:
    def error_estimate(self) -> float: ...
    def on_target(self) -> bool: ...
    def prices(
        self, spot: Floats, extreme: Floats, regime: NDArray[Any], t: Floats, threads: int, /
    ) -> Floats: ...
    def greeks(
        self, spot: Floats, extreme: Floats, regime: NDArray[Any], t: Floats, threads: int, /
    ) -> Floats: ...
    def boundaries(self, t: Floats, regime: NDArray[Any], /) -> Floats: ...
    def stop_intervals(self, t: float, regime: int, /) -> list[tuple[float, float]]: ...

def lookback(
    model: Model,
    horizon: float,
    rates: list[float],
    is_put: bool,
    strike: float,
    is_american: bool,
    tol: float,
    threads: int,
    /,
) -> Lookback: ...

class VolterraSolution(RegimeSolution): ...

def solve_volterra(
    model: Model, horizon: float, steps: int, threads: int, /
) -> VolterraSolution: ...

class HiddenSolution(AnySolution):
    def error_estimate(self, threads: int, /) -> float: ...
    def simulate(
        self,
        rules: list[list[float]],
        t: float,
        a: float,
        probabilities: list[float],
        paths: int,
        seed: int,
        sale_times: Floats,
        shortfalls: Floats,
        sold: int,
        waits: bool,
        threads: int,
        /,
    ) -> tuple[float, float]: ...

most_parts: int
most_hidden_regimes: int
most_hidden_steps: int
most_total_volatility: float
most_total_drift: float

def solve_hidden(
    model: Model,
    horizon: float,
    steps: int,
    parts: int | None,
    tol: float | None,
    checked: bool,
    shut: tuple[int, ...],
    threads: int,
    /,
) -> HiddenSolution: ...

class RuleTable:
    @staticmethod
    def of_solution(dates: Floats, solution: Solution) -> RuleTable: ...
    @staticmethod
    def of_thresholds(dates: Floats, thresholds: Floats) -> RuleTable: ...
    @staticmethod
    def of_function(
        dates: Floats, regimes: int, intervals: Callable[[float, int], list[tuple[float, float]]]
    ) -> RuleTable: ...
    @property
    def has_point(self) -> bool: ...

def dates_from(t: float, horizon: float, steps: int) -> Floats: ...
def dates_between(t: float, horizon: float, steps: int) -> Floats: ...
def simulate(
    model: Model,
    rule: RuleTable,
    versus: RuleTable | None,
    power: float,
    loss: Loss | None,
    a: float,
    regime: int,
    paths: int,
    seed: int,
    decide_at_switches: bool,
    sale_times: Floats,
    shortfalls: Floats,
    threads: int,
) -> tuple[float, float]: ...
