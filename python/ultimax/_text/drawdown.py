"""The law of the maximum drawdown, told in words."""

from typing import Any

from ultimax._text.layout import tabulate, wrap


def summarise(answer: dict[str, Any]) -> str:
    """Return the text of `MaxDrawdown.summary`, from its `to_dict`."""
    present = (
        f"The price is already {percent(answer['fall'])} below its peak, and that counts. "
        if answer["fall"]
        else ""
    )
    heading = wrap(
        f"The largest fall from a peak {setting(answer)}, as a share of that peak. {present}"
        f"The mean is {percent(answer['mean'])}, and the standard deviation "
        f"{percent(answer['std'])}. The price is watched continuously, and the estimated error "
        f"of a chance is {answer['error_estimate']:.0e}."
    )
    table = tabulate(
        "The chance of a larger fall, which is that of hitting a trailing stop:",
        [
            ["fall", *map(percent, answer["ppf"])],
            ["chance", *(f"{1 - q:.0%}" for q in answer["q"])],
            ["mean if larger", *map(percent, answer["tail_mean"])],
        ],
    )
    return f"{heading}\n\n{table}"


def setting(answer: dict[str, Any]) -> str:
    """Return the horizon and the start, such as "within 1 year, starting in regime 0"."""
    horizon, probabilities = answer["horizon"], answer["probabilities"]
    period = f"within {horizon:.4g} year{'' if horizon == 1 else 's'}"
    if len(probabilities) == 1:
        return period
    if 1 in probabilities:
        return f"{period}, starting in regime {probabilities.index(1)}"
    return f"{period}, starting in an uncertain regime"


def percent(fall: float) -> str:
    """Return a fall to four figures, so that a calm market's is not rounded away."""
    return f"{100 * fall:#.4g}%"
