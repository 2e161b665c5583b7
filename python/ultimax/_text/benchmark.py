"""A benchmark in words and tables, from its `to_dict`."""

from typing import Any

from ultimax._text.layout import counted, tabulate, wrap

QUANTITIES = {"boundary": "the boundary", "values": "1,000 values"}


def label(method: str) -> str:
    """Return a method's name as it is written in prose."""
    return "Volterra" if method == "volterra" else method


def summarise(data: dict[str, Any]) -> str:
    """Return the times against n, what they show, and the times at equal error."""
    return "\n\n".join(
        [
            _by_steps(data),
            wrap(_slopes(data)) + "\n" + wrap(_overtaking(data["overtakes_at"])),
            tabulate(
                "Milliseconds on one thread to reach a relative error at t = 0, on the paper's "
                "models:",
                equal_error_rows(data),
            ),
            wrap(
                'A time after ">" is that of the last run tried, which fell short. The values are '
                "at a = 1 to 1.5, and their largest error counts. Volterra solves one regime only."
            ),
        ]
    )


def equal_error_rows(data: dict[str, Any]) -> list[list[str]]:
    """Return the table of times at equal error, under its headings."""
    methods = list(dict.fromkeys(run["method"] for run in data["runs"]))
    rows = [["regimes", "error in", *map(label, methods), "quickest"]]
    for goal in data["equal_error"]:
        error = f"{goal['error']:.0e}".replace("e-0", "e-")
        rows.append(
            [
                str(goal["regimes"]),
                f"{goal['quantity']} {error}",
                *(_time_to_reach(goal["methods"].get(method)) for method in methods),
                label(goal["winner"] or "unknown"),
            ]
        )
    return rows


def milliseconds(seconds: float) -> str:
    return two_digits(1e3 * seconds)


def two_digits(number: float) -> str:
    """Return all that a timing is good for."""
    rounded = float(f"{number:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:#.2g}"


def _time_to_reach(found: dict[str, Any] | None) -> str:
    if found is None:
        return ""
    return ("" if found["reached"] else "> ") + milliseconds(found["seconds"])


def _by_steps(data: dict[str, Any]) -> str:
    one, every = "boundary_seconds", "all_threads_seconds"
    if (threads := data["available_threads"]) is None:
        caption = "Milliseconds for n steps, with one regime, on one thread:"
        columns = [(1, "recursion", one), (1, "volterra", one)]
        headings = [["n", "recursion", "Volterra"]]
    else:
        caption = f"Milliseconds for n steps, with {counted(threads, 'thread')} available:"
        columns = [(1, "volterra", one)]
        columns += [(regimes, "recursion", key) for regimes in (1, 2) for key in (one, every)]
        headings = [
            ["", *(counted(regimes, "regime") for regimes, _, _ in columns)],
            ["", *(label(method) for _, method, _ in columns)],
            ["n", *("one thread" if key == one else "all threads" for _, _, key in columns)],
        ]
    times = [
        {
            run["setting"]: milliseconds(run[key])
            for run in data["runs"]
            if (run["regimes"], run["method"]) == (regimes, method)
        }
        for regimes, method, key in columns
    ]
    steps = sorted({n for column in times for n in column})
    rows = [[f"{n:,}", *(column.get(n, "") for column in times)] for n in steps]
    return tabulate(caption, headings + rows)


def _slopes(data: dict[str, Any]) -> str:
    def fitted(method: str) -> str:
        steps = data["slope_steps"][method]
        return f"n^{data['slopes'][method]:.2f} (n = {steps[0]:,} to {steps[-1]:,})"

    return (
        f"With one regime and one thread, the recursion's time grows as {fitted('recursion')}, "
        f"and Volterra's as {fitted('volterra')}."
    )


def _overtaking(steps: int | None) -> str:
    if steps is None:
        return "The recursion did not overtake Volterra on the steps tried."
    return f"On as many steps, the recursion is the quicker from about n = {steps:,}."
