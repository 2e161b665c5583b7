"""Figures in a real IPython shell, with the backend that notebooks use."""

import os
import subprocess
import sys

import pytest

NOTEBOOK = """
from IPython.core.interactiveshell import InteractiveShell

class Shell(InteractiveShell):
    def enable_gui(self, gui=None):
        pass

def run(cell):
    shown.clear()
    shell.run_cell(cell).raise_error()
    return len(shown)

shell, shown = Shell.instance(), []
run("import matplotlib.pyplot as plt, ultimax as um; s = um.solve(um.Model(0.1, 0.4), 1, steps=3)")
run("%matplotlib inline")
from matplotlib.figure import Figure
shell.display_formatter.active_types = ["text/plain", "image/png"]
shell.display_formatter.formatters["image/png"].for_type(Figure, shown.append)

assert run("s.plot()") == 1
assert run("f = s.plot()") == 1
assert run("f = s.plot(); display(f); assert plt.gcf() is f") == 1
assert run("display(s.plot()); g = s.plot()") == 2
assert run("assert not plt.get_fignums()") == 0
run("%config InlineBackend.close_figures = False")
run("(f := s.plot())")
run("assert plt.gcf() is f")
"""


@pytest.mark.slow
def test_a_figure_is_shown_once_and_stays_current_to_the_end_of_its_cell(tmp_path):
    pytest.importorskip("IPython")
    environment = os.environ | {"IPYTHONDIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", NOTEBOOK], env=environment, check=True)
