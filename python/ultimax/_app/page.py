"""The script that Streamlit runs, from the top, whenever something on the page changes."""

import streamlit as st

from ultimax._app import explore, plan

st.set_page_config(page_title="ultimax", layout="wide")
# The plan's type is sized so that its lines fit. On a phone, the model's chart stays in sight
# of the sliders below it.
st.html(
    """<style>
    .block-container {padding: 2rem min(3vw, 3rem) 4rem; max-width: 96rem}
    .stAppHeader {display: none}
    .st-key-plan {container-type: inline-size}
    .st-key-plan code {font-size: clamp(11.5px, (100cqw - 40px) / 48, 15px)}
    .st-key-plan pre {padding-right: 1rem}
    @media (max-width: 640px) {
        .stColumn:has(.st-key-rule) {position: sticky; top: 0; z-index: 9; background: white}
    }
    </style>"""
)
st.header("ultimax: when to sell, to come closest to the peak", anchor=False)
st.markdown(
    "This is the output of a model. It is not financial advice, and it promises no profit. "
    "Your file stays on this computer, and is not saved."
)
planning, exploring = st.tabs(["Plan a sale", "Explore the model"])
with planning:
    plan.show()
with exploring:
    explore.show()
