"""`solve(loss=)`: its table of the loss, reference values, closed forms, and refusals."""

import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import search
import ultimax as um
from cases import CONSTANT, DATA, MIXED, everywhere, model_of, models

CASES = json.loads((DATA / "losses.json").read_text("utf-8"))
DRIFTLESS = um.Model(0.125, 0.5)
FORMULAS = {
    "a": lambda a: a,
    "log(a)": np.log,
    "log(a) ** 2": lambda a: np.log(a) ** 2,
    "minimum(a, 1.3)": lambda a: np.minimum(a, 1.3),
    "1.0 * (a > 1.1)": lambda a: a > 1.1,
}


@pytest.mark.parametrize("names_breaks", [True, False])
@pytest.mark.parametrize("name", CASES)
def test_reference_values_and_stopping_sets(name, names_breaks):
    case = CASES[name]
    loss = um.Loss(FORMULAS[case["loss"]], case["breaks"] * names_breaks)
    s = um.solve(model_of(case), case["horizon"], loss=loss)
    assert list(loss.breaks) == case["breaks"]
    assert s.tol == (1e-5 if "within" in name else 1e-6)
    for regime, intervals in enumerate(case["stop_intervals_below_2"]):
        for quantity in ("stop_value", "value"):
            expected = case[quantity][regime]
            assert getattr(s, quantity)(0, case["a"], regime) == pytest.approx(
                expected, rel=s.tol, abs=s.tol
            )
        found = [(low, min(high, 2)) for low, high in s.stop_intervals(0, regime) if low < 2]
        assert_allclose(found, intervals, rtol=1e-3)


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("power", [0.3, 2, -1])
def test_a_power_as_a_loss_agrees_with_that_power(power, side):
    sign = np.sign(power)
    as_loss = um.solve(MIXED, 0.5, loss=lambda a: sign * a**power, side=side)
    as_power = um.solve(MIXED, 0.5, power=power, side=side, tol=1e-8)
    for method in ("stop_value", "value"):
        expected = sign * everywhere(as_power, method) ** power
        assert everywhere(as_loss, method) == pytest.approx(expected, rel=1e-6, abs=1e-6)
    assert_allclose(as_loss.boundary(0, [0, 1]), as_power.boundary(0, [0, 1]), rtol=2e-4)


def test_the_squared_log_has_the_constants_of_graversen_peskir_and_shiryaev():
    s = um.solve(DRIFTLESS, 1, loss=lambda a: np.log(a) ** 2, tol=1e-7)
    assert s.value(0, 1) / 0.25 == pytest.approx(0.738483, abs=1e-6)
    for t in (0, 0.5):
        assert np.log(s.boundary(t)) / (0.5 * np.sqrt(1 - t)) == pytest.approx(1.122814, abs=2e-4)


@pytest.mark.parametrize("left", [1e-2, 1e-4, 1e-7, 1e-11])
def test_a_jump_is_resolved_up_to_the_deadline(left):
    """A new peak is out of reach, so V is the chance that the price never climbs to the jump."""
    s = um.solve(DRIFTLESS, 1, loss=um.Loss.miss(0.5))
    t, deviations = 1 - left, np.array([0, 1e-3, 0.1, 0.5, 1, 2, 4])
    a = 1.5 * np.exp(0.5 * np.sqrt(1 - t) * deviations)
    assert_allclose(s.value(t, a), 2 * stats.norm.cdf(deviations) - 1, atol=1e-5)
    assert_allclose(s.stop_value(t, a), deviations > 0, atol=1e-5)


def test_a_stopping_set_can_be_one_point():
    s = um.solve(MIXED, 0.5, loss=um.Loss.miss(0.1))
    assert s.stop_intervals(0, 1) == [(1.1, 1.1)]
    assert s.boundary(0, 1) == 1.1
    assert s.should_stop(0, np.nextafter(1.1, [1, 1.1, 2]), 1).tolist() == [False, True, False]
    assert s.value(0, 1.1, 1) == s.stop_value(0, 1.1, 1)
    assert s.value(0.5, [1.1, 1.1001], 0).tolist() == [0, 1]


def test_ties_leave_no_slivers_of_waiting_in_a_stopping_set():
    model = um.Model([0.1, -0.1], [0.15, 0.3], [[-0.5, 0.5], [1, -1]])
    s = um.solve(model, 30, loss=um.Loss.miss(0.1), side="buy")
    assert s.stop_intervals(0, 0) == [(1, 1.1)]
    assert all(len(s.stop_intervals(t, 0)) == 1 for t in range(30))


@pytest.mark.parametrize(
    "loss",
    [
        lambda a: stats.norm.cdf(a, 1.2, 0.05),
        lambda a: np.interp(a, [1, 1.05, 1.2, 1.5, 2], [0, 0.1, 0.2, 0.8, 1]),
    ],
)
def test_tol_is_reached_where_a_band_closes(loss):
    s = um.solve(um.Model(0.03, 0.3), 1, loss=loss)
    assert s.error_estimate <= s.tol


@pytest.mark.parametrize("family", ["smooth loss", "kinked loss", "jumping loss"])
@pytest.mark.parametrize("index", [0, 1, 4, 13])
def test_tol_holds_on_random_losses(family, index):
    verdict = search.judge(search.FAMILIES[family](index))
    assert verdict.ratio <= 1, verdict


