"""The view "Explore the model": the paper's model on sliders, and its selling rule."""

import math

import numpy as np
import pandas as pd
import streamlit as st
from matplotlib.figure import Figure

import ultimax as um
from ultimax._app.results import attempt, chart

_POWERS = (-3, -2, -1, -0.5, 0.5, 1, 1.5, 2, 3)
# Finer than a picture shows.
_TOL = 1e-4


@st.fragment
def show() -> None:
    """Draw the view. As a fragment, it is drawn again alone when a slider moves."""
    st.markdown(
        "The market switches at random between two **regimes**, each with its own trend (the "
        "drift) and size of moves (the volatility). A seller who knows the regime waits until "
        "the price has fallen far enough from its peak: that is the regime's **boundary**. The "
        "sliders start at the model of Liu and Privault's paper."
    )
    picture, controls = st.columns([1.3, 1], gap="large")
    paper = um.example("paper")
    drift, volatility, rates = [], [], []
    with controls:
        for j, column in enumerate(st.columns(2, gap="medium")):
            start = paper.model.drift[j], paper.model.volatility[j], -paper.model.generator[j, j]
            mu, sigma, rate = map(float, start)
            name = f"Regime {j}:"
            drift.append(column.slider(f"{name} drift μ, a year", -0.5, 0.5, mu, 0.01))
            volatility.append(column.slider(f"{name} volatility σ, a year", 0.1, 1.0, sigma, 0.01))
            rates.append(column.slider(f"{name} switches out, a year", 0.0, 10.0, rate, 0.1))
        horizon = st.slider("Years to the deadline", 0.1, 2.0, paper.horizon, 0.05)
        power = st.select_slider(
            "Power",
            _POWERS,
            1,
            help="The rule minimises the power mean of peak / sale price. The paper has 1. A "
            "larger power fears a bad sale more, and −1 gives the best mean of sale price / peak.",
        )
    generator = [[-rates[0], rates[0]], [rates[1], -rates[1]]]
    inputs = drift, volatility, generator, horizon, power
    with picture, st.container(key="rule"):
        result = attempt(
            "solution",
            inputs,
            lambda: um.solve(
                um.Model(drift, volatility, generator), horizon, power=power, tol=_TOL
            ),
        )
        if (solution := result.value) is not None:
            _show_rule(solution, inputs)
        result.report()
    if solution is not None:
        with st.expander("The rule in numbers"):
            st.caption("The fall from the peak at which to sell, by the years that have gone.")
            st.table(_falls(solution))


def _show_rule(solution: um.Solution, inputs: object) -> None:
    """Draw the regimes that have a boundary. A picture of any other would be one blank colour."""
    said = [_without_boundary(solution, j) for j in range(solution.model.regimes)]
    for j, words in enumerate(said):
        if words:
            st.info(f"**Regime {j} {words}")

    def draw() -> Figure:
        figure = Figure((6.6, 0.6 + 2.2 * said.count(None)), layout="constrained")
        grid = figure.add_gridspec(said.count(None))
        rows = iter(range(grid.nrows))
        # The solution draws every regime, so those in words go to a figure that is not shown.
        axes = [Figure().add_subplot() if x else figure.add_subplot(grid[next(rows)]) for x in said]
        solution.plot(ax=axes)
        return figure

    if None in said:
        chart("rule", inputs, draw)


def _without_boundary(solution: um.Solution, regime: int) -> str | None:
    # Closer together near the deadline, where a boundary may be brief.
    times = solution.horizon * (1 - np.linspace(1, 0, 100, endpoint=False) ** 2)
    sets = [solution.stop_intervals(t, regime) for t in times]
    if not any(sets):
        return "never sells** before the deadline, however far the price falls."
    if all(found == [(1, math.inf)] for found in sets):
        return "always sells** at once, at any price and on any date."
    return None


def _falls(solution: um.Solution) -> pd.DataFrame:
    def words(low: float, high: float) -> str:
        if high < math.inf:
            return f"{1 - 1 / low:.1%} to {1 - 1 / high:.1%}"
        return "at once" if low == 1 else f"{1 - 1 / low:.1%} or more"

    times = solution.horizon * np.array([0, 0.25, 0.5, 0.75, 0.9, 0.98])
    falls = {
        f"Regime {j}": [
            ", or ".join(words(*ends) for ends in solution.stop_intervals(t, j)) or "wait"
            for t in times
        ]
        for j in range(solution.model.regimes)
    }
    return pd.DataFrame(falls, pd.Index([f"{t:.3g}" for t in times], name="Years"))
