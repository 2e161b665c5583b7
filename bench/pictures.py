"""Time against the number of steps, and error against time."""

from pathlib import Path

from matplotlib.figure import Figure

from report import Report
from solvers import SOLVERS

MARKERS = "os^Dv"
TIME_LABEL = "Time on one thread (s)"


def draw(report: Report, folder: Path) -> list[Path]:
    """Write the pictures, and return their paths."""
    figures = {
        folder / "time_against_steps.png": _time_against_steps(report),
        folder / "error_against_time.png": _error_against_time(report),
    }
    for path, figure in figures.items():
        for axes in figure.axes:
            axes.set(xscale="log", yscale="log")
            axes.grid(alpha=0.25)
            axes.spines[["top", "right"]].set_visible(False)
        handles, labels = figure.axes[0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside lower center", ncols=5, frameon=False)
        figure.savefig(path, dpi=160)
    return list(figures)


def _style(solver: str) -> dict[str, object]:
    index = [known.name for known in SOLVERS].index(solver)
    marker = MARKERS[index % len(MARKERS)]
    return {"label": solver, "color": f"C{index}", "marker": marker, "markersize": 4}


def _time_against_steps(report: Report) -> Figure:
    figure = Figure(figsize=(5.5, 4), layout="constrained")
    axes = figure.subplots()
    problem = report.problems()[0]
    for name in report.solvers(problem):
        if runs := [run for run in report.runs_of(problem, name) if run.setting_name == "steps"]:
            axes.plot([run.setting for run in runs], [run.seconds for run in runs], **_style(name))
    axes.set(title=problem.name, xlabel="Steps $n$", ylabel=TIME_LABEL)
    return figure


def _error_against_time(report: Report) -> Figure:
    problems = report.problems()
    figure = Figure(figsize=(9.5, 3.8 * len(problems)), layout="constrained")
    titles = {"value": "1,000 values, error at $V(0, 1)$", "boundary": "boundary $b(0)$"}
    rows = figure.subplots(len(problems), 2, squeeze=False)
    for problem, row in zip(problems, rows, strict=True):
        for axes, (quantity, title) in zip(row, titles.items(), strict=True):
            floor = problem.accuracy[quantity]
            for name in report.solvers(problem):
                runs = report.runs_of(problem, name)
                errors = [max(run.errors[quantity], floor) for run in runs]
                axes.plot([run.seconds_for(quantity) for run in runs], errors, **_style(name))
            axes.axhline(floor, color="0.5", linestyle=":", label="accuracy of the reference")
            axes.set(title=f"{problem.name}: {title}", xlabel=TIME_LABEL, ylabel="Absolute error")
    return figure
