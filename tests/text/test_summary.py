"""The rule in words, against reference values and the solution's own decisions."""

import math
import re
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ultimax as um
from cases import VALUES, model_of
from ultimax._text.phases import find_phases
from ultimax._text.solution import summarise


def solved(name, steps=200, **options):
    case = VALUES["continuous"][name]
    return um.solve(model_of(case), case["horizon"], steps=steps, **options)


def flat(text):
    return " ".join(text.split())


def advice(solution, regime):
    return flat(solution.summary().split("\n\n")[1 + regime])


def invented(stopping_set, **changes):
    """A solution with any rule at all, for shapes that no known model has."""
    fields = {
        "model": um.Model(0.1, 0.5),
        "horizon": 1.0,
        "side": "sell",
        "steps": 100,
        "stop_intervals": lambda t, regime: stopping_set(t),
        "value": lambda t, a, regime: np.array([1.25]),
        "stop_value": lambda t, a, regime: np.array([1.5]),
    }
    return SimpleNamespace(**(fields | changes))


def test_the_papers_example_quotes_the_reference_values():
    case, solution = VALUES["recursion"]["mixed"], solved("mixed", 100)
    fall = 1 - 1 / case["boundary"][0][0]
    assert f"Now: sell on a fall of {fall:.1%} from the peak." in advice(solution, 0)
    assert "shrinks" in advice(solution, 0)
    assert advice(solution, 1).endswith("Now: sell at once.")

    text = flat(solution.summary())
    assert "peak is expected to exceed the sale price by this share of the sale price" in text
    best, now = case["continuation_value"][0][0] - 1, case["stop_value"][0][0] - 1
    at_once = case["stop_value"][1][0] - 1
    assert text.endswith(f"selling now 0 {best:.1%} {now:.1%} 1 {at_once:.1%} {at_once:.1%}")


def test_the_table_follows_the_boundary():
    solution = solved("mixed", 100)
    header, row = solution.summary().split("\n\n")[-2].splitlines()[1:3]
    times = [float(cell.removeprefix("t=")) for cell in header.split()[1:]]
    falls = [float(cell.removesuffix("%")) for cell in row.split()[1:]]
    assert len(times) == 6
    assert falls == pytest.approx(100 * (1 - 1 / solution.boundary(times, 0)), abs=0.05)


def test_a_band_is_not_told_as_a_threshold():
    solution = solved("band")
    ((low, high),) = solution.stop_intervals(0, 0)
    band = f"between {1 - 1 / low:.1%} and {1 - 1 / high:.1%}"
    assert f"Now: sell only while the fall from the peak is {band}" in advice(solution, 0)
    assert advice(solution, 0).endswith("sell at once.")


def test_selling_begins_on_the_date_that_is_told():
    solution = solved("index", 1000)
    assert "hold to the deadline, or until the regime changes" in advice(solution, 0)
    start = re.search(r"selling begins later\. From t = ([\d.]+):", advice(solution, 1))
    first = solution.times[np.isfinite(solution.boundary(solution.times, 1))][0]
    assert float(start[1]) == pytest.approx(first)


def test_a_buyer_is_told_of_rises_from_the_low():
    solution = um.solve(um.Model(0.05, 0.5), 0.25, steps=50, side="buy")
    text = flat(solution.summary())
    assert f"buy on a rise of {solution.boundary(0) - 1:.1%} from the low" in text
    assert "the price paid is expected to exceed the period's low" in text
    assert not re.search("sell|sale|peak|fall|hold", text)


def test_a_boundary_may_rise_and_turn():
    text = flat(summarise(invented(lambda t: [(2 - 3 * (t - 0.5) ** 2, math.inf)])))
    assert "20.0% from the peak. The fall needed grows to 50.0% by t = 0.5, then shrinks" in text


def test_every_piece_of_a_stopping_set_is_told():
    text = flat(summarise(invented(lambda t: [(1, 1.25), (2, 4), (5, math.inf)])))
    assert "at most 20.0% or between 50.0% and 75.0% or at least 80.0%; otherwise hold" in text


def test_only_continuous_time_states_its_error():
    assert "error" not in solved("mixed").summary()
    solution = solved("mixed", None, tol=1e-5)
    text = flat(solution.summary())
    assert f"tol = 1e-05: the estimated relative error is {solution.error_estimate:.1e}" in text


def test_a_continuous_threshold_shrinks_to_nothing():
    fall = 1 - 1 / VALUES["continuous"]["mixed"]["boundary"][0][0]
    assert advice(solved("mixed", None), 0).endswith(
        f"fall of {fall:.1%} from the peak. The fall needed shrinks to nothing at the deadline."
    )


def test_a_continuous_rule_changes_at_the_times_that_are_told():
    solution = solved("index", None)
    told = re.search(
        r"later\. From t = (\S+): sell on a fall from the peak, at first only a large one\. "
        r"The fall needed shrinks to nothing by t = (\S+)\. From t = \2: sell at once\.$",
        advice(solution, 1),
    )
    before, after = (solution.boundary(np.double(told.groups()) + dt, 1) for dt in (-1e-4, 1e-4))
    assert before[0] == math.inf > after[0]
    assert before[1] > 1 == after[1]


def test_a_continuous_band_opens_into_a_threshold():
    text = advice(solved("band", None), 0)
    assert re.search(
        r"otherwise hold\. The upper limit then .* From t = \S+ sell on a fall of", text
    )


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("name", VALUES["continuous"])
def test_the_times_of_a_continuous_rule_are_told_in_order(name, side):
    solution = solved(name, None, tol=1e-4, side=side)
    for section in solution.summary().split("\n\n")[1:-2]:
        times = [0, *map(float, re.findall(r"t = (\d+(?:\.\d+)?)", section))]
        assert times == sorted(times)
        assert times[-1] < solution.horizon
        assert section.count("From t") <= 2


def test_a_million_steps_are_sampled_and_the_change_is_found_exactly():
    asked = []

    def stopping_set(t):
        asked.append(t)
        return [(1, math.inf)] if t > 0.1234565 else []

    _, selling = find_phases(invented(stopping_set, steps=10**6), 0)
    assert selling.times[[0, -1]] == pytest.approx([0.123457, 0.999999], abs=1e-12)
    assert len(asked) < 500


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    drift=st.floats(-0.5, 0.5),
    volatility=st.floats(0.05, 1),
    steps=st.none() | st.integers(1, 300),
    side=st.sampled_from(["sell", "buy"]),
)
def test_the_advice_for_now_is_the_solutions(drift, volatility, steps, side):
    solution = um.solve(um.Model(drift, volatility), 0.5, steps=steps, side=side)
    text = solution.summary()
    assert text.isascii()
    assert not re.search(r"\b(nan|inf)\b", text)
    assert (f"Now: {side} at once" in text) == (solution.stop_intervals(0) == [(1, math.inf)])
    assert bool(re.search("Now: (hold|wait)", text)) == (solution.boundary(0) == math.inf)
