"""Collects the warnings of one thread.

`warnings.catch_warnings` acts on the whole process, so on a Dask worker with several threads it
would give one file's warnings to another. Here the threads share one hook, which sorts them.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_lock = threading.Lock()
_hook = ExitStack()
# For each thread that is collecting, its lists of messages, the innermost last.
_collectors: dict[int, list[list[str]]] = {}


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Give a list that gains the text of this thread's warnings, which are not shown."""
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
    _hook.enter_context(warnings.catch_warnings())
    show = warnings.showwarning

    def sort(message: Warning | str, *place: Any, **more: Any) -> None:
        if lists := _collectors.get(threading.get_ident()):
            lists[-1].append(str(message))
        else:
            show(message, *place, **more)

    warnings.simplefilter("always", UserWarning)
    warnings.showwarning = sort
