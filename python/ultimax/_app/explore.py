"""The view "Explore the model": the paper's model on sliders, and its selling rule."""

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
            chart("rule", inputs, lambda: solution.plot(ax=_figure().subplots(2)))
        result.report()
    if solution is not None:
        st.expander("The rule in words and numbers").code(solution.summary(), language=None)


def _figure() -> Figure:
    return Figure((6.6, 5), layout="constrained")
