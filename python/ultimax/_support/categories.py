"""The kinds of warning, so that a caller can filter one without matching its text."""

import warnings


class UltimaxWarning(UserWarning):
    """The base of every warning that ultimax gives."""


class AccuracyWarning(UltimaxWarning):
    """A result is less accurate than was asked, or than is usual."""


class ModelWarning(UltimaxWarning):
    """A fitted or converted model is doubtful."""


class PriceWarning(UltimaxWarning):
    """The prices were read as written, but look wrong, incomplete or out of date."""


class CalendarWarning(UltimaxWarning):
    """A date, a time zone or the number of bars up to the deadline is doubtful."""


class IgnoredArgumentWarning(UltimaxWarning):
    """An argument was given that has no effect."""


def warn_ignored(argument: str, when: str, stacklevel: int) -> None:
    """Warn that an argument has no effect. `stacklevel` is as the caller would give it."""
    message = f"{argument} has no effect {when}: leave it out"
    warnings.warn(message, IgnoredArgumentWarning, stacklevel=stacklevel + 1)
