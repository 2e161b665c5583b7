"""Time against the number of steps, and error against time."""

from pathlib import Path

from matplotlib.figure import Figure

from report import Report
from solvers import ACCURACY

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
            axes.legend(frameon=False)
        figure.savefig(path, dpi=160)
    return list(figures)


def _style(index: int) -> dict[str, object]:
    return {"color": f"C{index}", "marker": MARKERS[index % len(MARKERS)], "markersize": 4}


def _time_against_steps(report: Report) -> Figure:
    figure = Figure(figsize=(5.5, 4), layout="constrained")
    axes = figure.subplots()
    for index, name in enumerate(report.solvers()):
        if runs := [run for run in report.runs_of(name) if run.setting_name == "steps"]:
            steps, seconds = [run.setting for run in runs], [run.seconds for run in runs]
            axes.plot(steps, seconds, label=name, **_style(index))
    axes.set(xlabel="Steps $n$", ylabel=TIME_LABEL)
    return figure


def _error_against_time(report: Report) -> Figure:
    figure = Figure(figsize=(9.5, 4), layout="constrained")
    titles = {"value": "Value $V(0, 1)$", "boundary": "Boundary $b(0)$"}
    for axes, (quantity, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        floor = ACCURACY[quantity]
        for index, name in enumerate(report.solvers()):
            runs = report.runs_of(name)
            errors = [max(run.errors[quantity], floor) for run in runs]
            axes.plot([run.seconds for run in runs], errors, label=name, **_style(index))
        axes.axhline(floor, color="0.5", linestyle=":", label="accuracy of the reference")
        axes.set(title=title, xlabel=TIME_LABEL, ylabel="Absolute error")
    return figure
