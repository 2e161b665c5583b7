"""The page's own words for the library's messages and the exchanges' codes."""

import ast
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ultimax import market
from ultimax._app import exchanges
from ultimax._app.words import FIELDS, plainly, prices
from ultimax.market._reading.options import option


@given(st.sampled_from(list(FIELDS)), st.text() | st.integers() | st.booleans())
def test_an_option_of_the_reader_becomes_its_field(name, value):
    said = plainly(f"it is unclear: give {option(name, value)}, or mend the file")
    ending = f"“{FIELDS[name]}”( set to .+)?, or mend the file\\.$"
    assert re.search(ending, said, re.S)
    assert f"{name}=" not in said


def test_no_flag_in_a_message_about_prices_survives():
    folder = Path(market.__file__).parent
    files = [
        x for part in ("_audit", "_fit", "_rule", "_time") for x in folder.glob(f"{part}/*.py")
    ]
    texts = [
        node.value
        for file in files
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and "(--" in node.value
    ]
    assert len(texts) > 10
    assert [text for text in map(plainly, texts) if re.search(r"--|[a-z]_[a-z]", text)] == []


def test_a_remedy_that_the_page_lacks_is_left_out():
    message = "it is guessed: give the exchange (--calendar) or the closes left (--bars-left)"
    assert plainly(message) == "It is guessed: give the exchange."


def test_prices_keep_their_decimals():
    assert prices([126.3, 1180.0, float("nan")]) == ["126.30", "1,180.00", ""]
    assert prices([0.00001234, 0.00001]) == ["0.00001234", "0.00001000"]


@pytest.mark.parametrize(
    ("city", "code"), [("Tokyo", "XTKS"), ("London", "XLON"), ("Mumbai", "XBOM"), ("Seoul", "XKRX")]
)
def test_an_exchange_is_found_by_its_city(city, code):
    assert [key for key, name in exchanges.by_city().items() if city in name] == [code]
