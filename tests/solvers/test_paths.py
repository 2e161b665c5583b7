"""Each path's sale time and shortfall, from `simulate`."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import ultimax as um
from cases import CONSTANT, MIXED

SOLUTIONS = {
    "recursion": um.solve(MIXED, 0.5, steps=10),
    "continuous": um.solve(MIXED, 0.5, side="buy"),
    "volterra": um.solve_volterra(CONSTANT, 0.5, 10),
    "hidden": um.solve_hidden(MIXED, 0.5, 10),
    "ladder": um.solve_ladder(MIXED, 0.5, 10, 3),
}


@pytest.mark.parametrize("name", SOLUTIONS)
def test_the_paths_make_up_the_estimate(name):
    start = SOLUTIONS[name], 1.1, 0, 20_000
    paths, plain = um.simulate(*start, per_path=True, threads=2), um.simulate(*start)
    assert (paths, plain.shortfalls) == (plain, None)
    losses = np.log1p(paths.shortfalls) ** 2 if name == "ladder" else 1 + paths.shortfalls
    assert losses.mean() == pytest.approx(plain.mean, rel=1e-12)
    assert paths.sale_times.shape == ((20_000, 3) if name == "ladder" else (20_000,))
    assert_array_equal(paths.sale_times, um.simulate(*start, per_path=True, threads=1).sale_times)
    for rule, time in ("now", 0.1), ("hold", 0.5):
        assert um.simulate(*start, rule=rule, t=0.1, per_path=True).sale_times == pytest.approx(
            time
        )


@pytest.mark.parametrize("name", ["volterra", "hidden"])
def test_a_trailing_stop_sells_when_the_drawdown_first_reaches_it(name):
    # With no log drift, that takes (log a / sigma)^2 on average.
    model = um.Model(0.125, 0.5)
    solve = um.solve_volterra if name == "volterra" else um.solve_hidden
    paths = um.simulate(
        solve(model, 1, 4000 if name == "hidden" else 10),
        paths=4000,
        steps=4000,
        rule=np.exp(0.1),
        per_path=True,
    )
    # Watching only on dates widens the stop by 0.5826 of a step's deviation, and so does taking
    # the peak from closes.
    expected = (0.1 / 0.5 + (1 + (name == "hidden")) * 0.5826 / 4000**0.5) ** 2
    assert abs(paths.sale_times.mean() - expected) < 4 * paths.sale_times.std() / 4000**0.5


@pytest.mark.parametrize(
    ("options", "message"), [({"versus": "now"}, "one rule"), ({"paths": 10**10}, "at most")]
)
def test_what_cannot_be_kept_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        um.simulate(SOLUTIONS["hidden"], regime=0, per_path=True, **options)
