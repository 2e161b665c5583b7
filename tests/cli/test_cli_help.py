"""The examples in the command's help, the dates that it takes, and what it leaves behind."""

import contextlib
import json
import re
import shlex
import warnings

import matplotlib.pyplot as plt
import pytest

from ultimax._cli import _parser, main

COMMANDS = re.search(r"{(.*?)}", _parser().format_usage())[1].split(",")


@pytest.mark.slow
@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_starts_with_an_example_that_runs(command, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        main([*command.split(), "--help"])
    first = capsys.readouterr().out.splitlines()[0]
    assert first.startswith(f"example: ultimax {command}")
    words = shlex.split(first)[2:]
    if command == "app":
        # It serves until it is stopped. The page's own tests start it.
        assert _parser().parse_args(words).run
    else:
        assert main(words) == 0
        assert capsys.readouterr().out
    plt.close("all")


def test_dates_are_read_as_in_a_file(capsys):
    line = "advise --example --regimes 1 --json --since 'Oct 1 2024' --as-of 20241220 "
    line += "--blackout 24.12.2024:12/31/2024 --deadline 03/02/2025"
    assert main(shlex.split(line)) == 1
    assert "--dayfirst" in capsys.readouterr().err
    for flag, deadline in (("--dayfirst", "2025-02-03"), ("--no-dayfirst", "2025-03-02")):
        assert main([*shlex.split(line), flag]) == 0
        advice = json.loads(capsys.readouterr().out)
        assert (advice["date"], advice["deadline"]) == ("2024-12-20", deadline)
        assert advice["blackouts"] == [["2024-12-24", "2024-12-31"]]


def test_showwarning_is_put_back(monkeypatch):
    with warnings.catch_warnings(), monkeypatch.context() as patch:
        show = warnings.showwarning
        # Like the context-aware one of Python 3.14, this does not restore it.
        patch.setattr(warnings, "catch_warnings", contextlib.nullcontext)
        assert main(["solve"]) == 2
        assert warnings.showwarning is show
