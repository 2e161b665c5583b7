"""Collects the warnings of one thread.

`warnings.catch_warnings` acts on the whole process, so on a Dask worker with several threads it
would give one file's warnings to another. Here the threads share one hook, which sorts them.
With Python 3.14's `context_aware_warnings`, each thread has filters and a record of its own.
"""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_CONTEXT_AWARE = bool(getattr(sys.flags, "context_aware_warnings", False))

_lock = threading.Lock()
_hook = ExitStack()
# For each thread that is collecting, its lists of messages, the innermost last.
_collectors: dict[int, list[list[str]]] = {}


class WarningText(str):
    """The text of a warning, with its class as `category`. Pickles name it here."""

    category: type[Warning]


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Give a list that holds this thread's warnings afterwards. They are not shown."""
    with _hooked() as messages:
        if not _CONTEXT_AWARE:
            yield messages
            return
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as record:
            yield messages
        messages.extend(_text(warning.message, warning.category) for warning in record)


@contextmanager
def _hooked() -> Iterator[list[str]]:
    thread = threading.get_ident()
    messages: list[str] = []
    with _lock:
        if not _collectors:
            _install_hook()
        _collectors.setdefault(thread, []).append(messages)
    try:
        yield messages
    finally:
        with _lock:
            _collectors[thread].pop()
            if not _collectors[thread]:
                del _collectors[thread]
            if not _collectors:
                _hook.close()


def _install_hook() -> None:
    show = warnings.showwarning

    def sort(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if lists := _collectors.get(threading.get_ident()):
            lists[-1].append(_text(message, category))
        else:
            show(message, category, *place, **more)

    if not _CONTEXT_AWARE:
        _hook.enter_context(warnings.catch_warnings(action="always", category=UserWarning))
    elif getattr(show, "__module__", None) in ("warnings", "_py_warnings"):
        # Only a program's own `showwarning` keeps warnings from a thread's record.
        return
    _hook.callback(setattr, warnings, "showwarning", show)
    warnings.showwarning = sort


def _text(message: Warning | str, category: type[Warning]) -> WarningText:
    text = WarningText(message)
    # A class that cannot be found by name could not be pickled, so its nearest base stands in.
    text.category = next(
        kind
        for kind in category.__mro__
        if issubclass(kind, Warning)
        and getattr(sys.modules.get(kind.__module__), kind.__qualname__, None) is kind
    )
    return text
