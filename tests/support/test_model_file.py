"""Model files, and the writer that every output goes through."""

import errno
import os
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ultimax as um
from cases import DATA
from ultimax._support.files import check_outputs, write_whole

PAPER = um.Model([0.2, -0.2], [0.5, 0.3], [[-2.5, 2.5], [2, -2]])
VERSION_1 = DATA / "model-v1.json"
TEXT = VERSION_1.read_text()

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")
quick = settings(derandomize=True, deadline=None, max_examples=100)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("models") / "model.json"


def test_version_1_is_read_and_written(path):
    assert um.Model.load(VERSION_1) == PAPER
    PAPER.save(str(path))
    assert path.read_text() == TEXT


@quick
@given(st.floats(-1e300, 1e300), st.floats(1e-300, 9), st.floats(0, 1e300))
def test_the_round_trip_is_exact(path, drift, volatility, rate):
    model = um.Model([drift, 1 / 3], [volatility, 0.1], [[-rate, rate], [0, 0]])
    model.save(path)
    assert um.Model.load(path) == model


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(path, encoding, newline):
    path.write_text(TEXT, encoding=encoding, newline=newline)
    assert um.Model.load(path) == PAPER


def test_one_regime_may_be_written_briefly(path):
    path.write_text('{"format": "ultimax-model", "version": 1, "drift": 0, "volatility": 0.5}')
    assert um.Model.load(path) == um.Model(0, 0.5)


DAMAGED = {
    "the file is empty": " \n",
    "cut short": TEXT[:-8],
    "not valid JSON: Expecting value: line 4": TEXT.replace("0.2,", "0.2,,"),
    "line 1 has a comment": "// mine\n" + TEXT,
    "comma comes just before a closing bracket": TEXT.replace("0.3", "0.3,"),
    "nested too deeply": "[" * 100_000,
    "too large": TEXT + " " * 5_000_000,
    "not text": "\x89PNG\r\n",
    "not a model file": "[1, 2]",
    '"format": "ultimax-model"': TEXT.replace("ultimax-model", "other"),
    "format version 2, newer than": TEXT.replace('"version": 1', '"version": 2, "jumps": 0'),
    '"version" is missing': TEXT.replace('"version": 1,', ""),
    '"version" must be the number 1, not true': TEXT.replace(": 1,", ": true,"),
    '"drift" appears twice': TEXT.replace("{", '{"drift": [0, 0],'),
    'did you mean "volatility"?': TEXT.replace("volatility", "Volatilty"),
    'unknown key "a\\nb"': TEXT.replace("{", '{"a\\nb": 0,'),
    '"drift" is missing': TEXT.replace('"drift": [0.2, -0.2],', ""),
    "drift must hold finite": TEXT.replace("-0.2", "NaN"),
    "volatility must hold finite": TEXT.replace("0.3", "9" * 5000),
    "drift[1] must be a number, not true": TEXT.replace("-0.2", "true"),
    "drift[1] must be a number, not null": TEXT.replace("-0.2", "null"),
    'generator[1][1] must be a number, not "-2"': TEXT.replace("-2.0", '"-2"'),
    "volatility[1] must be a number, not a list": TEXT.replace("0.3", "[0.3]"),
    "looks like a percentage": TEXT.replace("0.3", "30"),
}


@pytest.mark.parametrize("message", DAMAGED)
def test_damage_gets_one_line_that_names_the_file(path, message):
    path.write_text(DAMAGED[message], encoding="latin-1")
    with pytest.raises(ValueError, match=rf"^{re.escape(str(path))}: .*{re.escape(message)}.*\Z"):
        um.Model.load(path)


@quick
@given(st.integers(0, len(TEXT)), st.integers(0, 9), st.text('[]{}",:-.e0 \0é', max_size=3))
def test_any_edit_loads_or_names_the_file(path, start, length, insert):
    path.write_text(TEXT[:start] + insert + TEXT[start + length :], encoding="utf-8")
    try:
        outcome = um.Model.load(path).regimes == 2
    except ValueError as error:
        outcome = str(error).startswith(str(path))
    assert outcome


@pytest.mark.parametrize("action", [um.Model.load, PAPER.save])
def test_bad_paths_are_named(tmp_path, action):
    for bad in (tmp_path, tmp_path / "missing" / "model.json"):
        with pytest.raises(OSError, match=bad.name):
            action(bad)
    with pytest.raises(TypeError, match="path must be a file name"):
        action(1)


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "Disk full")])
def test_a_failed_write_leaves_the_old_file(tmp_path, failure):
    def fail(target):
        with write_whole(target) as file:
            file.write(b"half")
            raise failure

    (tmp_path / "old").write_text("old")
    for name in ("old", "new"):
        with pytest.raises(type(failure)):
            fail(tmp_path / name)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"old": "old"}


@posix
def test_links_and_permissions_are_kept(tmp_path):
    target, link, plain = tmp_path / "target", tmp_path / "link", tmp_path / "plain"
    link.symlink_to(target)
    plain.touch()
    um.Model(0, 1).save(link)
    assert target.stat().st_mode == plain.stat().st_mode
    target.chmod(0o640)
    PAPER.save(link)
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == (TEXT, 0o640)


@posix
def test_standard_output_is_written_in_place(capfd):
    print("before")
    PAPER.save("/dev/stdout")
    assert capfd.readouterr().out == "before\n" + TEXT


@posix
def test_outputs_overwrite_neither_an_input_nor_each_other(tmp_path):
    source = tmp_path / "source"
    source.touch()
    (tmp_path / "soft").symlink_to(source)
    (tmp_path / "hard").hardlink_to(source)
    for name in ("source", "soft", "hard"):
        with pytest.raises(ValueError, match="would overwrite the input"):
            check_outputs({"--csv": tmp_path / name}, {"the input": source})
    with pytest.raises(ValueError, match=r"--plot .* would overwrite --csv"):
        check_outputs({"--csv": tmp_path / "new", "--plot": f"{tmp_path}/./new"}, {})
    check_outputs({"--csv": os.devnull, "--plot": os.devnull}, {"the input": source})
