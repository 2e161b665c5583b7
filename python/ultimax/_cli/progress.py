"""Shows on a terminal that a long command is still working. It needs no extra."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ultimax import _core

_QUIET_SECONDS, _REFRESH_SECONDS = 1.0, 0.25


@contextmanager
def shown(activity: str) -> Iterator[None]:
    """Keep a line on standard error up to date while the block runs, and then clear it."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    start, finished = time.monotonic(), threading.Event()
    share, heard = 0.0, start

    def listen(done: float) -> None:
        nonlocal share, heard
        share, heard = done, time.monotonic()

    def draw() -> None:
        line = ""
        finished.wait(_QUIET_SECONDS - _REFRESH_SECONDS)
        while not finished.wait(_REFRESH_SECONDS):
            now = time.monotonic()
            percent = f"{share:4.0%}" if share > 0 and now - heard < 1 else ""
            line = f"ultimax: {activity}, {now - start:.0f} s {percent:4}"
            print(line, end="\r", file=sys.stderr, flush=True)
        print(" " * len(line), end="\r" * bool(line), file=sys.stderr, flush=True)

    drawer = threading.Thread(target=draw, daemon=True)
    _core.on_progress = listen
    drawer.start()
    try:
        yield
    finally:
        _core.on_progress = None
        finished.set()
        drawer.join()
