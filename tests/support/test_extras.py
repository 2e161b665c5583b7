"""The extras hold what the package imports, and a missing one is named."""

import ast
import re
import sys
import tomllib
from itertools import chain
from pathlib import Path

import pytest

import ultimax as um
from cases import ROOT
from processes import run
from ultimax._support.extras import PACKAGES, require

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = {
    extra: {
        re.match(r"[\w-]+", line)[0].replace("-", "_")
        for line in PROJECT["optional-dependencies"][extra]
    }
    - {"ultimax"}
    for extra in ("plot", "market", "app")
}
OPTIONAL = set().union(*EXTRAS.values())
WITHOUT_EXTRAS = f"sys.modules.update(dict.fromkeys({sorted(OPTIONAL)}))\n"


@pytest.fixture(scope="module")
def nodes():
    files = Path(um.__file__).parent.rglob("*.py")
    return [node for file in files for node in ast.walk(ast.parse(file.read_bytes()))]


def test_the_extras_are_exactly_what_is_imported(nodes):
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [name.name for node in nodes if isinstance(node, ast.Import) for name in node.names]
    imported = {module.partition(".")[0] for module in modules}
    # Dask is imported only for a caller who passes its client.
    assert imported - sys.stdlib_module_names - {"ultimax", "numpy", "distributed"} == OPTIONAL


def test_each_optional_module_is_required_under_its_own_extra(nodes):
    required = {
        tuple(argument.value for argument in node.args)
        for node in nodes
        if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] == require.__name__
    }
    assert required == {(module, extra) for extra in EXTRAS for module in EXTRAS[extra]}


def test_importing_and_solving_load_no_extra():
    script = f"um.solve(MIXED, 0.5, steps=10).summary(); print(sys.modules.keys() & {OPTIONAL})"
    assert run(script) == "set()"


@pytest.mark.parametrize(
    ("statement", "extra"),
    [
        ("um.solve(MIXED, 0.5, steps=10).plot()", "plot"),
        ("um.solve_hidden(MIXED, 0.5, steps=4).plot()", "plot"),
        ("from ultimax import market", "market"),
    ],
)
def test_a_missing_extra_is_named(statement, extra):
    script = f"try: {statement}\nexcept ImportError as error: print(error)"
    assert f"ultimax[{extra}]" in run(WITHOUT_EXTRAS + script)


@pytest.mark.parametrize(
    ("command", "extra"),
    [
        ("solve --example paper --plot rule.png", "plot"),
        ("fit prices.csv", "market"),
        ("app", "app"),
        ("advise prices.csv --since 2024-01-02 --deadline 2024-06-28", "market"),
        ("backtest a.csv b.csv", "market"),
    ],
)
def test_a_command_names_its_missing_extra_in_one_line(command, extra):
    script = (
        f"from ultimax._cli import main; sys.stderr = sys.stdout; print(main({command.split()}))"
    )
    message, code = run(WITHOUT_EXTRAS + script).splitlines()
    assert f"ultimax[{extra}]" in message
    assert code == "1"


def test_the_remedy_names_the_packages_of_each_extra():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]

    def names(extra):
        for need in extras[extra]:
            name, inner = re.match(r"([\w-]+)(?:\[(.*)\])?", need).groups()
            yield from chain(*map(names, inner.split(","))) if name == "ultimax" else [name]

    for extra in PACKAGES.keys() & extras.keys():
        with pytest.raises(ImportError, match=f"pip install {' '.join(names(extra))}$"):
            require("a_module_that_is_missing", extra)
    sources = "".join(file.read_text("utf-8") for file in (ROOT / "python").rglob("*.py"))
    assert set(re.findall(r'require\("\w+", "(\w+)"\)', sources)) <= PACKAGES.keys()
