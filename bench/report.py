"""What one run of the benchmarks has measured: the tables of the benchmarks page, and JSON."""

import json
import operator
import re
from dataclasses import dataclass, field
from pathlib import Path

import pytest

import ultimax as um
from ultimax._text.benchmark import milliseconds, two_digits

RELATIONS = {"<=": (operator.le, "≤"), ">=": (operator.ge, "≥")}
CHECKS = ("Ratio", "Measured", "Limit")
COSTS = ("Task", "Milliseconds", "Megabytes")


@dataclass
class Report:
    """`tables` holds rows under their headings. `figures` are details that the page leaves out."""

    quick: bool
    machine: dict[str, str] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)
    tables: dict[tuple[str, ...], list[list[str]]] = field(default_factory=dict)
    benchmark: um.Benchmark | None = None
    broken: list[str] = field(default_factory=list)

    def check(
        self, name: str, measured: float, relation: str, limit: float, *, listed: bool = True
    ) -> None:
        """Record a ratio. If it is beyond its limit, the test fails once it has finished.

        One that another table shows, or that only guards the code, is not `listed` in the page.
        """
        holds, sign = RELATIONS[relation]
        if listed:
            self.add_row(CHECKS, name, two_digits(measured), f"{sign} {limit:g}")
        else:
            self.figures[f"{name} ({sign} {limit:g})"] = float(measured)
        if not (self.quick or holds(measured, limit)):
            self.broken.append(f"{name} is {measured:.3g}, and should be {relation} {limit:g}")

    def fail_if_broken(self) -> None:
        broken, self.broken = self.broken, []
        if broken:
            pytest.fail("\n".join(broken), pytrace=False)

    def cost(self, task: str, seconds: float, megabytes: float | None = None) -> None:
        memory = "" if megabytes is None else f"{megabytes:.0f}"
        self.add_row(COSTS, task, milliseconds(seconds), memory)

    def add_row(self, headings: tuple[str, ...], *cells: str) -> None:
        self.tables.setdefault(headings, []).append(list(cells))

    def text(self) -> str:
        details = [f"{name:<72}{figure:.4g}" for name, figure in self.figures.items()]
        details += [f"{name}: {text}" for name, text in self.machine.items()]
        summary = [self.benchmark.summary()] if self.benchmark else []
        return "\n\n".join(["\n".join(details), *summary, *map(self._markdown, self.tables)])

    def save(self, path: Path) -> None:
        data = {
            "quick": self.quick,
            "machine": self.machine,
            "figures": self.figures,
            "tables": [[headings, *rows] for headings, rows in self.tables.items()],
            "benchmark": self.benchmark and self.benchmark.to_dict(),
        }
        path.write_text(json.dumps(data, indent=2) + "\n")

    def put_into(self, page: str) -> str:
        """The page, with each measured table in place of the one that has the same headings."""
        for headings in self.tables:
            before, after = re.split(rf"(?m)^{re.escape(_line(headings))}\n(?:\|.*\n)+", page)
            page = f"{before}{self._markdown(headings)}\n{after}"
        return page

    def _markdown(self, headings: tuple[str, ...]) -> str:
        rule = "|---|" + "--:|" * (len(headings) - 1)
        return "\n".join([_line(headings), rule, *map(_line, self.tables[headings])])


def _line(cells: tuple[str, ...] | list[str]) -> str:
    return f"| {' | '.join(cells)} |"
