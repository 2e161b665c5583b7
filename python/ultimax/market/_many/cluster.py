"""Runs tasks on the Dask cluster of joblib's backend.

The backend itself drops the error of a task whose worker dies, and then waits for it for ever.
"""

import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any, TypeVar

Result = TypeVar("Result")

# A restart cancels every task, so a task is sent again, but not for ever against a user's will.
_ROUNDS = 3
# Seconds between looks at the tasks, and without a result before asking if a worker is left.
_POLL, _SILENCE = 0.02, 2.0


def is_dask(backend: Any) -> bool:
    """Whether this backend of joblib's is that for Dask."""
    return any(kind.__name__ == "DaskDistributedBackend" for kind in type(backend).__mro__)


def run_on_cluster(
    backend: Any, calls: Sequence[Callable[[], Result]]
) -> Generator[tuple[int, Result | Exception], None, None]:
    """Yield each call's index with its result, or with why it could not be run, as they finish."""
    # As the backend does, give up if no worker comes.
    backend.effective_n_jobs(-1)
    left = dict(enumerate(calls))
    try:
        for index, result in _persist(backend, dict(left)):
            if not isinstance(result, Exception) or isinstance(result, CancelledError):
                del left[index]
                yield index, result
        # Dask blames every task that was on a worker as it died. Alone, only the culprit fails.
        for index in list(left):
            yield from _persist(backend, {index: left[index]})
            del left[index]
    except Exception as error:
        # The client has closed, or the workers have gone for good.
        for index in left:
            yield index, error


def _persist(
    backend: Any, calls: dict[int, Callable[[], Result]]
) -> Generator[tuple[int, Result | Exception], None, None]:
    """Run the calls, and again those that are cancelled."""
    for _ in range(_ROUNDS):
        cancelled = {}
        for index, result in _round(backend, calls):
            if isinstance(result, CancelledError):
                cancelled[index] = calls[index]
            else:
                yield index, result
        calls = cancelled
    for index in calls:
        yield index, CancelledError(f"its task was cancelled on the cluster {_ROUNDS} times")


def _round(
    backend: Any, calls: dict[int, Callable[[], Result]]
) -> Generator[tuple[int, Result | Exception], None, None]:
    """Run each call once. A result is fetched as soon as it is there, before it can be lost."""
    client, futures = backend.client, {}
    try:
        for index, call in calls.items():
            futures[index] = client.submit(call, **{"pure": False} | backend.submit_kwargs)
        heard = time.monotonic()
        while futures:
            for index in [
                k for k, future in futures.items() if future.status not in ("pending", "lost")
            ]:
                try:
                    result = futures[index].result()
                except Exception as error:
                    result = error
                del futures[index]
                heard = time.monotonic()
                yield index, result
            time.sleep(_POLL)
            if futures and time.monotonic() > heard + _SILENCE:
                with suppress(CancelledError):
                    backend.effective_n_jobs(-1)
                heard = time.monotonic()
    finally:
        # After Ctrl-C the traceback keeps the futures alive, and the cluster would work on.
        if futures and client.status == "running":
            client.cancel(list(futures.values()))
