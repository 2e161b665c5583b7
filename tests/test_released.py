"""What each release stored still opens, and what it answered is still the answer."""

import json
import pickle
import runpy
import tomllib
from fnmatch import fnmatchcase
from functools import cache
from types import SimpleNamespace

import matplotlib.pyplot as plt
import pytest

import ultimax as um
from cases import DATA
from ultimax import market

RELEASED = DATA / "released"
PICKLES = sorted(RELEASED.glob("*/*.pickle"))
recorder = SimpleNamespace(**runpy.run_path(str(RELEASED / "record.py")))
answering = SimpleNamespace(**runpy.run_path(str(RELEASED / "answers.py")))
answer_today, keys_today = cache(answering.answer), cache(recorder.json_keys)


def by_release(name):
    files = sorted(RELEASED.glob(f"*/{name}"))
    return {file.parent.name: json.loads(file.read_text()) for file in files}


RECORDS, ANSWERS = by_release("record.json"), by_release("answers.json")
TOLERANCES = {release: answering.calls(release) for release in ANSWERS}
INTENDED = tomllib.loads((RELEASED / "differences.toml").read_text()).get("difference", [])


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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "keys"),
    [pair for record in RECORDS.values() for pair in record["json_keys"].items()],
)
def test_json_keeps_its_released_keys(command, keys):
    assert set(keys) - set(keys_today(command)) == set()


def differences(then, now, tolerance):
    """The paths at which a recorded answer no longer holds. A new path is no difference."""

    def agree(old, new):
        if isinstance(old, float):
            return new == pytest.approx(old, rel=tolerance, abs=tolerance)
        return new == old

    pairs = {path: (old, now.get(path, "(missing)")) for path, old in then.items()}
    return {path: pair for path, pair in pairs.items() if not agree(*pair)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("release", "call"), [(release, call) for release in ANSWERS for call in ANSWERS[release]]
)
def test_a_released_call_keeps_its_answer(release, call):
    then, now, tolerance = ANSWERS[release][call], answer_today(call), TOLERANCES[release][call]
    found = differences(then, now, tolerance)
    unlisted = dict(found)
    for entry in INTENDED:
        if release in entry["releases"] and call in entry["calls"]:
            for pattern in entry["paths"]:
                matched = [path for path in found if fnmatchcase(path, pattern)]
                assert matched, f"differences.toml lists {pattern}, which no longer differs"
                unlisted = {path: pair for path, pair in unlisted.items() if path not in matched}
    assert not unlisted, f"mend, or list in differences.toml, each (then, now) of {unlisted}"


@pytest.mark.parametrize("release", ANSWERS)
def test_every_call_and_sample_file_is_on_record(release):
    assert set(ANSWERS[release]) == set(TOLERANCES[release]), f"run answers.py under {release}"


def test_every_intended_difference_has_a_reason_and_a_recorded_call():
    for entry in INTENDED:
        assert entry["reason"]
        for release in entry["releases"]:
            assert set(entry["calls"]) <= set(ANSWERS[release])


def test_a_fitted_drift_gives_the_advice_of_the_first_release():
    call = "market.advise(prices=DAILY, **PERIOD)"
    now = answer_today(call.replace(")", ", drift='fitted')"))
    found = differences(ANSWERS["0.1.0"][call], now, TOLERANCES["0.1.0"][call])
    # The chance of a trigger magnifies the trigger's error, as differences.toml says.
    assert set(found) <= {"result.trigger_probability"}
