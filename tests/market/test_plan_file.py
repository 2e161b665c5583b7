"""A plan's file opens whole, is written whole or not at all, and says when it is damaged."""

import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cases import DATA
from ultimax.market import Plan

pytestmark = pytest.mark.filterwarnings("ignore::ultimax.UltimaxWarning")

FILE = DATA / "plan-v1.json"
TEXT = FILE.read_text()


def test_a_file_of_version_1_opens_whole():
    plan = Plan.load(FILE)
    assert json.loads(plan.to_json()) == json.loads(TEXT)
    assert (plan.status, plan.shares_left, len(plan.prices)) == ("running", 1100, 122)
    assert plan.sales.astype({"date": str}).to_numpy().tolist() == [["2025-01-03", 100, 121.5]]
    assert plan.missed["shares"].tolist() == [500]
    assert (plan.advice.price, plan.advice.peak) == (124, 127.75)
    assert plan.advice.fit.model.to_dict() == json.loads(TEXT)["fit"]["model"]
    assert plan.add_close("2025-01-06", 125).advice.bars_left == plan.advice.bars_left - 1


@pytest.mark.parametrize("kind", [io.StringIO, io.BytesIO])
def test_open_files(kind):
    Plan.load(FILE).save(file := kind())
    file.seek(0)
    assert Plan.load(file).to_json() == TEXT


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_an_editor_saves_it(encoding):
    assert Plan.from_json(TEXT.replace("\n", "\r\n").encode(encoding)).to_json() == TEXT


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "plan.json").write_text(TEXT)
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        Plan.load(path).undo_sale().save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == [TEXT]


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        (TEXT, "", "empty"),
        (TEXT, TEXT[: TEXT.index('"decimals"')], "cut short"),
        (TEXT, (DATA / "model-v1.json").read_text(), "not a plan"),
        ('"version": 1,\n', '"version": 2,\n', "version 2.*upgrade ultimax$"),
        ('"sales"', '"sold"', '"sales" is missing'),
        ('"side": "sell"', '"side": "short"', "side must be"),
        ('"parts": 4', '"parts": true', "terms.parts cannot be true"),
        ('"shares": 100', '"shares": 1300', "more than its shares"),
        ('["2025-01-03", 124.0]', '["2025-01-03", NaN]', "2025-01-03 must be a number"),
        ('["2025-01-03", 124.0]', '["2024-01-03", 124.0]', "2024-01-03 is not"),
        ('["2025-01-03", 124.0]', '["03/01/2025", 124.0]', "a date such as"),
        ('"made": "2024-12-31"', '"made": "2025-12-31"', "made must be"),
    ],
    ids=lambda text: text[:20],
)
def test_a_damaged_file_is_named_with_its_fault(right, wrong, words, tmp_path):
    assert right in TEXT
    (path := tmp_path / "acme.json").write_text(TEXT.replace(right, wrong))
    with pytest.raises(ValueError, match=f"acme.json: .*{words}"):
        Plan.load(path)


@given(st.data(), st.sampled_from([None, True, -1, 0, 1e300, "", "x", [], [[]], {}]))
def test_any_changed_value_opens_or_is_refused(data, value):
    document = inner = json.loads(TEXT)
    while True:
        key = data.draw(
            st.sampled_from(list(inner if isinstance(inner, dict) else range(len(inner))))
        )
        if not (isinstance(inner[key], dict | list) and inner[key] and data.draw(st.booleans())):
            break
        inner = inner[key]
    inner[key] = value
    try:
        said = Plan.from_json(json.dumps(document)).summary()
    except ValueError as error:
        said = str(error)
    assert any(words in said for words in ("Plan for", "it is damaged", "upgrade ultimax"))
