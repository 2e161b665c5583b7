"""The pictures: what is drawn must be the solution's rule."""

import io
import math
import re
import runpy
import sys

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest

import ultimax as um
from cases import ROOT
from text.test_summary import invented, solved
from ultimax import market
from ultimax._plot.solution import plot


@pytest.fixture(autouse=True)
def headless():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def is_shaded(ax, t, a):
    return any(area.get_paths()[0].contains_point((t, a)) for area in ax.collections)


def render(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=30)


@pytest.mark.parametrize(("steps", "side"), [(100, "sell"), (None, "sell"), (None, "buy")])
@pytest.mark.parametrize("name", ["mixed", "band", "index", "leaves_one", "crossing"])
def test_the_shading_is_the_stopping_set(name, steps, side):
    solution = solved(name, steps, side=side)
    figure = solution.plot()
    panels = {ax.get_title().partition(":")[0]: ax for ax in figure.axes}
    for regime in range(solution.model.regimes):
        if (ax := panels.get(f"regime {regime}")) is None:
            assert np.isinf(solution.boundary(solution.times[:-1], regime)).all()
            assert re.match(rf"In regimes? .*{regime},", figure.get_supxlabel())
            continue
        assert ax.collections
        for t in solution.horizon * np.arange(0, 100, 7) / 100:
            ratios = np.linspace(1.001, ax.get_ylim()[1], 17)
            shaded = [is_shaded(ax, t + 1e-9, a) for a in ratios]
            assert shaded == list(solution.should_stop(t, ratios, regime)), (regime, t)


def test_a_boundary_from_infinity_enters_at_the_top():
    ax = solved("fast_switching", None, side="buy").plot().axes[0]
    assert ax.lines[0].get_ydata()[0] > ax.get_ylim()[1]
    assert ax.get_ylim()[1] < 2


def test_any_number_of_pieces_is_shaded_and_in_view():
    pieces = [(1, 1.25), (2, 4), (5, math.inf)]
    (ax,) = plot(invented(lambda t: pieces), "rule", None).axes
    assert [is_shaded(ax, 0.5, a) for a in (1.1, 1.5, 3, 4.5, 6)] == [1, 0, 1, 0, 1]
    assert ax.get_ylim()[1] > 5


@pytest.mark.parametrize("threshold", [1.002, 1.5, 40, 1e4])
@pytest.mark.parametrize(
    ("side", "label", "move"),
    [
        ("sell", "fall from the peak", lambda a: 1 - 1 / a),
        ("buy", "rise from the low", lambda a: a - 1),
    ],
)
def test_the_second_axis_is_the_move_in_percent(threshold, side, label, move):
    solution = invented(lambda t: [(threshold, math.inf)], side=side, horizon=1e-4)
    (moves,) = plot(solution, "rule", None).axes[0].child_axes
    percents = [float(text.get_text().removesuffix("%")) for text in moves.get_yticklabels()]
    assert moves.get_ylabel() == label
    assert len(percents) >= 3
    assert percents == pytest.approx(100 * move(moves.get_yticks()))


def test_one_axes_takes_every_regime():
    figure, ax = plt.subplots()
    assert solved("band").plot(ax=ax) is figure
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert ["never" in label for label in labels] == [False, True, False]
    assert plt.get_fignums() == [figure.number]


def test_axes_in_a_subfigure_give_the_whole_figure():
    figure = plt.figure()
    axes = figure.subfigures(1, 2)[0].subplots(2)
    assert solved("mixed").plot(ax=axes) is figure
    assert [is_shaded(ax, 0.1, 1.1) for ax in axes] == [False, True]


def test_many_regimes_get_a_colour_bar():
    count = 9
    generator = np.ones((count, count)) - count * np.eye(count)
    model = um.Model(np.linspace(-0.1, 0.2, count), [0.4] * count, generator)
    solution = um.solve(model, 0.1, steps=10)
    figure = solution.plot(ax=plt.subplots()[1])
    render(figure)
    assert figure.axes[1].get_xlim() == (-0.5, count - 0.5)
    stopping = np.isfinite(solution.boundary(solution.times[:-1, None], range(count))).any(axis=0)
    assert len(solution.plot().axes) == stopping.sum()


@pytest.mark.parametrize("steps", [100, None])
def test_the_boundary_lies_on_the_surface_of_values(steps):
    solution = solved("mixed", steps)
    figure = solution.plot("values")
    for regime, ax in enumerate(figure.axes):
        t, a, height = ax.lines[0].get_data_3d()
        assert a == pytest.approx(solution.boundary(t, regime))
        assert height == pytest.approx(solution.value(t, a, regime))


