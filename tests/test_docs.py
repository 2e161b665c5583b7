"""The manual's examples give what they show, its links lead somewhere, and its API is whole.

A page shows a result in one of two ways, and both are checked:

- A trailing comment that starts with a number, a bracket, True, False or inf is what its statement
  prints, up to the first colon: `print(s.value(0, 1, 0))  # 1.2712: any words`. The statement is a
  top-level `print(...)`, or an expression, which is printed for it.
- A `text` block directly after a `python` or `sh` block is all that the block prints. A line `...`
  stands for any number of lines.

A number must be right to the digits shown. The rest must be the same, apart from spacing. A decimal
number anywhere else in a trailing comment is refused, since nothing would check it.
"""

import ast
import contextlib
import inspect
import io
import json
import re
import runpy
import shlex
import subprocess
import sys
import tokenize
import warnings
from decimal import Decimal
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import ultimax
from processes import environment
from ultimax import market
from ultimax._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# Their examples take over two seconds.
SLOW_PAGES = {"backtest", "many", "paper", "prices", "recipes"}
# These install, test or measure the project, and are run by .ci/ and by hand.
OTHER_COMMANDS = (
    "pip ",
    "pytest",
    "cmake ",
    "ctest ",
    ".ci/",
    "python bench/",
    "build/",
    "sphinx-",
)
EXAMPLE = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\s*^```text\n(.*?)^```)?", re.M | re.S)
RESULT = re.compile(r"-?\d|[\[({]|(True|False|-?inf)\b")
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
# Printed before and after each statement that shows its result.
MARK = "\x1e"


def agrees(shown, printed):
    """Whether the words are the same, and the numbers are to the digits shown."""

    def words(text):
        return "".join(NUMBER.sub("#", text).replace("#.", "#").split())

    def numbers(text):
        return map(Decimal, NUMBER.findall(text))

    return words(shown) == words(printed) and all(
        abs(short - full) <= Decimal("0.5").scaleb(short.as_tuple().exponent)
        for short, full in zip(numbers(shown), numbers(printed), strict=True)
    )


def lines_agree(shown, printed):
    if not shown:
        return not printed
    if shown[0].strip() == "...":
        return any(lines_agree(shown[1:], printed[k:]) for k in range(len(printed) + 1))
    return bool(printed) and agrees(shown[0], printed[0]) and lines_agree(shown[1:], printed[1:])


def results_in_comments(code):
    """The results that trailing comments show, by line."""
    results = {}
    for token in tokenize.generate_tokens(io.StringIO(code).readline):
        if token.type == tokenize.COMMENT and not token.line.lstrip().startswith("#"):
            words = token.string[1:].strip()
            if RESULT.match(words):
                results[token.start[0]], _, words = words.partition(":")
            assert not re.search(r"\d\.\d", words), f"nothing checks: {token.line}"
    return results


def with_marks(code):
    """The code with each shown result printed between marks, and those results in order."""
    results, statements, shown = results_in_comments(code), [], []
    for node in ast.parse(code).body:
        statement = ast.unparse(node)
        if isinstance(node, ast.Expr) and node.end_lineno in results:
            shown.append(results.pop(node.end_lineno))
            printing = statement if statement.startswith("print(") else f"print({statement})"
            statement = f"print(end={MARK!r}); {printing}; print(end={MARK!r})"
        statements.append(statement)
    assert not results, f"nothing checks these, which follow no top-level expression: {results}"
    return "\n".join(statements), shown


def commands(code):
    for line in re.split(r"\n| && ", code.replace("\\\n", "").strip()):
        program, *words = shlex.split(line, comments=True) or [""]
        if program == "ultimax":
            yield ["-m", "ultimax", *words]
        elif program and not line.startswith(OTHER_COMMANDS):
            assert program == "python", f"no way to run: {line}"
            words += ["--paths", "2000"] * ("docs/paper_figures.py" in words)
            yield [ROOT / w if w.startswith("docs/") else w for w in words]


def run_python(arguments, folder, names):
    """Gives what it prints. Most run in this process, since imports would take most of the time."""
    first, *rest = map(str, arguments)
    # Workers that a script starts import it again, so it must be the real main module.
    if first == "-c" or (first != "-m" and "__main__" in Path(first).read_text("utf-8")):
        return run_apart(arguments, folder)
    plt.switch_backend("agg")
    with (
        contextlib.chdir(folder),
        contextlib.redirect_stdout(io.StringIO()) as output,
        warnings.catch_warnings(action="ignore"),
    ):
        if first == "-m":
            assert main(rest[1:]) == 0, arguments
        else:
            names |= runpy.run_path(first, names)
    plt.close("all")
    return output.getvalue()


