"""What each release stored still opens, and its commands' JSON keeps every key."""

import json
import pickle
import runpy
from types import SimpleNamespace

import matplotlib.pyplot as plt
import pytest

import ultimax as um
from cases import DATA
from ultimax import market

RELEASED = DATA / "released"
PICKLES = sorted(RELEASED.glob("*/*.pickle"))
RECORDS = {file.parent.name: json.loads(file.read_text()) for file in RELEASED.glob("*/*.json")}
recorder = SimpleNamespace(**runpy.run_path(str(RELEASED / "record.py")))


def load(file):
    return pickle.loads(file.read_bytes())


@pytest.mark.parametrize("file", PICKLES, ids=lambda file: f"{file.parent.name}-{file.stem}")
def test_a_released_pickle_opens_whole(file):
    thing = load(file)
    stored = RECORDS[file.parent.name]["numbers"][file.stem]
    for copy in (thing, pickle.loads(pickle.dumps(thing))):
        # A solution is solved again, to the loosest tolerance among these.
        assert recorder.numbers(copy) == pytest.approx(stored, rel=2e-5)
    assert [name for name in dir(thing) if name[0] != "_" and not hasattr(thing, name)] == []
    assert type(thing).__name__ in repr(thing)
    assert json.loads(json.dumps(thing.to_dict()))
    if hasattr(thing, "summary"):
        assert len(thing.summary().splitlines()) > 3
    if hasattr(thing, "plot"):
        figure = thing.plot()
        figure.canvas.draw()
        assert any(ax.has_data() for ax in figure.axes)
        plt.close(figure)


def test_every_public_class_has_a_released_pickle():
    public = {getattr(module, name) for module in (um, market) for name in module.__all__}
    results = {c for c in public if isinstance(c, type) and not issubclass(c, Exception)}
    assert {type(load(file)) for file in PICKLES} == results


@pytest.mark.parametrize(
    ("command", "keys"),
    [pair for record in RECORDS.values() for pair in record["json_keys"].items()],
)
def test_json_keeps_its_released_keys(command, keys):
    assert set(keys) - set(recorder.json_keys(command)) == set()
