"""The script that Streamlit runs, from the top, whenever something on the page changes."""

import streamlit as st

from ultimax._app import explore, plan

st.set_page_config(page_title="ultimax", layout="wide")
# On a phone, the model's chart stays in sight of the sliders below it.
st.html(
    """<style>
    .block-container {padding: 1rem min(4vw, 3rem) 4rem; max-width: 80rem}
    .stAppHeader {display: none}
    .stApp h1 {font-size: 1.15rem; padding: 0}
    .stApp h3 {font-size: 1.2rem; padding: 0.5rem 0 0.75rem}
    [class*="st-key-order"] {background: #e6f1f8; border-left: 6px solid #0072b2}
    .st-key-order-due {background: #fdf0e4; border-color: #d55e00}
    [class*="st-key-order"] h2 {font-size: clamp(1.35rem, 2.2vw, 1.8rem); padding: 1rem 1rem 2rem}
    .st-key-evidence img {max-width: 46rem}
    @media (min-width: 900px) {
        .st-key-view {
            display: grid; grid-template: auto 1fr / 23rem minmax(0, 1fr); column-gap: 3.5rem
        }
        .st-key-view > * {grid-column: 2}
        .st-key-view > :has(.st-key-fields) {grid-area: 1 / 1 / 3}
    }
    @media (max-width: 640px) {
        .stColumn:has(.st-key-rule) {position: sticky; top: 0; z-index: 9; background: white}
    }
    </style>"""
)
st.title("ultimax: sell close to the peak", anchor=False)
st.caption(
    "This is a model's output. It is not financial advice, and it promises no profit. Your files "
    "stay on this computer."
)
planning, exploring = st.tabs(["Plan a sale", "Explore the model"])
with planning:
    plan.show()
with exploring:
    explore.show()
