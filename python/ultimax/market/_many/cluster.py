"""Runs tasks on the Dask cluster of joblib's backend.

The backend itself drops the error of a task whose worker dies, and then waits for it for ever.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

Result = TypeVar("Result")


def is_dask(backend: Any) -> bool:
    """Whether this backend of joblib's is that for Dask."""
    return any(kind.__name__ == "DaskDistributedBackend" for kind in type(backend).__mro__)


def run_on_cluster(
    backend: Any, calls: Sequence[Callable[[], Result]], failed: Callable[[int, Exception], Result]
) -> Iterator[Result]:
    """Yield each call's result in order, or `failed(index, error)` if it could not be run."""

    def submit(call: Callable[[], Result]) -> Any:
        return backend.client.submit(call, **{"pure": False} | backend.submit_kwargs)

    # As the backend does, give up if no worker comes.
    backend.effective_n_jobs(-1)
    futures = [submit(call) for call in calls]
    for index, future in enumerate(futures):
        if future.exception() is not None:
            # Dask blames every task that was on a worker as it died. Alone, only the culprit fails.
            for other in futures:
                other.exception()
            future = submit(calls[index])
        error = future.exception()
        yield future.result() if error is None else failed(index, error)