def run_apart(arguments, folder):
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=environment(MPLBACKEND="agg", PYTHONUTF8="1"),
        capture_output=True,
        encoding="utf-8",
        timeout=300,
    )
    assert done.returncode == 0, (arguments, done.stderr)
    return done.stdout


def check_examples(text, folder):
    """Runs a page's examples in order, since they share their names and files."""
    names = {}
    for number, (language, code, output) in enumerate(EXAMPLE.findall(text)):
        if language == "python":
            script = folder / f"example_{number}.py"
            marked, results = with_marks(code)
            script.write_text(marked, "utf-8")
            parts = run_python([script], folder, names).split(MARK)
            for shown, found in zip(results, parts[1::2], strict=True):
                assert agrees(shown, found), f"the page shows {shown}, but it prints {found}"
        else:
            parts = [run_python(arguments, folder, {}) for arguments in commands(code)]
        printed = "".join(parts)
        assert not output or lines_agree(output.splitlines(), printed.splitlines()), (
            f"the page shows\n{output}but it prints\n{printed}"
        )


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=name_of(page), marks=[pytest.mark.slow] * (page.stem in SLOW_PAGES))
        for page in PAGES
        if EXAMPLE.search(page.read_text("utf-8"))
    ],
)
def test_examples_give_what_they_show(page, tmp_path):
    check_examples(page.read_text("utf-8"), tmp_path)


RIGHT_PAGE = """
```python
x = 2 / 3  # two thirds
print(x, [x > 0, 1e-7 * x])  # 0.667 [True, 6.7e-8]: words
-x  # -0.67
print("done after", 12)
```

```text
...
done after 12
```

```sh
python -c "print('share', 1 / 8)"
```

```text
share 0.125
```
"""


def test_the_checker_passes_a_right_page(tmp_path):
    check_examples(RIGHT_PAGE, tmp_path)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("0.667", "0.666"),
        ("0.667", "0.6670"),
        ("6.7e-8", "6.7e-7"),
        ("True", "False"),
        (", 6.7e-8", ""),
        ("-0.67", "0.67"),
        ("after 12", "after 13"),
        ("...\n", ""),
        ("0.125", "0.126"),
        ("two thirds", "0.667"),
        ("words", "or 0.7"),
    ],
)
def test_the_checker_fails_a_wrong_or_unchecked_result(right, wrong, tmp_path):
    with pytest.raises(AssertionError, match=r"the page shows|nothing checks"):
        check_examples(RIGHT_PAGE.replace(right, wrong), tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_manual_stays_short():
    words = {name_of(page): len(page.read_text("utf-8").split()) for page in PAGES}
    assert {page: count for page, count in words.items() if count > 1_500} == {}
    assert sum(words.values()) <= 21_000


def test_the_notebook_is_its_page():
    script = runpy.run_path(ROOT / "docs/notebook.py")
    page, stored = (script[name].read_text("utf-8") for name in ("PAGE", "NOTEBOOK"))
    assert json.loads(stored) == script["notebook"](page), "run python docs/notebook.py"
    cells = [cell for cell in json.loads(stored)["cells"] if cell["cell_type"] == "code"]
    examples = [code.strip() for _, code, _ in EXAMPLE.findall(page)]
    assert ["".join(cell["source"]) for cell in cells] == examples


PUBLIC = {name: getattr(module, name) for module in (ultimax, market) for name in module.__all__}


def test_the_reference_has_every_public_name():
    reference = ROOT / "docs/reference"
    pages = "".join(page.read_text("utf-8") for page in reference.glob("api/*.rst"))
    built = re.findall(r"^\.\. auto(?:function|class|exception):: (\w+)", pages, re.M)
    assert sorted(built) == sorted(PUBLIC)
    listed = re.findall(r"`(\w+)`", (reference / "api.md").read_text("utf-8"))
    assert set(PUBLIC) - set(listed) == set()


def entries(thing):
    """The names that head an entry of a docstring's Parameters or Attributes."""
    headings = re.findall(r"^\**(\w+(?:, \w+)*)(?: : .*)?$", inspect.getdoc(thing), re.M)
    return set(", ".join(headings).split(", "))


@pytest.mark.parametrize("name", PUBLIC)
def test_docstrings_cover_every_argument_and_member(name):
    thing = PUBLIC[name]
    assert thing.__doc__
    if inspect.isfunction(thing):
        needed = set(inspect.signature(thing).parameters)
    else:
        members = {*dir(thing), *getattr(thing, "__dataclass_fields__", ())} - set(dir(Exception))
        needed = {m for m in members if m[0] != "_" and not has_docstring(getattr(thing, m, None))}
    assert needed - entries(thing) == set()


def has_docstring(member):
    return (callable(member) or inspect.isdatadescriptor(member)) and inspect.getdoc(member)
