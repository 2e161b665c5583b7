"""Prints requirements from pyproject.toml, one a line, so that they install without a build."""

import argparse
import tomllib
from pathlib import Path

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("groups", nargs="+", help="'build', 'core', or the name of an extra")
parser.add_argument("--lowest", action="store_true", help="pin each to its lower bound")
options = parser.parse_args()

settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
groups = settings["project"]["optional-dependencies"] | {
    "build": settings["build-system"]["requires"],
    "core": settings["project"]["dependencies"],
}
for group in options.groups:
    for requirement in groups[group]:
        if not requirement.startswith("ultimax"):
            print(requirement.replace(">=", "==") if options.lowest else requirement)
