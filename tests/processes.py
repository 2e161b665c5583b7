"""Runs a script in a new Python, for tests that could hang or crash their own."""

import os
import subprocess
import sys
import textwrap

import pytest

PRELUDE = """
import os, sys
import numpy as np
import ultimax as um
MIXED = um.Model([0.2, -0.2], [0.5, 0.3], [[-2.5, 2.5], [2, -2]])
"""

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


def command(script):
    return [sys.executable, "-c", PRELUDE + textwrap.dedent(script)]


def environment(**variables):
    inherited = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
    return inherited | {"OPENBLAS_NUM_THREADS": "1"} | variables


def run(script, **variables):
    """Returns what the script prints. It must end well."""
    done = subprocess.run(
        command(script), env=environment(**variables), capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