@settings(max_examples=10)
@given(models(most_regimes=2), st.floats(0.02, 0.5), st.floats(0.1, 3), st.floats(-2, 2))
def test_values_are_ordered_and_follow_the_scale_of_the_loss(model, share, scale, shift):
    plain = um.solve(model, 0.5, loss=um.Loss.miss(share), tol=1e-4)
    scaled = um.solve(model, 0.5, loss=lambda a: shift + scale * (a > 1 + share), tol=1e-4)
    value = everywhere(plain, "value", ratios=(1, 1.013, 1.27, 3))
    assert (value >= 0).all()
    assert (value <= everywhere(plain, "stop_value", ratios=(1, 1.013, 1.27, 3))).all()
    assert_allclose(
        everywhere(scaled, "value", ratios=(1, 1.013, 1.27, 3)), shift + scale * value, atol=8e-4
    )


@pytest.mark.parametrize(
    ("function", "breaks"),
    [
        (lambda a: np.sqrt(np.log(a)), ()),
        (lambda a: a**5, ()),
        (lambda a: a * np.log(a), ()),
        (lambda a: math.log(a) ** 3, ()),
        (lambda a: a**2 if a < 1.25 else 3 * a, (1.25,)),
        (lambda a: np.clip(a, 1.05, 1.4) + (a >= 2), (1.05, 1.4, 2)),
        (lambda a: np.minimum(np.log(a), 0.5), (math.exp(0.5),)),
        (lambda a: np.tanh(300 * (a - 1.1)), ()),
    ],
)
def test_the_table_is_the_function_and_finds_its_breaks(function, breaks):
    loss = um.Loss(function)
    assert loss.breaks == pytest.approx(breaks, rel=1e-7)
    a = np.exp(np.geomspace(1e-7, 50, 500))
    assert loss(a) == pytest.approx([function(one) for one in a], rel=1e-8, abs=1e-8)


def test_a_function_may_change_its_argument_and_then_need_one_at_a_time():
    def capped(a):
        a -= 1
        return min(a, 0.3)

    assert um.Loss(capped)([1, 1.2, 2]) == pytest.approx([0, 0.2, 0.3], abs=1e-9)


def test_an_infinitely_steep_loss_against_its_closed_form():
    s = um.solve(DRIFTLESS, 1, loss=lambda a: np.sqrt(np.log(a)), tol=1e-5)
    assert s.stop_value(0, 1) == pytest.approx(stats.halfnorm(scale=0.5).expect(np.sqrt), abs=s.tol)


def test_the_function_is_called_only_to_tabulate_it():
    calls = []
    loss = um.Loss(lambda a: calls.append(1) or np.minimum(a, 1.3))
    made = len(calls)
    many = um.solve_many([MIXED, CONSTANT, MIXED], 0.5, 1e-4, loss=loss, threads=2)
    alone = pickle.loads(pickle.dumps(um.solve(MIXED, 0.5, tol=1e-4, loss=loss)))
    assert_array_equal(everywhere(many[2], "value"), everywhere(alone, "value"))
    assert len(calls) == made
    assert "loss=Loss(<lambda>, breaks=[1.3])" in repr(alone)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: um.Loss(lambda a: 1 / a), "never fall.*negative"),
        (lambda: um.Loss(lambda a: a - 0.01 * (a > 1.1), [1.1]), "never fall"),
        (lambda: um.Loss(lambda a: a - 0.01 * (a > 1.1)), "never fall"),
        (lambda: um.Loss(lambda a: np.log(a - 1)), "finite.*at a = 1"),
        (lambda: um.Loss(lambda a: np.where((a > 1.2) & (a < 1.3), np.nan, a)), "finite"),
        (lambda: um.Loss(np.exp), "grows too fast"),
        (lambda: um.Loss(math.exp), "grows too fast"),
        (lambda: um.Loss(lambda a: a**5.03), "grows too fast"),
        (lambda: um.Loss(lambda a: np.floor(100 * np.minimum(a, 3))), "too many kinks.*breaks"),
        (lambda: um.Loss(lambda a: a > 0.1), "the same for every a"),
        (lambda: um.Loss(lambda a: a > 1.1, [0.1]), "10% is 1.1"),
        (lambda: um.Loss(lambda a: a > 1.1, [1.1000001]), "name each in breaks exactly"),
        (lambda: um.Loss(lambda a: "bad"), "real numbers"),
        (lambda: um.Loss(2), "must be a function"),
        (lambda: um.Loss.miss(10), "10% is 0.1"),
        (lambda: um.solve(MIXED, 1, loss=np.log, power=2), "loss or power"),
        (lambda: um.solve(MIXED, 1, loss=np.log, steps=10), "leave out steps"),
        (lambda: um.solve(um.Model(0, 2), 1, loss=lambda a: a**3), "too fast for regime 0"),
        (lambda: um.solve(CONSTANT, 1, loss=np.log).sensitivities(0, 1), "no sensitivities"),
        (lambda: um.solve(CONSTANT, 1, loss=np.log).value(0, 1e200), "must be at most"),
    ],
)
def test_a_bad_loss_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
