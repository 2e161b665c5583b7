"""Named problems, each of which shows one way in which a boundary can behave."""

from typing import Literal, NamedTuple

from ultimax._model import Model


class Example(NamedTuple):
    model: Model
    horizon: float


_PAPER = Example(Model([0.2, -0.2], [0.5, 0.3], [[-2.5, 2.5], [2.0, -2.0]]), 0.5)

Name = Literal[
    "paper",
    "mixed",
    "constant",
    "index",
    "crossing",
    "leaves_one",
    "runs_to_infinity",
    "band",
    "fast_switching",
]

EXAMPLES: dict[Name, Example] = {
    "paper": _PAPER,
    "mixed": _PAPER,
    "constant": Example(Model(0.2, 0.5), 1),
    "index": Example(Model([0.18, -0.18], [0.11, 0.29], [[-3.1, 3.1], [5.7, -5.7]]), 1),
    "crossing": Example(Model([0.275, 0.076], [0.67, 0.28], [[-1.4, 1.4], [4.4, -4.4]]), 2),
    "leaves_one": Example(Model([-0.1, 0.74], [0.41, 0.67], [[-1.0, 1.0], [5.1, -5.1]]), 2),
    "runs_to_infinity": Example(Model([0.4, -0.02], [0.57, 0.21], [[-5.7, 5.7], [5.8, -5.8]]), 1),
    "band": Example(
        Model([-0.3, 0.5, 0.2], [0.2, 0.1, 1.2], [[-6, 2, 4], [2, -2, 0], [1, 0, -1]]), 0.9
    ),
    "fast_switching": Example(Model([0.2, -0.2], [0.5, 0.3], [[-250, 250], [200, -200]]), 0.5),
}


def example(name: Name) -> Example:
    """Return one of the problems that the command's `--example` names.

    Parameters
    ----------
    name : str
        "paper" (or "mixed"), "constant", "index", "crossing", "leaves_one", "runs_to_infinity",
        "band" or "fast_switching".

    Returns
    -------
    named tuple
        Its `model` and `horizon`, so that `solve(*example("band"))` solves it.
    """
    if not isinstance(name, str) or name not in EXAMPLES:
        raise ValueError(f"name must be one of {', '.join(EXAMPLES)}, not {name!r:.60}")
    return EXAMPLES[name]
