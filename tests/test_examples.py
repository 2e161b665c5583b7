"""The named examples are the same in Python, in the command and in the manual."""

import json
import re

import pytest

import ultimax as um
from cases import ROOT
from ultimax._cli import main
from ultimax._examples import EXAMPLES


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_command_solves_the_same_example(name, capsys):
    assert main(["solve", "--example", name, "--tol", "1e-3", "--json"]) == 0
    answer, example = json.loads(capsys.readouterr().out), um.example(name)
    assert (answer["model"], answer["horizon"]) == (example.model.to_dict(), example.horizon)


def test_every_name_is_documented():
    assert set(re.findall(r'"(\w+)"', um.example.__doc__)) == set(EXAMPLES)
    manual = (ROOT / "docs" / "reference/command-line.md").read_text("utf-8")
    assert [name for name in EXAMPLES if f"`{name}`" not in manual] == []


@pytest.mark.parametrize("name", ["Paper", None, ["paper"]])
def test_an_unknown_name_is_told_the_known_ones(name):
    with pytest.raises(ValueError, match="one of paper, mixed, constant"):
        um.example(name)