@pytest.mark.parametrize("kind", ["rule", "values"])
@pytest.mark.parametrize("drift", [-0.1, 0.2, 0.5])
def test_one_step_can_be_drawn_and_shown_and_leaves_the_settings_alone(kind, drift):
    settings = dict(mpl.rcParams)
    figure = um.solve(um.Model(drift, 0.5), 1, steps=1).plot(kind)
    render(figure)
    assert plt.get_fignums() == [figure.number]
    assert dict(mpl.rcParams) == settings


def test_bad_arguments_are_named_and_open_no_figure():
    solution = solved("mixed", 20)
    figure, axes = plt.subplots(3)
    with pytest.raises(ValueError, match='kind must be "rule" or "values"'):
        solution.plot("surface")
    with pytest.raises(TypeError, match="ax must be a Matplotlib Axes"):
        solution.plot(ax=figure)
    with pytest.raises(ValueError, match="one Axes for each regime: 2, not 3"):
        solution.plot(ax=axes)
    with pytest.raises(ValueError, match='with projection="3d"'):
        solution.plot("values", ax=axes[:2])
    assert plt.get_fignums() == [figure.number]


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "matplotlib", None)
        with pytest.raises(ImportError, match=r"ultimax\[plot\]"):
            solved("constant", 2).plot()


def test_rules_of_the_shapes_that_the_paper_describes_lose():
    script = runpy.run_path(str(ROOT / "docs" / "paper_figures.py"))
    solution = script["solve_mixed"]()
    assert np.all(np.diff(solution.boundary(solution.times, 0)) < 0)
    assert np.all(solution.boundary(solution.times, 1) == 1)

    rules = script["described_rules"](solution)
    described = rules["they cross at 0.2"]
    assert described(0, 0) < described(0.2, 0) < described(0.3, 0)
    assert described(0.19, 0) < described(0.19, 1)
    assert described(0.21, 0) > described(0.21, 1)
    for name in ("first rises", "second falls from 1.1", "they cross at 0.2"):
        loss = um.simulate(solution, regime=0, paths=200_000, rule=rules[name], versus="optimal")
        assert loss.mean > 4 * loss.standard_error, (name, loss)


@pytest.mark.slow
def test_the_gallery_draws_the_pictures_of_its_page(tmp_path, monkeypatch):
    docs = ROOT / "docs"
    monkeypatch.syspath_prepend(docs)
    monkeypatch.setattr(sys, "argv", ["gallery.py", "--folder", str(tmp_path)])
    runpy.run_path(str(docs / "gallery.py"), run_name="__main__")
    pages = "".join((docs / f"guides/{n}.md").read_text("utf-8") for n in ("gallery", "losses"))
    shown = re.findall(r"figures/(gallery-\S+\.png)", pages)
    assert len(shown) == 6
    assert {path.name for path in tmp_path.iterdir()} == set(shown)


def test_a_title_keeps_a_drift_just_under_the_variance_apart_from_it():
    figure = um.solve(um.Model(0.2499, 0.5), 1, steps=2).plot()
    assert "0.2499" in figure.axes[0].get_title()


def test_a_rule_that_never_stops_has_one_panel():
    model = um.Model([0.5, 0.6, 0.7], [0.2] * 3, np.ones((3, 3)) - 3 * np.eye(3))
    (ax,) = um.solve(model, 1).plot().axes
    assert (ax.get_title(), ax.texts[0].get_text()) == ("every regime", "hold")
    figure = um.solve_hidden(model, 0.1, 3).plot()
    assert len(figure.axes) == 1
    assert figure.get_supxlabel().endswith("hold at any price.")


@pytest.mark.parametrize("regimes", [1, 2])
def test_a_fit_draws_probabilities_only_for_several_regimes(regimes):
    assert len(market.fit(market.example_prices(), regimes).plot().axes) == regimes


@pytest.mark.parametrize("inches", [2.5, 6])
def test_the_legend_of_values_is_clear_of_the_title(inches):
    figure = plt.figure(figsize=(inches, inches))
    solved("constant").plot("values", ax=(ax := figure.add_subplot(projection="3d")))
    figure.canvas.draw()
    legend = ax.get_legend().get_window_extent()
    assert not legend.overlaps(ax.title.get_window_extent())
    assert legend.y0 >= 0


@pytest.mark.slow
def test_the_readme_and_the_tutorial_draw_what_they_say(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs")
    script = runpy.run_path(str(ROOT / "docs" / "page_figures.py"))
    recursion = um.solve(*um.example("paper"), steps=100).plot()
    drawn, expected = (figure.axes[0].lines[0] for figure in (script["rule"](), recursion))
    np.testing.assert_array_equal(drawn.get_xydata(), expected.get_xydata())

    split, whole = (line.get_ydata() for line in script["quadrature"]().axes[0].lines)
    assert split[-1] < 1e-11 < 1e-6 < whole[-1]
