"""The examples in the README and the manual run, and their links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from processes import environment

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These install, test or measure the project, and are run by .ci/ and by hand.
OTHER_COMMANDS = ("pip ", "pytest", "cmake ", "ctest ", ".ci/", "python bench/", "build/")


def blocks(page):
    return re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page, folder):
    """A page's examples in order, since a later one may read what an earlier one wrote."""
    for number, (language, code) in enumerate(blocks(page)):
        if language == "python":
            script = folder / f"example_{number}.py"
            script.write_text(code, "utf-8")
            yield [sys.executable, script]
            continue
        for line in re.split(r"\n| && ", code.replace("\\\n", "").strip()):
            program, *words = shlex.split(line, comments=True) or [""]
            if program == "ultimax":
                yield [sys.executable, "-m", "ultimax", *words]
            elif program and not line.startswith(OTHER_COMMANDS):
                assert program == "python", f"no way to run: {line}"
                words += ["--paths", "2000"] * ("docs/paper_figures.py" in words)
                yield [sys.executable, *(ROOT / w if w.startswith("docs/") else w for w in words)]


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    for command in commands(page, tmp_path):
        variables = environment(MPLBACKEND="agg", PYTHONUTF8="1")
        done = subprocess.run(
            command, cwd=tmp_path, env=variables, capture_output=True, timeout=300
        )
        assert done.returncode == 0, (command, done.stderr.decode())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
