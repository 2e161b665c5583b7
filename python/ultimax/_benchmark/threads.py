"""How many threads a call with `threads=None` may use, for the benchmark to state."""

import math
import os
from contextlib import suppress
from pathlib import Path

from ultimax import _core

_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def available_threads() -> int:
    """Return the least of the CPU affinity, OMP_NUM_THREADS and the container's CPU quota."""
    if not _core.has_openmp:
        return 1
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    with suppress(ValueError):
        # Later entries of a list are for nested teams.
        limits.append(int(os.environ.get("OMP_NUM_THREADS", "").partition(",")[0]))
    with suppress(OSError, ValueError):
        quota, period = map(int, _QUOTA.read_text("ascii").split())
        limits.append(math.ceil(quota / period))
    return min(limit for limit in limits if limit > 0)
