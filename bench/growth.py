"""The time and memory of a call on a large file."""

import time
import tracemalloc
from collections.abc import Callable

# For ten times the rows. Caches and the machine's drift can double the ten; a square would be 100.
MOST_GROWTH = 20


def processor_seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def traced_megabytes(call: Callable[[], object]) -> float:
    """The peak of Python's and NumPy's memory. Tracing is slow, so it has a run of its own."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
