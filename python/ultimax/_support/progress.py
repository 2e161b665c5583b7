"""Shows on a terminal that a long call is still working. It needs no extra."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS, _REFRESH_SECONDS = 1.0, 0.25


@contextmanager
def shown(activity: str) -> Iterator[Callable[[float], None] | None]:
    """Keep a line on standard error up to date while the block runs, and then clear it.

    It gives the function to tell of the share that is done.
    """
    if sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    start, finished = time.monotonic(), threading.Event()
    share = 0.0

    def listen(done: float) -> None:
        nonlocal share
        share = done

    def draw() -> None:
        line = ""
        finished.wait(_QUIET_SECONDS - _REFRESH_SECONDS)
        while not finished.wait(_REFRESH_SECONDS):
            percent = f"{share:4.0%}" if share > 0 else ""
            line = f"ultimax: {activity}, {time.monotonic() - start:.0f} s {percent:4}"
            print(line, end="\r", file=sys.stderr, flush=True)
        print(" " * len(line), end="\r" * bool(line), file=sys.stderr, flush=True)

    drawer = threading.Thread(target=draw, daemon=True)
    drawer.start()
    try:
        yield listen
    finally:
        finished.set()
        drawer.join()
